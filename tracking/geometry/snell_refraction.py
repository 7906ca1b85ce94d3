"""Kernels that follow light from air through glass into water, and find the way back.

Lengths are centimetres. `media` is (glass thickness, glass index, water index); air's index is 1.
"""

import math

import numpy as np

from tracking.geometry.arrays import Array
from tracking.geometry.vectors import Vector, along, cross, dot, minus, norm, row, scaled, unit
from tracking.kernels import kernel

_MAX_STEPS = 50
_FLAT_TOLERANCE = 1e-6  # relative size of the last Newton step; the error left is its square
_CURVED_TOLERANCE = 1e-11  # miss distance over the distance to the point
_NUDGE = 1e-7  # radians, for numerical derivatives
_THINNEST = 1e-9  # cm; rounding would confuse the two faces of a thinner shell


@kernel
def refract(direction: Vector, normal: Vector, ratio: float) -> Vector:
    """Snell's law for unit vectors; NaN on total reflection.

    `normal` opposes the ray, and `ratio` is the index left over the index entered.
    """
    cos_in = -dot(direction, normal)
    cos_out2 = 1 - ratio * ratio * (1 - cos_in * cos_in)
    cos_out = math.sqrt(cos_out2) if cos_out2 >= 0 else np.nan
    return along(scaled(direction, ratio), ratio * cos_in - cos_out, normal)


@kernel
def trace_flat(
    eye: Vector, directions: Array, point: Vector, normal: Vector, media: Vector
) -> tuple[Array, Array]:
    """Origins and directions in water of unit rays from `eye` through a flat pane."""
    thickness, glass, water = media
    air = dot(eye, normal) - dot(point, normal) - thickness
    origins, bent = np.full_like(directions, np.nan), np.full_like(directions, np.nan)
    for i in range(len(directions)):
        ray = row(directions, i)
        if not (air >= 0 and dot(ray, normal) < 0):
            continue
        hit = along(eye, -air / dot(ray, normal), ray)
        if thickness > 0:
            inside = refract(ray, normal, 1 / glass)
            hit = along(hit, -thickness / dot(inside, normal), inside)
        origins[i, 0], origins[i, 1], origins[i, 2] = hit
        bent[i, 0], bent[i, 1], bent[i, 2] = refract(ray, normal, 1 / water)
    return origins, bent


@kernel
def _slope_in_air(offset: float, air: float, pane: float, depth: float, media: Vector) -> float:
    """Tangent of the angle in air of the ray that drifts by `offset` across three layers.

    By Snell's law a tangent t in air is t / sqrt(n² + (n² − 1) t²) in a layer of index n. The
    drift is concave in t, so Newton's method rises to the root from the paraxial answer.
    """
    g2, w2 = media[1] * media[1], media[2] * media[2]
    t = offset / (air + pane / media[1] + depth / media[2])
    for _ in range(_MAX_STEPS):
        w = 1 / math.sqrt(w2 + (w2 - 1) * t * t)
        g = 1 / math.sqrt(g2 + (g2 - 1) * t * t) if pane > 0 else 0.0
        drift = t * (air + pane * g + depth * w)
        step = (offset - drift) / (air + pane * g2 * g * g * g + depth * w2 * w * w * w)
        t += step
        if not step > _FLAT_TOLERANCE * t:
            return t
    return np.nan


@kernel
def aim_flat(eye: Vector, points: Array, point: Vector, normal: Vector, media: Vector) -> Array:
    """Directions in air, not of unit length, in which `eye` sees points behind a flat pane."""
    air = dot(eye, normal) - dot(point, normal) - media[0]
    directions = np.full_like(points, np.nan)
    if air < 0:
        return directions
    for i in range(len(points)):
        sight = minus(row(points, i), eye)
        ahead = -dot(sight, normal)
        sideways = along(sight, ahead, normal)
        offset = norm(sideways)
        if ahead > air and offset > 0:
            pane = min(ahead - air, media[0])
            slope = _slope_in_air(offset, air, pane, ahead - air - pane, media)
            sight = along(sideways, -offset / slope, normal)
        directions[i, 0], directions[i, 1], directions[i, 2] = sight
    return directions


@kernel
def _reach(origin: Vector, ray: Vector, radius: float, dome: bool) -> float:
    """Distance out to a sphere, or in to an upright cylinder, about the origin; NaN if missed."""
    flat = ray if dome else (ray[0], ray[1], 0.0)
    start = origin if dome else (origin[0], origin[1], 0.0)
    a, b, c = dot(flat, flat), dot(flat, start), dot(start, start) - radius * radius
    if not (c < 0 if dome else (c > 0 and b < 0 and b * b >= a * c)):
        return np.nan
    root = math.sqrt(b * b - a * c)
    return (root - b) / a if dome else (-root - b) / a


@kernel
def _cross_shell(
    eye: Vector, ray: Vector, radius: float, dome: bool, media: Vector
) -> tuple[Vector, Vector]:
    """One unit ray through a curved wall of inner `radius`, centred on the origin."""
    thickness, glass, water = media
    hit, index = eye, 1.0
    for face in range(0 if thickness > _THINNEST else 1, 2):
        size = radius + thickness if dome == (face == 1) else radius
        hit = along(hit, _reach(hit, ray, size, dome), ray)
        normal = scaled(hit, -1 / size) if dome else (hit[0] / size, hit[1] / size, 0.0)
        entered = water if face == 1 else glass
        ray, index = refract(ray, normal, index / entered), entered
    return hit, ray


@kernel
def trace_shell(
    eye: Vector, directions: Array, radius: float, dome: bool, media: Vector
) -> tuple[Array, Array]:
    """Origins and directions in water of unit rays from `eye` through a curved wall."""
    origins, bent = np.full_like(directions, np.nan), np.full_like(directions, np.nan)
    for i in range(len(directions)):
        ray = row(directions, i)
        hit, ray = _cross_shell(eye, ray, radius, dome, media)
        if math.isfinite(ray[0]):
            origins[i, 0], origins[i, 1], origins[i, 2] = hit
            bent[i, 0], bent[i, 1], bent[i, 2] = ray
    return origins, bent


@kernel
def _shoot(eye: Vector, target: Vector, radius: float, dome: bool, media: Vector) -> Vector:
    """The shooting method: damped Newton steps on the ray's direction, from the straight line."""
    sight = minus(target, eye)
    distance, ahead = norm(sight), unit(sight)
    if distance <= _reach(eye, ahead, radius if dome else radius + media[0], dome):
        return ahead
    x, y, z = ahead
    across = unit((-y, x, 0.0) if abs(z) < 0.9 else (0.0, -z, y))
    up = cross(ahead, across)

    def miss(a: float, b: float) -> tuple[float, float]:
        ray = unit(along(along(ahead, a, across), b, up))
        hit, ray = _cross_shell(eye, ray, radius, dome, media)
        gap = minus(hit, target)
        gap = along(gap, -dot(gap, ahead) / dot(ray, ahead), ray)
        return dot(gap, across), dot(gap, up)

    a, b, da, db, best = 0.0, 0.0, 0.0, 0.0, np.inf
    for _ in range(_MAX_STEPS):
        u, v = miss(a + da, b + db)
        if not math.hypot(u, v) < best:
            da, db = da / 2, db / 2
            continue
        a, b, best = a + da, b + db, math.hypot(u, v)
        if best < _CURVED_TOLERANCE * distance:
            return along(along(ahead, a, across), b, up)
        (ua, va), (ub, vb) = miss(a + _NUDGE, b), miss(a, b + _NUDGE)
        ua, va, ub, vb = ua - u, va - v, ub - u, vb - v
        scale = _NUDGE / (ua * vb - ub * va)
        da, db = (ub * v - vb * u) * scale, (va * u - ua * v) * scale
    return np.nan, np.nan, np.nan


@kernel
def aim_shell(eye: Vector, points: Array, radius: float, dome: bool, media: Vector) -> Array:
    """Directions in air, not of unit length, in which `eye` sees points behind a curved wall."""
    directions = np.empty_like(points)
    for i in range(len(points)):
        target = row(points, i)
        aim = _shoot(eye, target, radius, dome, media)
        directions[i, 0], directions[i, 1], directions[i, 2] = aim
    return directions
