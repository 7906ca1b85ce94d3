"""Which way light is reflected, and how much of it."""

import math

from tracking.geometry.vectors import Vector, along, dot
from tracking.kernels import kernel


@kernel
def reflect(direction: Vector, normal: Vector) -> Vector:
    """The law of reflection, for a unit normal."""
    return along(direction, -2.0 * dot(direction, normal), normal)


@kernel
def pane_reflectance(cos_in: float, before: float, pane: float, after: float) -> float:
    """Share of unpolarised light that a clear pane returns: Fresnel's equations at both faces,
    summed over the bounces between them (Stokes). With `pane == after` it is one interface."""
    invariant = before * before * (1.0 - cos_in * cos_in)
    if invariant >= min(pane, after) ** 2:
        return 1.0
    cos_pane = math.sqrt(1.0 - invariant / (pane * pane))
    cos_out = math.sqrt(1.0 - invariant / (after * after))
    s = _two_faces(before * cos_in, pane * cos_pane, after * cos_out)
    p = _two_faces(cos_in / before, cos_pane / pane, cos_out / after)
    return 0.5 * (s + p)


@kernel
def _two_faces(a: float, b: float, c: float) -> float:
    first, second = ((a - b) / (a + b)) ** 2, ((b - c) / (b + c)) ** 2
    return (first + second - 2.0 * first * second) / (1.0 - first * second + 1e-30)


@kernel
def mirror_depth(cos_in: float, before: float, pane: float) -> float:
    """Where a plain mirror would return a ray just as the far face of a pane does, as a share of
    the pane's thickness: tan θ_pane / tan θ_in."""
    ratio = before / pane
    cos_pane_squared = 1.0 - ratio * ratio * (1.0 - cos_in * cos_in)
    return ratio * cos_in / math.sqrt(cos_pane_squared) if cos_pane_squared > 1e-3 else 0.0
