"""The empty tank: rays followed through glass, air and water until they meet something matt."""

import math

import cv2
import numpy as np

from synth.render.attenuation_backscatter import Medium, lamp_light, transmittance
from synth.render.backdrop import Optics, Surroundings
from synth.render.rays import MARGIN
from synth.render.reflection import mirror_depth, pane_reflectance, reflect
from synth.render.sensor import soften
from synth.render.tank_geometry import (
    FLOOR,
    TOP,
    TankGeometry,
    first_faces,
    kept_in,
    normal_of,
    span_of,
    tank_geometry,
)
from synth.render.tank_materials import room_light, wall_light
from synth.render.textures import clouds
from synth.render.wells import wall_transmittance
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.geometry.camera import pixel_directions
from tracking.geometry.snell_refraction import refract
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, row, scaled, times, unit
from tracking.kernels import fast_kernel

_BOUNCES = 6
_COARSE = 4  # px between the first rays; only where they differ is every pixel traced
_VISIBLE_STEP = 0.012  # the difference between them, in encoded light, that counts
# Colours are assumptions, chosen beside pictures of the 3D-ZeF tank.
_GLASS_EDGE = (0.24, 0.3, 0.29)
_GLASS_TINT = (0.96, 0.98, 0.97)


def tank_surroundings(scene: Scene, optics: Optics) -> Surroundings:
    """Trace a camera's view of the empty tank."""
    tank, rays = tank_geometry(scene), optics.rays
    camera = rays.camera
    rng = random_stream(scene.seed, "tank")
    patterns = clouds(rng, 128, 64, 3.5), clouds(rng, 256, 64, 1.4)
    eye = as_vector(camera.centre)

    def light_at(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        sights = pixel_directions(camera, np.column_stack([x.ravel(), y.ravel()]))
        light = _trace_rays(tank, optics.medium, *patterns, eye, sights)
        if scene.tank and scene.tank.wells:
            light *= wall_transmittance(scene.tank, camera, np.column_stack([x.ravel(), y.ravel()]))
        return light.reshape(*x.shape, 3)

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
    depth, face = first_faces(tank, rays.points(0.0).reshape(-1, 3), directions)
    in_water = rays.nodes[..., MARGIN] > 0
    depth = np.where(in_water, depth.reshape(in_water.shape), np.inf)
    lights = scene.light
    share = lights.overhead / max(lights.ambient + lights.overhead + lights.backlight, 1e-9)
    sunlit = share * (in_water & (face.reshape(in_water.shape) == FLOOR))
    typical = float(np.median(depth[in_water])) if in_water.any() else 0.0
    light = soften(light, float(optics.softness.at(typical)))
    return Surroundings(light, depth, sunlit.astype(np.float32))


@fast_kernel
def _inside(
    tank: TankGeometry,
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
        _, _, distance, face = span_of(tank, point, direction, 0.0, top, bottom)
        if wet:
            left = transmittance(medium, distance)
            lamp, _ = lamp_light(medium, along(point, 0.5 * distance, direction))
            glow = times(
                medium.scatter, along(along(lamp, 1.0, medium.ambient), 1.0, medium.overhead)
            )
            total = along(total, 1.0, times(times(weight, glow), minus((1.0, 1.0, 1.0), left)))
            weight = times(weight, left)
        point = along(point, distance, direction)
        outward = normal_of(tank, face, point)
        cosine, index = dot(direction, outward), tank.water_index if wet else 1.0
        if face == TOP and not wet:
            break
        if face == FLOOR and not wet:  # down through the surface
            mirrored = tank.mirror * pane_reflectance(
                cosine, 1.0, tank.water_index, tank.water_index
            )
            sky = room_light(tank, broad, point, reflect(direction, outward))
            total = along(total, mirrored, times(weight, sky))
            weight = scaled(weight, 1 - mirrored)
            direction, wet = refract(direction, (0.0, 0.0, -1.0), 1 / tank.water_index), True
            continue
        colour, matt, pane = (0.0, 0.0, 0.0), 0.0, 1.0
        if face != TOP:
            colour, matt = wall_light(tank, medium, broad, fine, face, point)
            pane = tank.glass_index
        mirrored = (1 - matt) * tank.mirror * pane_reflectance(cosine, index, pane, 1.0)
        colour = scaled(colour, matt)
        if matt + mirrored < 1:
            bent = refract(direction, scaled(outward, -1.0), index)
            beyond = room_light(tank, broad, point, direction if math.isnan(bent[0]) else bent)
            colour = along(colour, 1 - matt - mirrored, times(beyond, _GLASS_TINT))
        total = along(total, 1.0, times(weight, colour))
        if face != TOP:  # the ray returns from the dry face, farther along the pane
            slide = 2 * tank.glass * mirror_depth(cosine, index, pane) / max(cosine, 1e-6)
            point = kept_in(tank, along(point, slide, along(direction, -cosine, outward)), wet)
        weight, direction = scaled(weight, mirrored), reflect(direction, outward)
        if weight[1] < 0.01:
            break
    return along(total, 1.0, times(weight, room_light(tank, broad, point, direction)))


@fast_kernel
def _trace_rays(
    tank: TankGeometry,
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
        enter, face, leave, _ = span_of(
            tank, eye, direction, tank.glass, -tank.rim, depth + tank.glass
        )
        colour, through, wet = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0), False
        if leave <= max(enter, 0.0):
            colour, through = room_light(tank, broad, eye, direction), colour
        elif enter > 0:
            point = along(eye, enter, direction)
            outward = normal_of(tank, face, point)
            glazed = face != TOP
            if glazed:
                cosine = -dot(direction, outward)
                glare = tank.mirror * pane_reflectance(
                    cosine, 1.0, tank.glass_index, tank.glass_index
                )
                colour = scaled(room_light(tank, broad, point, reflect(direction, outward)), glare)
                direction, through = refract(direction, outward, 1 / tank.glass_index), _GLASS_TINT
                through = scaled(through, 1 - glare)
            enter, inner, leave, _ = span_of(tank, point, direction, 0.0, -tank.rim, depth)
            point = along(point, enter, direction)
            if leave <= enter or inner != face:  # along a pane, not through it
                edge = times(_GLASS_EDGE, along(medium.ambient, 1.0, medium.overhead))
                colour, through = along(colour, 1.0, edge), (0.0, 0.0, 0.0)
            elif glazed:
                cover, matt = wall_light(tank, medium, broad, fine, face, point)
                colour, through = (
                    along(colour, matt, times(through, cover)),
                    scaled(through, 1 - matt),
                )
                wet = point[2] > 0
                ratio = tank.glass_index / (tank.water_index if wet else 1.0)
                direction = refract(direction, normal_of(tank, face, point), ratio)
        if through[1] > 0 and not math.isnan(direction[0]):
            inside = _inside(tank, medium, broad, fine, point, direction, wet)
            colour = along(colour, 1.0, times(through, inside))
        light[n, 0], light[n, 1], light[n, 2] = colour
    return light
