"""How daylight varies under water: the refracted sun, caustics, patches of shade and sun shafts.

Patterns lie on the surface and are carried down along the sun's rays. Lengths are in centimetres.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import cv2
import numpy as np

from synth.render.textures import clouds
from synth.render.waves import caustics, swell
from synth.scene.scene import Scene
from synth.streams import random_stream

# Assumptions.
_SIDE, _FEATURE = 128, 8  # texels along a pattern's tile, and across one of its features
_SHADE_EDGE = 5.0  # steepness of the edge of a patch of shade, per standard deviation
_SHAFT_CONTRAST = 1.3  # standard deviation of the logarithm of the light in the strongest shafts
_SHAFT_SPACING = 2.0  # in lengths of the waves that cast the caustics
_GLOW_FLOOR, _GLOW_PEAK, _GLOW_NARROWNESS = 0.8, 2.0, 5.0  # of the phase function, about the sun


class Sky(NamedTuple):
    """The scene's `light.gradient` and `light.sun` as kernels take them. `spacing` is that of the
    shafts, cm, and `seed` picks their pattern."""

    gradient: float
    sunny: bool
    shafts: float
    spacing: float
    seed: int


def sky_of(scene: Scene) -> Sky:
    """A tank's water is lit evenly, whatever the sun."""
    light, at_sea = scene.light, scene.sea is not None
    shafts = light.sun.shafts if light.sun else 0.0
    spacing = _SHAFT_SPACING * light.caustic_size
    return Sky(light.gradient * at_sea, light.sun is not None, shafts * at_sea, spacing, scene.seed)


def sun_direction(scene: Scene) -> np.ndarray:
    """The unit vector along which overhead light travels under water, by Snell's law."""
    if (sun := scene.light.sun) is None:
        return np.array([0.0, 0.0, 1.0])
    sine = min(math.cos(math.radians(sun.elevation)) / scene.water.index, 0.99)
    azimuth = math.radians(sun.azimuth)
    return np.array([-sine * math.cos(azimuth), -sine * math.sin(azimuth), math.sqrt(1 - sine**2)])


def along_sun(points: np.ndarray, sun: np.ndarray, level: float = 0.0) -> np.ndarray:
    """The x and y (..., 2) at which the sun's rays through `points` (..., 3) cross z = `level`."""
    places, rise = np.empty((*points.shape[:-1], 2), points.dtype), level - points[..., 2]
    for axis in range(2):  # numpy is slow over a short last axis
        places[..., axis] = points[..., axis] + rise * float(sun[axis] / sun[2])
    return places


def daylight_of(scene: Scene, time: float) -> Callable[[np.ndarray], np.ndarray] | None:
    """The factor on the overhead light at points (..., 3); None if it is 1 everywhere."""
    return partial(_daylight, scene, time) if scene.light.caustics or scene.light.dapple else None


def _daylight(scene: Scene, time: float, points: np.ndarray) -> np.ndarray:
    light = scene.light
    places = along_sun(points, sun_direction(scene))
    factor = np.ones(points.shape[:-1])
    if light.caustics:
        waves = swell(scene.seed, light.caustic_size)
        factor += light.caustics * caustics(waves, places, time).astype(np.float64)
    if light.dapple:
        canopy = _sample(_pattern(scene.seed, "dapple"), places / light.dapple_size)
        factor *= 1 - light.dapple * (0.5 + 0.5 * np.tanh(_SHADE_EDGE / 2 * canopy))
    return factor


def scattered_daylight(
    sky: Sky, sun: np.ndarray, origins: np.ndarray, directions: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Factors on the ambient and on the overhead light that water scatters back along rays
    (rows, columns, 3), at `distances` (S,) along them. Each is (rows, columns, S or 1)."""
    ambient = overhead = np.exp(-sky.gradient * directions[..., 2:], dtype=np.float32)
    if sky.sunny:
        glow = np.exp(_GLOW_NARROWNESS * (-directions @ sun - 1), dtype=np.float32)
        overhead = ambient * (_GLOW_FLOOR + _GLOW_PEAK * glow[..., None])
    if sky.shafts:
        start, step = (along_sun(v.astype("f"), sun) / sky.spacing for v in (origins, directions))
        start, step = (v.view(np.complex64) for v in (start, step))
        places = (start + step * distances.astype("f"))[..., None].view(np.float32)
        spread = _SHAFT_CONTRAST * sky.shafts
        pattern = _sample(_pattern(sky.seed, "shafts"), places).clip(max=2.5)
        overhead = overhead * np.exp(spread * pattern - spread**2 / 2)  # log-normal, with mean 1
    return ambient, overhead


@lru_cache(maxsize=4)
def _pattern(seed: int, purpose: str) -> np.ndarray:
    return clouds(random_stream(seed, purpose), _SIDE, 1.5 * _FEATURE, 2.6)


def _sample(pattern: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Bilinear samples of the tiling `pattern` at `places` (..., 2), in widths of a feature."""
    texels = cv2.patchNaNs((places.reshape(-1, 2) * _FEATURE).astype(np.float32))
    texels -= _SIDE * np.floor(texels / _SIDE)
    count, row = len(texels), 4096  # remap takes fewer than 32,768 rows and columns
    grid = np.pad(texels, ((0, row - count % row), (0, 0))).reshape(-1, row, 2)
    values = cv2.remap(pattern, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
    return values.ravel()[:count].reshape(places.shape[:-1])
