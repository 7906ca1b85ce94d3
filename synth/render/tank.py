"""The empty tank: rays followed through glass, air and water until they meet something matt."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from synth.render.backdrop import Optics, Surroundings
from synth.render.medium import Medium, lamp_light, transmittance
from synth.render.rays import MARGIN
from synth.render.reflection import mirror_depth, pane_reflectance, reflect
from synth.render.sensor import soften
from synth.render.textures import clouds, linear, ramp, tiled
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.geometry.refraction import refract
from tracking.geometry.tank import FACES
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, row, scaled, times, unit
from tracking.kernels import fast_kernel

# A face is numbered 2 × axis + 1 if at the far end. All of a cylinder's side is _ROUND.
_ROUND, _TOP, _FLOOR = 3, 4, 5
_BOUNCES = 6
_COARSE = 4  # px between the first rays; only where they differ is every pixel traced
_VISIBLE_STEP = 0.012  # the difference between them, in encoded light, that counts
# Colours and widths are assumptions, chosen beside pictures of the 3D-ZeF tank.
_GLASS_EDGE = (0.24, 0.3, 0.29)
_GLASS_TINT = (0.96, 0.98, 0.97)
_SILICONE = (1.16, 1.18, 1.08)
_MENISCUS = 0.12  # cm


class Aquarium(NamedTuple):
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


def tank_surroundings(scene: Scene, optics: Optics) -> Surroundings:
    """Trace a camera's view of the empty tank."""
    tank, rays = _aquarium(scene), optics.rays
    camera = rays.camera
    rng = random_stream(scene.seed, "tank")
    patterns = clouds(rng, 128, 64, 3.5), clouds(rng, 256, 64, 1.4)
    eye = as_vector(camera.centre)

    def light_at(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        normalised = camera.lens.undistort(np.column_stack([x.ravel(), y.ravel()]))
        sights = normalised @ camera.R[:2] + camera.R[2]
        return _look(tank, optics.medium, *patterns, eye, sights).reshape(*x.shape, 3)

    width, height = rays.size
    steps = ((np.arange(-(-side // _COARSE)) + 0.5) * _COARSE - 0.5 for side in (width, height))
    coarse = light_at(*np.meshgrid(*steps))
    spread = cv2.morphologyEx(np.sqrt(coarse), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    busy = (spread[..., 1] > _VISIBLE_STEP).repeat(_COARSE, 0).repeat(_COARSE, 1)
    light = cv2.resize(coarse, None, fx=_COARSE, fy=_COARSE)[:height, :width].copy()
    y, x = np.nonzero(busy[:height, :width])
    if len(x):
        light[y, x] = (light_at(x - 0.25, y - 0.15) + light_at(x + 0.25, y + 0.15)) / 2

    directions = rays.nodes[..., :3].reshape(-1, 3).copy()
    depth, face = _first_faces(tank, rays.points(0.0).reshape(-1, 3), directions)
    in_water = rays.nodes[..., MARGIN] > 0
    depth = np.where(in_water, depth.reshape(in_water.shape), np.inf)
    lights = scene.light
    share = lights.overhead / max(lights.ambient + lights.overhead + lights.backlight, 1e-9)
    sunlit = share * (in_water & (face.reshape(in_water.shape) == _FLOOR))
    typical = float(np.median(depth[in_water])) if in_water.any() else 0.0
    light = soften(light, float(optics.softness.at(typical)))
    return Surroundings(light, depth, sunlit.astype(np.float32))


def _aquarium(scene: Scene) -> Aquarium:
    tank = scene.tank
    assert tank is not None
    lined = {2 * FACES[wall][0] + FACES[wall][1] for wall in tank.lined}
    if tank.shape == "cylinder" and lined - {_FLOOR}:
        lined.add(_ROUND)
    return Aquarium(
        as_vector(tank.size),
        tank.shape == "cylinder",
        float(tank.rim),
        float(tank.glass),
        float(tank.glass_index),
        float(scene.water.index),
        sum(1 << face for face in lined),
        *(as_vector(linear(c)) for c in (tank.wall_colour, tank.floor_colour, tank.room_colour)),
        float(tank.seam),
        float(tank.stains),
        float(tank.gravel),
        float(tank.reflections),
        float(scene.light.unevenness),
        float(scene.light.backlight),
    )


@fast_kernel
def _span(
    tank: Aquarium, origin: Vector, direction: Vector, grow: float, top: float, bottom: float
) -> tuple[float, int, float, int]:
    """Distance and face at which a ray enters, then leaves, the tank's footprint widened by
    `grow`, between z = `top` and `bottom`. It misses if it leaves before it enters."""
    enter, first, leave, last = -np.inf, _TOP, np.inf, _TOP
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
            enter, first = (-b - math.sqrt(root)) / a, _ROUND
        if (-b + math.sqrt(root)) / a < leave:
            leave, last = (-b + math.sqrt(root)) / a, _ROUND
    return enter, first, leave, last


@fast_kernel
def _outward(tank: Aquarium, face: int, point: Vector) -> Vector:
    if tank.is_round and face == _ROUND:
        return unit((point[0] - 0.5 * tank.size[0], point[1] - 0.5 * tank.size[0], 0.0))
    sign, axis = 2.0 * (face & 1) - 1.0, face >> 1
    return sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)


@fast_kernel
def _kept_in(tank: Aquarium, point: Vector, wet: bool) -> Vector:
    """The nearest point of the water, or of the air above it."""
    x, y = min(max(point[0], 0.0), tank.size[0]), min(max(point[1], 0.0), tank.size[1])
    if tank.is_round:
        radius = 0.5 * tank.size[0]
        shrink = min(radius / math.hypot(x - radius, y - radius), 1.0)
        x, y = radius + (x - radius) * shrink, radius + (y - radius) * shrink
    top, bottom = (0.0, tank.size[2]) if wet else (-tank.rim, 0.0)
    return x, y, min(max(point[2], top), bottom)


@fast_kernel
def _first_faces(
    tank: Aquarium, origins: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far rays that start in the water go, cm, and the face that they reach."""
    depth, face = np.empty(len(origins)), np.empty(len(origins), np.int64)
    for n in range(len(origins)):
        span = _span(tank, row(origins, n), row(directions, n), 0.0, 0.0, tank.size[2])
        depth[n], face[n] = max(span[2], 0.0), span[3]
    return depth, face


@fast_kernel
def _room(tank: Aquarium, broad: np.ndarray, origin: Vector, direction: Vector) -> Vector:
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
def _joint(tank: Aquarium, face: int, point: Vector) -> float:
    """Distance from a point on a face to the nearest joint with another, cm."""
    nearest = np.inf if face == _FLOOR else tank.size[2] - point[2]
    if tank.is_round:
        radius = 0.5 * tank.size[0]
        rim = radius - math.hypot(point[0] - radius, point[1] - radius)
        return rim if face == _FLOOR else nearest
    for axis in range(2):
        if axis != face >> 1:
            nearest = min(nearest, point[axis], tank.size[axis] - point[axis])
    return nearest


@fast_kernel
def _wall(
    tank: Aquarium, medium: Medium, broad: np.ndarray, fine: np.ndarray, face: int, point: Vector
) -> tuple[Vector, float]:
    """The light that leaves whatever is matt at a point of a face, and how much of it there is:
    1 on a lining or a seam, 0 on bare glass."""
    u = point[0] + (point[1] if face < 2 or (tank.is_round and face != _FLOOR) else 0.0) + 37 * face
    v = point[1] if face == _FLOOR else point[2]
    grain = tiled(fine, 5 * u, 5 * v)
    joint = _joint(tank, face, point)
    seam = 0.0
    if tank.seam > 0:
        seam = 1 - ramp(joint / tank.seam + 0.08 * grain, 0.85, 1.05)
    matt = 1.0 if (tank.lined >> face) & 1 else seam
    albedo = tank.floor if face == _FLOOR else tank.wall
    speck = ramp(tiled(fine, 13 * u + 5 * v, 13 * v - 5 * u), 2.7, 3.3)
    shade = 1 + tank.stains * (0.25 * grain - 3 * speck)
    if face == _FLOOR and tank.gravel > 0:
        x, y = 3 * u / tank.gravel, 3 * v / tank.gravel
        stone = tiled(fine, x, y) - tiled(fine, x + 2.0, y + 1.5)
        shade *= math.exp(0.9 * stone - 0.25)
        albedo = times(albedo, (1 + 0.1 * tiled(fine, y, x), 1.0, 1 - 0.15 * tiled(fine, y, x)))
        matt = 1.0
    albedo = along(scaled(albedo, max(shade, 0.0) * (1 - seam)), seam, times(tank.wall, _SILICONE))
    scale = 28 / max(tank.size[0], tank.size[1])
    hollow = 1 - 0.6 * tank.unevenness * math.exp(-max(joint, 0.0) * scale / 2.5)
    uneven = hollow * math.exp(0.35 * tank.unevenness * tiled(broad, scale * u, scale * v))
    if face != _FLOOR:
        line = 1 - ramp(abs(point[2] + 0.4 * _MENISCUS), 0.2 * _MENISCUS, _MENISCUS)
        uneven *= 1 - 0.16 * line
        matt = max(matt, 0.5 * line)
    lamp, beam = lamp_light(medium, point)
    light = along(medium.ambient, 1.0 if face == _FLOOR else 0.8, medium.overhead)
    light = along(light, max(dot(beam, _outward(tank, face, point)), 0.0), lamp)
    return scaled(times(albedo, along(light, tank.backlight, (1.0, 1.0, 1.0))), uneven), matt


@fast_kernel
def _inside(
    tank: Aquarium,
    medium: Medium,
    broad: np.ndarray,
    fine: np.ndarray,
    point: Vector,
    direction: Vector,
    wet: bool,
) -> Vector:
    """The light along a ray that starts inside the walls, in the water if `wet`."""
    total, weight = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
    for _ in range(_BOUNCES):
        top, bottom = (0.0, tank.size[2]) if wet else (-tank.rim, 0.0)
        _, _, distance, face = _span(tank, point, direction, 0.0, top, bottom)
        if wet:
            left = transmittance(medium, distance)
            lamp, _ = lamp_light(medium, along(point, 0.5 * distance, direction))
            glow = times(
                medium.scatter, along(along(lamp, 1.0, medium.ambient), 1.0, medium.overhead)
            )
            total = along(total, 1.0, times(times(weight, glow), minus((1.0, 1.0, 1.0), left)))
            weight = times(weight, left)
        point = along(point, distance, direction)
        outward = _outward(tank, face, point)
        cosine, index = dot(direction, outward), tank.water_index if wet else 1.0
        if face == _TOP and not wet:
            break
        if face == _FLOOR and not wet:  # down through the surface
            mirrored = tank.mirror * pane_reflectance(
                cosine, 1.0, tank.water_index, tank.water_index
            )
            sky = _room(tank, broad, point, reflect(direction, outward))
            total = along(total, mirrored, times(weight, sky))
            weight = scaled(weight, 1 - mirrored)
            direction, wet = refract(direction, (0.0, 0.0, -1.0), 1 / tank.water_index), True
            continue
        colour, matt, pane = (0.0, 0.0, 0.0), 0.0, 1.0
        if face != _TOP:
            colour, matt = _wall(tank, medium, broad, fine, face, point)
            pane = tank.glass_index
        mirrored = (1 - matt) * tank.mirror * pane_reflectance(cosine, index, pane, 1.0)
        colour = scaled(colour, matt)
        if matt + mirrored < 1:
            bent = refract(direction, scaled(outward, -1.0), index)
            beyond = _room(tank, broad, point, direction if math.isnan(bent[0]) else bent)
            colour = along(colour, 1 - matt - mirrored, times(beyond, _GLASS_TINT))
        total = along(total, 1.0, times(weight, colour))
        if face != _TOP:  # the ray returns from the dry face, farther along the pane
            slide = 2 * tank.glass * mirror_depth(cosine, index, pane) / max(cosine, 1e-6)
            point = _kept_in(tank, along(point, slide, along(direction, -cosine, outward)), wet)
        weight, direction = scaled(weight, mirrored), reflect(direction, outward)
        if weight[1] < 0.01:
            break
    return along(total, 1.0, times(weight, _room(tank, broad, point, direction)))


@fast_kernel
def _look(
    tank: Aquarium,
    medium: Medium,
    broad: np.ndarray,
    fine: np.ndarray,
    eye: Vector,
    sights: np.ndarray,
) -> np.ndarray:
    """The light (N, 3) that reaches `eye`, outside the tank, from each direction."""
    light = np.zeros((len(sights), 3), np.float32)
    depth = tank.size[2]
    for n in range(len(sights)):
        if math.isnan(sights[n, 0]):
            continue
        point, direction = eye, unit(row(sights, n))
        enter, face, leave, _ = _span(
            tank, eye, direction, tank.glass, -tank.rim, depth + tank.glass
        )
        colour, through, wet = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0), False
        if leave <= max(enter, 0.0):
            colour, through = _room(tank, broad, eye, direction), colour
        elif enter > 0:
            point = along(eye, enter, direction)
            outward = _outward(tank, face, point)
            glazed = face != _TOP
            if glazed:
                cosine = -dot(direction, outward)
                glare = tank.mirror * pane_reflectance(
                    cosine, 1.0, tank.glass_index, tank.glass_index
                )
                colour = scaled(_room(tank, broad, point, reflect(direction, outward)), glare)
                direction, through = refract(direction, outward, 1 / tank.glass_index), _GLASS_TINT
                through = scaled(through, 1 - glare)
            enter, inner, leave, _ = _span(tank, point, direction, 0.0, -tank.rim, depth)
            point = along(point, enter, direction)
            if leave <= enter or inner != face:  # along a pane, not through it
                edge = times(_GLASS_EDGE, along(medium.ambient, 1.0, medium.overhead))
                colour, through = along(colour, 1.0, edge), (0.0, 0.0, 0.0)
            elif glazed:
                cover, matt = _wall(tank, medium, broad, fine, face, point)
                colour, through = (
                    along(colour, matt, times(through, cover)),
                    scaled(through, 1 - matt),
                )
                wet = point[2] > 0
                ratio = tank.glass_index / (tank.water_index if wet else 1.0)
                direction = refract(direction, _outward(tank, face, point), ratio)
        if through[1] > 0 and not math.isnan(direction[0]):
            inside = _inside(tank, medium, broad, fine, point, direction, wet)
            colour = along(colour, 1.0, times(through, inside))
        light[n, 0], light[n, 1], light[n, 2] = colour
    return light
