"""Vectors as tuples, which kernels can pass around without allocating."""

import math

import numpy as np

from tracking.kernels import kernel

Vector = tuple[float, float, float]
TINY = 1e-12


@kernel
def vector(row: np.ndarray) -> Vector:
    """The first three numbers of an array."""
    return row[0], row[1], row[2]


@kernel
def store(row: np.ndarray, v: Vector) -> None:
    """Write v into an array."""
    row[0], row[1], row[2] = v


@kernel
def along(a: Vector, distance: float, b: Vector) -> Vector:
    """a + distance × b."""
    return a[0] + distance * b[0], a[1] + distance * b[1], a[2] + distance * b[2]


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    """a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    """factor × a."""
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(v: Vector) -> float:
    """The length of v."""
    return math.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])


@kernel
def unit(v: Vector) -> Vector:
    """v scaled to length 1; zero stays zero."""
    return scaled(v, 1.0 / math.sqrt(dot(v, v) + 1e-30))


@kernel
def direction(yaw: float, pitch: float) -> Vector:
    """The unit vector at `yaw` from +x toward +y that rises by `pitch`, both in radians."""
    level = math.cos(pitch)
    return level * math.cos(yaw), level * math.sin(yaw), -math.sin(pitch)


@kernel
def clamp(value: float, limit: float) -> float:
    """The value, held between -limit and limit."""
    return min(max(value, -limit), limit)


@kernel
def wrap(angle: float) -> float:
    """The same angle between -π and π."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)
