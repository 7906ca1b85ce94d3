"""Light in the water: what falls on a point, and what the water adds and takes on the way back.

A surface of radiance L at distance s is seen as L·exp(−c s) + B(s): the Beer–Lambert law plus
single backscatter, B(s) = colour · ∫ c E(s') exp(−c s') ds', with E the light along the ray.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.render.daylight import Sky, scattered_daylight, sky_of, sun_direction
from synth.render.rays import Rays
from synth.render.textures import linear
from synth.scene.scene import Scene
from synth.scene.water_types import INFRARED_ABSORPTION, daylight_tint, water_optics
from synth.simd import Lanes, floats, floor, integers, lanes, load, maximum, minimum, part, store
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, row, scaled, times
from tracking.kernels import fast_kernel, in_place_kernel, inner_kernel

_LAMP_CORE = 20.0  # cm over which a lamp's inverse square is softened; an assumption
_TABLE_COLUMNS, _TABLE_SLICES = 64, 40
_HORIZON = 3000.0  # cm; even in clear water, backscatter is summed no further
_SEA_GROUND = 0.3  # light from below as a share of the ambient light; an assumption
_TANK_GROUND = 0.8  # the same in a tank with a pale floor


class Medium(NamedTuple):
    """The scene's light and water as kernels take them. Colours are linear.

    Attributes:
        ground: The share of `ambient` that a surface facing down receives.
        lamp_narrowness: k in the beam's profile exp(k (cos θ − 1)).
        attenuation: Per cm.
        scatter: The water's colour.
        sun: The direction in which `overhead` travels.
        sky: How the daylight in the water varies with direction and place.
    """

    ambient: Vector
    overhead: Vector
    ground: float
    lamp_position: Vector
    lamp_axis: Vector
    lamp_light: Vector
    lamp_narrowness: float
    attenuation: Vector
    scatter: Vector
    sun: Vector
    sky: Sky


class BackscatterTable(NamedTuple):
    """Backscatter B over a camera's view.

    Attributes:
        table: (rows, columns, slices, 3) float32. Slice k is at `far` × (k / last)² cm.
        spacing: Pixels between its rows and columns, the first being at −0.5.
    """

    table: np.ndarray
    spacing: float
    far: float


def medium_of(scene: Scene, *, dry: bool = False) -> Medium:
    """The light and water of a scene."""
    light, lamp = scene.light, scene.light.lamp
    clear = dry or (scene.sea is not None and not scene.sea.turbidity)
    position = axis = power = np.zeros(3)
    narrowness = 0.0
    if lamp is not None:
        position = np.array(lamp.position)
        axis = np.array(lamp.look_at) - position
        axis /= np.linalg.norm(axis)
        power = linear(lamp.colour) * lamp.power * (100.0**2 + _LAMP_CORE**2)
        narrowness = math.log(2) / (1 - math.cos(math.radians(lamp.cone) / 2))
    attenuation, colour = water_optics(scene.water)
    daylight = linear(light.colour)
    if not clear:
        daylight *= daylight_tint(scene.water, (scene.bounds[0][2] + scene.bounds[1][2]) / 200)
    if light.infrared:  # scattering stays, and gives back less as absorption grows
        absorbing = attenuation[0] + INFRARED_ABSORPTION
        attenuation, colour = np.full(
            (2, 3), [[absorbing], [colour[0] * attenuation[0] / absorbing]]
        )
        daylight = np.full(3, linear(light.colour).max())
    return Medium(
        as_vector(daylight * light.ambient),
        as_vector(daylight * light.overhead),
        _SEA_GROUND if scene.sea else _TANK_GROUND,
        as_vector(position),
        as_vector(axis),
        as_vector(power),
        narrowness,
        as_vector(attenuation * (0.0 if clear else 0.01)),
        as_vector(colour),
        as_vector(sun_direction(scene)),
        sky_of(scene),
    )


def backscatter_table(medium: Medium, rays: Rays) -> BackscatterTable:
    """Sum the backscatter along a coarse grid of a camera's rays."""
    if not any(medium.attenuation):
        return BackscatterTable(np.zeros((2, 2, 2, 3), np.float32), float(max(rays.size)), _HORIZON)
    rows, columns, _ = rays.nodes.shape
    wanted = _TABLE_COLUMNS * (2 if medium.sky.shafts else 1)
    stride = min(max(columns // wanted, 1), rows - 1)  # interpolation needs two rows
    far = min(7 / max(min(medium.attenuation), 1e-9), _HORIZON)
    origins = np.nan_to_num(rays.points(0.0, stride))
    directions = np.nan_to_num(rays.nodes[::stride, ::stride, :3])
    table = _integrate(medium, origins.reshape(-1, 3), directions.reshape(-1, 3), far)
    table = table.reshape(*origins.shape[:2], -1, 3)
    if medium.sky.gradient or medium.sky.sunny:
        _add_uneven_daylight(table, medium, origins, directions, far)
    return BackscatterTable(table, float(stride * rays.cell), far)


def _add_uneven_daylight(
    table: np.ndarray, medium: Medium, origins: np.ndarray, directions: np.ndarray, far: float
) -> None:
    """Add what B gains over that of daylight which is the same everywhere and in all directions."""
    ends = far * np.linspace(0, 1, _TABLE_SLICES) ** 2
    scattered = -np.diff(np.exp(-ends[:, None] * medium.attenuation), axis=0) * medium.scatter
    middles = (ends[1:] + ends[:-1]) / 2
    factors = scattered_daylight(medium.sky, np.array(medium.sun), origins, directions, middles)
    for factor, light in zip(factors, (medium.ambient, medium.overhead), strict=True):
        _add_running_sum(table, np.ascontiguousarray(factor, np.float32), scattered * light)


@in_place_kernel
def _add_running_sum(table: np.ndarray, factor: np.ndarray, scattered: np.ndarray) -> None:
    """`factor` (rows, columns, slices − 1 or 1) multiplies the light `scattered` in each slice."""
    for j in range(table.shape[0]):
        for i in range(table.shape[1]):
            gain = lanes((0, 0, 0))
            for k in range(len(scattered)):
                gain += floats(load(scattered, (k, 0), 3)) * (
                    factor[j, i, min(k, factor.shape[2] - 1)] - 1
                )
                store(table, (j, i, k + 1, 0), load(table, (j, i, k + 1, 0), 3) + gain)


@inner_kernel
def _decay(lengths: Lanes) -> Vector:
    """exp(−x) of three lanes, within 1e-5: the 64th power of a Taylor polynomial."""
    x = minimum(part(lengths, 0, 4), 60) * (-1 / 64)
    x = x * (1 + x * (0.5 + x * (1 / 6 + x * (1 / 24))))
    for _ in range(6):
        x *= 2 + x  # squares 1 + x without losing the digits of x
    left = maximum(1 + x, 1e-20)
    return np.float64(left[0]), np.float64(left[1]), np.float64(left[2])


@inner_kernel
def transmittance(medium: Medium, distance: float) -> Vector:
    """Beer–Lambert: the share of each colour that crosses `distance` cm."""
    return _decay(lanes(medium.attenuation) * min(distance, 1e30))


@inner_kernel
def lamp_light(medium: Medium, point: Vector) -> tuple[Vector, Vector]:
    """The lamp's light at `point` on a surface that faces it, and the direction it travels in."""
    power = medium.lamp_light
    if power[0] + power[1] + power[2] == 0:
        return power, (0.0, 0.0, 1.0)
    path = minus(point, medium.lamp_position)
    square = dot(path, path)
    distance = math.sqrt(square + 1e-9)
    path = scaled(path, 1.0 / distance)
    off_axis = medium.lamp_narrowness * (1.0 - dot(path, medium.lamp_axis))
    left = _decay(lanes(medium.attenuation) * distance + off_axis)
    return scaled(times(power, left), 1 / (square + _LAMP_CORE**2)), path


@inner_kernel
def backscatter(lookup: BackscatterTable, x: float, y: float, distance: float) -> Lanes:
    """B at pixel (x, y) for a surface `distance` cm into the water, interpolated trilinearly.
    Its fourth lane is 0."""
    table = lookup.table
    rows, columns, slices, _ = table.shape
    if slices == 2:
        return lanes((0, 0, 0, 0))
    s = math.sqrt(max(distance, 0.0) / lookup.far) * (slices - 1)
    at = lanes(((x + 0.5) / lookup.spacing, (y + 0.5) / lookup.spacing, s, 0))
    at = minimum(maximum(at, 0), lanes((columns, rows, slices, 2)) - 1.001)
    corner, beyond = integers(at), at - floor(at)
    i, j, k = corner[0], corner[1], corner[2]
    upper, lower = (
        part(load(table, (j, i, k, 0), 6), 0, 8),
        part(load(table, (j + 1, i, k, 0), 6), 0, 8),
    )
    upper += (part(load(table, (j, i + 1, k, 0), 6), 0, 8) - upper) * beyond[0]
    lower += (part(load(table, (j + 1, i + 1, k, 0), 6), 0, 8) - lower) * beyond[0]
    both = upper + (lower - upper) * beyond[1]
    near = part(part(both, 0, 3), 0, 4)
    return near + (part(both, 3, 4) - near) * beyond[2]


@fast_kernel
def _integrate(
    medium: Medium, origins: np.ndarray, directions: np.ndarray, far: float
) -> np.ndarray:
    """B along each ray, (N, slices, 3), with the light taken at the middle of each slice."""
    table = np.zeros((len(origins), _TABLE_SLICES, 3), np.float32)
    for k in range(1, _TABLE_SLICES):
        near, beyond = (
            far * ((k - 1) / (_TABLE_SLICES - 1)) ** 2,
            far * (k / (_TABLE_SLICES - 1)) ** 2,
        )
        before, after = transmittance(medium, near), transmittance(medium, beyond)
        for n in range(len(origins)):
            middle = along(row(origins, n), 0.5 * (near + beyond), row(directions, n))
            lamp, _ = lamp_light(medium, middle)
            for c in range(3):
                light = medium.ambient[c] + medium.overhead[c] + lamp[c]
                table[n, k, c] = table[n, k - 1, c] + medium.scatter[c] * light * (
                    before[c] - after[c]
                )
    return table
