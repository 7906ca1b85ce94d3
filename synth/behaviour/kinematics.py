"""Headings, angles, and the vectors in an animal's record, for use inside kernels."""

import math

import numpy as np

from tracking.geometry.vectors import Vector
from tracking.kernels import kernel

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
