"""Kernels that follow light from air through glass into water, and find the way back.

Lengths are centimetres. `media` is (glass thickness, glass index, water index); air's index is 1.
"""

import math

import numpy as np

from tracking.geometry.arrays import Array
from tracking.kernels import kernel

Vector = tuple[float, float, float]

_MAX_STEPS = 50
_FLAT_TOLERANCE = 1e-6  # relative size of the last Newton step; the error left is its square
_CURVED_TOLERANCE = 1e-11  # miss distance over the distance to the point
_NUDGE = 1e-7  # radians, for numerical derivatives
_THINNEST = 1e-9  # cm; rounding would confuse the two faces of a thinner shell


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _along(origin: Vector, direction: Vector, distance: float) -> Vector:
    return (
        origin[0] + distance * direction[0],
        origin[1] + distance * direction[1],
        origin[2] + distance * direction[2],
    )


@kernel
def _scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def _unit(a: Vector) -> Vector:
    return _scaled(a, 1 / math.sqrt(_dot(a, a)))


@kernel
def refract(direction: Vector, normal: Vector, ratio: float) -> Vector:
    """Snell's law for unit vectors; NaN on total reflection.

    `normal` opposes the ray, and `ratio` is the index left over the index entered.
    """
    cos_in = -_dot(direction, normal)
    cos_out2 = 1 - ratio * ratio * (1 - cos_in * cos_in)
    cos_out = math.sqrt(cos_out2) if cos_out2 >= 0 else np.nan
    return _along(_scaled(direction, ratio), normal, ratio * cos_in - cos_out)


@kernel
def trace_flat(
    eye: Vector, directions: Array, point: Vector, normal: Vector, media: Vector
) -> tuple[Array, Array]:
    """Origins and directions in water of unit rays from `eye` through a flat pane."""
    thickness, glass, water = media
    air = _dot(eye, normal) - _dot(point, normal) - thickness
    origins, bent = np.full_like(directions, np.nan), np.full_like(directions, np.nan)
    for i in range(len(directions)):
        ray = directions[i, 0], directions[i, 1], directions[i, 2]
        if not (air >= 0 and _dot(ray, normal) < 0):
            continue
        hit = _along(eye, ray, -air / _dot(ray, normal))
        if thickness > 0:
            inside = refract(ray, normal, 1 / glass)
            hit = _along(hit, inside, -thickness / _dot(inside, normal))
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
    air = _dot(eye, normal) - _dot(point, normal) - media[0]
    directions = np.full_like(points, np.nan)
    if air < 0:
        return directions
    for i in range(len(points)):
        sight = points[i, 0] - eye[0], points[i, 1] - eye[1], points[i, 2] - eye[2]
        ahead = -_dot(sight, normal)
        sideways = _along(sight, normal, ahead)
        offset = math.sqrt(_dot(sideways, sideways))
        if ahead > air and offset > 0:
            pane = min(ahead - air, media[0])
            slope = _slope_in_air(offset, air, pane, ahead - air - pane, media)
            sight = _along(sideways, normal, -offset / slope)
        directions[i, 0], directions[i, 1], directions[i, 2] = sight
    return directions


@kernel
def _reach(origin: Vector, ray: Vector, radius: float, dome: bool) -> float:
    """Distance out to a sphere, or in to an upright cylinder, about the origin; NaN if missed."""
    flat = ray if dome else (ray[0], ray[1], 0.0)
    start = origin if dome else (origin[0], origin[1], 0.0)
    a, b, c = _dot(flat, flat), _dot(flat, start), _dot(start, start) - radius * radius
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
        hit = _along(hit, ray, _reach(hit, ray, size, dome))
        normal = _scaled(hit, -1 / size) if dome else (hit[0] / size, hit[1] / size, 0.0)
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
        ray = directions[i, 0], directions[i, 1], directions[i, 2]
        hit, ray = _cross_shell(eye, ray, radius, dome, media)
        if math.isfinite(ray[0]):
            origins[i, 0], origins[i, 1], origins[i, 2] = hit
            bent[i, 0], bent[i, 1], bent[i, 2] = ray
    return origins, bent


@kernel
def _shoot(eye: Vector, target: Vector, radius: float, dome: bool, media: Vector) -> Vector:
    """The shooting method: damped Newton steps on the ray's direction, from the straight line."""
    sight = _along(target, eye, -1.0)
    distance, ahead = math.sqrt(_dot(sight, sight)), _unit(sight)
    if distance <= _reach(eye, ahead, radius if dome else radius + media[0], dome):
        return ahead
    x, y, z = ahead
    across = _unit((-y, x, 0.0) if abs(z) < 0.9 else (0.0, -z, y))
    up = y * across[2] - z * across[1], z * across[0] - x * across[2], x * across[1] - y * across[0]

    def miss(a: float, b: float) -> tuple[float, float]:
        ray = _unit(_along(_along(ahead, across, a), up, b))
        hit, ray = _cross_shell(eye, ray, radius, dome, media)
        gap = _along(hit, target, -1.0)
        gap = _along(gap, ray, -_dot(gap, ahead) / _dot(ray, ahead))
        return _dot(gap, across), _dot(gap, up)

    a, b, da, db, best = 0.0, 0.0, 0.0, 0.0, np.inf
    for _ in range(_MAX_STEPS):
        u, v = miss(a + da, b + db)
        if not math.hypot(u, v) < best:
            da, db = da / 2, db / 2
            continue
        a, b, best = a + da, b + db, math.hypot(u, v)
        if best < _CURVED_TOLERANCE * distance:
            return _along(_along(ahead, across, a), up, b)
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
        target = points[i, 0], points[i, 1], points[i, 2]
        aim = _shoot(eye, target, radius, dome, media)
        directions[i, 0], directions[i, 1], directions[i, 2] = aim
    return directions
