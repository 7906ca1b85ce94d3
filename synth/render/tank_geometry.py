"""The shape of a tank as kernels take it: its faces, and where rays cross them."""

import math
from typing import NamedTuple

import numpy as np

from synth.render.textures import linear
from synth.scene.scene import Scene
from tracking.geometry.tank import FACES
from tracking.geometry.vectors import Vector, as_vector, row, unit
from tracking.kernels import fast_kernel

# A face is numbered 2 × axis + 1 if at the far end. All of a cylinder's side is ROUND.
ROUND, TOP, FLOOR = 3, 4, 5


class TankGeometry(NamedTuple):
    """A tank as kernels take it. Colours are linear, and `lined` has one bit per face."""

    size: Vector
    is_round: bool
    rim: float
    glass: float
    glass_index: float
    water_index: float
    lined: int
    wall: Vector
    floor: Vector
    room: Vector
    seam: float
    stains: float
    gravel: float
    mirror: float
    unevenness: float
    backlight: float


def tank_geometry(scene: Scene) -> TankGeometry:
    """The tank of a scene that has one."""
    tank = scene.tank
    assert tank is not None
    lined = {2 * FACES[wall][0] + FACES[wall][1] for wall in tank.lined}
    if tank.shape == "cylinder" and lined - {FLOOR}:
        lined.add(ROUND)
    return TankGeometry(
        as_vector(tank.size),
        tank.shape == "cylinder",
        float(tank.rim),
        float(tank.glass),
        float(tank.glass_index),
        float(scene.water.index),
        sum(1 << face for face in lined),
        as_vector(linear(tank.wall_colour)),
        as_vector(linear(tank.floor_colour)),
        as_vector(linear(tank.room_colour)),
        float(tank.seam),
        float(tank.stains),
        float(tank.gravel),
        float(tank.reflections),
        float(scene.light.unevenness),
        float(scene.light.backlight),
    )


@fast_kernel
def span_of(
    tank: TankGeometry, origin: Vector, direction: Vector, grow: float, top: float, bottom: float
) -> tuple[float, int, float, int]:
    """Distance and face at which a ray enters, then leaves, the tank's footprint widened by
    `grow`, between z = `top` and `bottom`. It misses if it leaves before it enters."""
    enter, first, leave, last = -np.inf, TOP, np.inf, TOP
    for axis in range(2 if tank.is_round else 0, 3):
        low, high = (top, bottom) if axis == 2 else (-grow, tank.size[axis] + grow)
        step = direction[axis] if abs(direction[axis]) > 1e-12 else 1e-12
        near, far = (low - origin[axis]) / step, (high - origin[axis]) / step
        if min(near, far) > enter:
            enter, first = min(near, far), 2 * axis + (step < 0)
        if max(near, far) < leave:
            leave, last = max(near, far), 2 * axis + (step > 0)
    if tank.is_round:
        radius = 0.5 * tank.size[0]
        x, y = origin[0] - radius, origin[1] - radius
        a = direction[0] ** 2 + direction[1] ** 2 + 1e-18
        b = x * direction[0] + y * direction[1]
        root = b * b - a * (x * x + y * y - (radius + grow) ** 2)
        if root < 0:
            return 1.0, first, 0.0, last
        if (-b - math.sqrt(root)) / a > enter:
            enter, first = (-b - math.sqrt(root)) / a, ROUND
        if (-b + math.sqrt(root)) / a < leave:
            leave, last = (-b + math.sqrt(root)) / a, ROUND
    return enter, first, leave, last


@fast_kernel
def normal_of(tank: TankGeometry, face: int, point: Vector) -> Vector:
    """The outward unit normal of a face at a point on it."""
    if tank.is_round and face == ROUND:
        return unit((point[0] - 0.5 * tank.size[0], point[1] - 0.5 * tank.size[0], 0.0))
    sign, axis = 2.0 * (face & 1) - 1.0, face >> 1
    return sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)


@fast_kernel
def kept_in(tank: TankGeometry, point: Vector, wet: bool) -> Vector:
    """The nearest point of the water, or of the air above it."""
    x, y = min(max(point[0], 0.0), tank.size[0]), min(max(point[1], 0.0), tank.size[1])
    if tank.is_round:
        radius = 0.5 * tank.size[0]
        shrink = min(radius / math.hypot(x - radius, y - radius), 1.0)
        x, y = radius + (x - radius) * shrink, radius + (y - radius) * shrink
    top, bottom = (0.0, tank.size[2]) if wet else (-tank.rim, 0.0)
    return x, y, min(max(point[2], top), bottom)


@fast_kernel
def first_faces(
    tank: TankGeometry, origins: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far rays that start in the water go, cm, and the face that they reach."""
    depth, face = np.empty(len(origins)), np.empty(len(origins), np.int64)
    for n in range(len(origins)):
        span = span_of(tank, row(origins, n), row(directions, n), 0.0, 0.0, tank.size[2])
        depth[n], face[n] = max(span[2], 0.0), span[3]
    return depth, face
