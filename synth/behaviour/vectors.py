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
def along(origin: Vector, v: Vector, times: float) -> Vector:
    """origin + times × v."""
    return origin[0] + times * v[0], origin[1] + times * v[1], origin[2] + times * v[2]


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
    scale = 1 / (norm(v) + TINY)
    return v[0] * scale, v[1] * scale, v[2] * scale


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
