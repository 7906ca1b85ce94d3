"""Three-vectors as tuples, which kernels can pass around without allocating."""

import math

import numpy as np

from tracking.kernels import kernel

Vector = tuple[float, float, float]


def as_vector(values: np.ndarray | tuple[float, ...]) -> Vector:
    """Three numbers as the plain tuple that kernels take."""
    return float(values[0]), float(values[1]), float(values[2])


@kernel
def row(array: np.ndarray, i: int) -> Vector:
    """Row i of an (N, 3) array."""
    return array[i, 0], array[i, 1], array[i, 2]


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
def times(a: Vector, b: Vector) -> Vector:
    """The product by component, as of two colours."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vector) -> float:
    """The length."""
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vector) -> Vector:
    """Scaled to length 1; zero stays zero."""
    return scaled(a, 1.0 / math.sqrt(dot(a, a) + 1e-300))
