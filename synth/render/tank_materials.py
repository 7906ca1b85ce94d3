"""The matt things in and around a tank: linings, seams, gravel, waterline, table and room."""

import math

import numpy as np

from synth.render.attenuation_backscatter import Medium, lamp_light
from synth.render.tank_geometry import FLOOR, TankGeometry, normal_of
from synth.render.textures import ramp, tiled
from tracking.geometry.vectors import Vector, along, dot, scaled, times
from tracking.kernels import fast_kernel

# Assumptions, chosen beside pictures of the 3D-ZeF tank.
_SILICONE = (1.16, 1.18, 1.08)
_MENISCUS = 0.12  # cm


@fast_kernel
def room_light(tank: TankGeometry, broad: np.ndarray, origin: Vector, direction: Vector) -> Vector:
    """What a ray outside the tank meets: the table that it stands on, or the room."""
    if direction[2] > 0:
        point = along(origin, (tank.size[2] + tank.glass - origin[2]) / direction[2], direction)
        off = max(abs(point[0] - 0.5 * tank.size[0]), abs(point[1] - 0.5 * tank.size[1]))
        if off < 1.1 * max(tank.size[0], tank.size[1]):
            shade = 0.62 + 0.3 * tank.unevenness * tiled(broad, point[0], point[1])
            return times(tank.room, (0.95 * shade, 0.95 * shade, 1.1 * shade))
    x, y = 30 * direction[0] + 9 * direction[2], 30 * direction[1] - 13 * direction[2]
    return scaled(
        tank.room, math.exp(1.5 * tank.unevenness * tiled(broad, x, y) - 0.2 * direction[2])
    )


@fast_kernel
def _joint(tank: TankGeometry, face: int, point: Vector) -> float:
    """Distance from a point on a face to the nearest joint with another, cm."""
    nearest = np.inf if face == FLOOR else tank.size[2] - point[2]
    if tank.is_round:
        radius = 0.5 * tank.size[0]
        rim = radius - math.hypot(point[0] - radius, point[1] - radius)
        return rim if face == FLOOR else nearest
    for axis in range(2):
        if axis != face >> 1:
            nearest = min(nearest, point[axis], tank.size[axis] - point[axis])
    return nearest


@fast_kernel
def wall_light(
    tank: TankGeometry,
    medium: Medium,
    broad: np.ndarray,
    fine: np.ndarray,
    face: int,
    point: Vector,
) -> tuple[Vector, float]:
    """The light that leaves whatever is matt at a point of a face, and how much of it there is:
    1 on a lining or a seam, 0 on bare glass."""
    u = point[0] + (point[1] if face < 2 or (tank.is_round and face != FLOOR) else 0.0) + 37 * face
    v = point[1] if face == FLOOR else point[2]
    grain = tiled(fine, 5 * u, 5 * v)
    joint = _joint(tank, face, point)
    seam = 0.0
    if tank.seam > 0:
        seam = 1 - ramp(joint / tank.seam + 0.08 * grain, 0.85, 1.05)
    matt = 1.0 if (tank.lined >> face) & 1 else seam
    albedo = tank.floor if face == FLOOR else tank.wall
    speck = ramp(tiled(fine, 13 * u + 5 * v, 13 * v - 5 * u), 2.7, 3.3)
    shade = 1 + tank.stains * (0.25 * grain - 3 * speck)
    if face == FLOOR and tank.gravel > 0:
        x, y = 3 * u / tank.gravel, 3 * v / tank.gravel
        stone = tiled(fine, x, y) - tiled(fine, x + 2.0, y + 1.5)
        shade *= math.exp(0.9 * stone - 0.25)
        albedo = times(albedo, (1 + 0.1 * tiled(fine, y, x), 1.0, 1 - 0.15 * tiled(fine, y, x)))
        matt = 1.0
    albedo = along(scaled(albedo, max(shade, 0.0) * (1 - seam)), seam, times(tank.wall, _SILICONE))
    scale = 28 / max(tank.size[0], tank.size[1])
    hollow = 1 - 0.6 * tank.unevenness * math.exp(-max(joint, 0.0) * scale / 2.5)
    uneven = hollow * math.exp(0.35 * tank.unevenness * tiled(broad, scale * u, scale * v))
    if face != FLOOR:
        line = 1 - ramp(abs(point[2] + 0.4 * _MENISCUS), 0.2 * _MENISCUS, _MENISCUS)
        uneven *= 1 - 0.16 * line
        matt = max(matt, 0.5 * line)
    lamp, beam = lamp_light(medium, point)
    light = along(medium.ambient, 1.0 if face == FLOOR else 0.8, medium.overhead)
    light = along(light, max(dot(beam, normal_of(tank, face, point)), 0.0), lamp)
    return scaled(times(albedo, along(light, tank.backlight, (1.0, 1.0, 1.0))), uneven), matt
