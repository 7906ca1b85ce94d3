"""Solid noise for shapes and materials: value noise with its gradient, and Worley's cells."""

import math

import numpy as np

from synth.simd import Lanes, floor, gather, integers
from tracking.geometry.vectors import Vector, row
from tracking.kernels import fast_kernel, inner_kernel

_SIDE = 32
_VALUES = np.random.default_rng(1).standard_normal(_SIDE**3, dtype=np.float32)
_FEATURES = np.random.default_rng(2).random((_SIDE**3, 4), dtype=np.float32)


@inner_kernel
def _node(i: int, j: int, k: int) -> np.uint64:
    return np.uint64(((i & (_SIDE - 1)) * _SIDE + (j & (_SIDE - 1))) * _SIDE + (k & (_SIDE - 1)))


@inner_kernel
def value_noise(point: Vector) -> tuple[float, Vector]:
    """Noise on a unit lattice, with a standard deviation of about 0.65, and its gradient."""
    i, j, k = math.floor(point[0]), math.floor(point[1]), math.floor(point[2])
    x, y, z = point[0] - i, point[1] - j, point[2] - k
    u, v, w = x * x * (3 - 2 * x), y * y * (3 - 2 * y), z * z * (3 - 2 * z)

    def edge(dj: int, dk: int) -> tuple[float, float]:
        start = _VALUES[_node(i, j + dj, k + dk)]
        rise = _VALUES[_node(i + 1, j + dj, k + dk)] - start
        return start + u * rise, rise

    (a, da), (b, db), (c, dc), (d, dd) = edge(0, 0), edge(1, 0), edge(0, 1), edge(1, 1)
    low, high = a + v * (b - a), c + v * (d - c)
    per_u = (1 - w) * (da + v * (db - da)) + w * (dc + v * (dd - dc))
    per_v = (1 - w) * (b - a) + w * (d - c)
    gradient = 6 * x * (1 - x) * per_u, 6 * y * (1 - y) * per_v, 6 * z * (1 - z) * (high - low)
    return low + w * (high - low), gradient


@inner_kernel
def value_noises(x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """`value_noise` at one point in each lane: the values, and their gradients in x, y and z."""
    i, j, k = integers(floor(x)), integers(floor(y)), integers(floor(z))
    x, y, z = x - floor(x), y - floor(y), z - floor(z)
    u, v, w = x * x * (3 - 2 * x), y * y * (3 - 2 * y), z * z * (3 - 2 * z)
    near, far = (i & (_SIDE - 1)) * _SIDE**2, (i + 1 & (_SIDE - 1)) * _SIDE**2

    def edge(dj: int, dk: int) -> tuple[Lanes, Lanes]:
        node = (j + dj & (_SIDE - 1)) * _SIDE + (k + dk & (_SIDE - 1))
        start = gather(_VALUES, near + node)
        rise = gather(_VALUES, far + node) - start
        return start + u * rise, rise

    (a, da), (b, db), (c, dc), (d, dd) = edge(0, 0), edge(1, 0), edge(0, 1), edge(1, 1)
    low, high = a + v * (b - a), c + v * (d - c)
    per_u = (1 - w) * (da + v * (db - da)) + w * (dc + v * (dd - dc))
    per_v, per_w = (1 - w) * (b - a) + w * (d - c), high - low
    return (
        low + w * per_w,
        6 * x * (1 - x) * per_u,
        6 * y * (1 - y) * per_v,
        6 * z * (1 - z) * per_w,
    )


@inner_kernel
def turned(point: Vector) -> Vector:
    """A half turn about (1, 2, 3), which hides the lattice's axes and is its own inverse."""
    along = (point[0] + 2 * point[1] + 3 * point[2]) / 7
    return along - point[0], 2 * along - point[1], 3 * along - point[2]


@inner_kernel
def nearest_cell(point: Vector) -> tuple[Vector, float, tuple[float, float, float, float]]:
    """Worley's noise among the eight nearest cells: the offset from the nearest feature point,
    how much farther the second is, and four uniform numbers that belong to the first."""
    i, j, k = math.floor(point[0]), math.floor(point[1]), math.floor(point[2])
    first, second, offset, owner = 9.0, 9.0, (0.0, 0.0, 0.0), np.uint64(0)
    for corner in range(8):
        p, q, r = i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)
        n = _node(p, q, r)
        x = point[0] - p - 0.7 * (_FEATURES[n, 0] - 0.5)
        y = point[1] - q - 0.7 * (_FEATURES[n, 1] - 0.5)
        z = point[2] - r - 0.7 * (_FEATURES[n, 2] - 0.5)
        square = x * x + y * y + z * z
        second = min(second, max(square, first))
        if square < first:
            first, offset, owner = square, (x, y, z), n
    own = _FEATURES[owner, 0], _FEATURES[owner, 1], _FEATURES[owner, 2], _FEATURES[owner, 3]
    return offset, math.sqrt(second) - math.sqrt(first), own


def fractal(points: np.ndarray, octaves: int = 3, billow: bool = False) -> np.ndarray:
    """Fractal noise at `points` (..., 3). `billow` folds each octave into rounded knobs."""
    flat = np.ascontiguousarray(points, dtype=np.float64).reshape(-1, 3)
    return _fractal(flat, octaves, billow).reshape(points.shape[:-1])


@fast_kernel
def _fractal(points: np.ndarray, octaves: int, billow: bool) -> np.ndarray:
    values = np.zeros(len(points))
    for n in range(len(points)):
        point, weight = row(points, n), 1.0
        for _ in range(octaves):
            x, y, z = turned(point)
            value = value_noise((x, y, z))[0]
            values[n] += weight * (2 * abs(value) - 1 if billow else value)
            point, weight = (2.1 * y + 5, 2.1 * z, 2.1 * x), 0.5 * weight
    return values
