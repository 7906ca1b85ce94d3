"""Solid value noise of unit variance, for skins and rocks, in the units of its points."""

import numpy as np
from scipy.linalg import lapack

from tracking.kernels import fast_kernel

_SIDE = 64
_LATTICE = np.random.default_rng(0).standard_normal((_SIDE,) * 3, dtype=np.float32)


def solid_noise(points: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """A standard normal field at (N, 3) `points`, whose peaks are about `size` apart.

    Each call turns and shifts one shared lattice at random, so a new field costs no set-up.
    """
    reflectors = lapack.dgeqrf(rng.standard_normal((3, 3)))[:2]  # numpy's QR is mostly overhead
    turn = np.ascontiguousarray(lapack.dorgqr(*reflectors)[0]) * (2 / size)
    shift = _SIDE * (1000 + rng.random(3))  # far enough out for every coordinate to be positive
    return _value_noise(np.ascontiguousarray(points, dtype=np.float64), turn, shift, _LATTICE)


@fast_kernel
def _value_noise(
    points: np.ndarray, turn: np.ndarray, shift: np.ndarray, lattice: np.ndarray
) -> np.ndarray:
    """Value noise with smoothstep weights, scaled to unit variance everywhere."""
    values = np.empty(len(points), np.float32)
    wrap = len(lattice) - 1
    for n in range(len(points)):
        a, b, c = points[n, 0], points[n, 1], points[n, 2]
        x = turn[0, 0] * a + turn[0, 1] * b + turn[0, 2] * c + shift[0]
        y = turn[1, 0] * a + turn[1, 1] * b + turn[1, 2] * c + shift[1]
        z = turn[2, 0] * a + turn[2, 1] * b + turn[2, 2] * c + shift[2]
        i, j, k = int(x), int(y), int(z)
        x, y, z = x - i, y - j, z - k
        x, y, z = x * x * (3 - 2 * x), y * y * (3 - 2 * y), z * z * (3 - 2 * z)
        total = 0.0
        for corner in range(8):
            p, q, r = corner & 1, corner >> 1 & 1, corner >> 2
            weight = (x if p else 1 - x) * (y if q else 1 - y) * (z if r else 1 - z)
            total += weight * lattice[(i + p) & wrap, (j + q) & wrap, (k + r) & wrap]
        variance = (1 - 2 * x * (1 - x)) * (1 - 2 * y * (1 - y)) * (1 - 2 * z * (1 - z))
        values[n] = total / np.sqrt(variance)
    return values
