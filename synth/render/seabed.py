"""The empty sea: a bed of mud, pebbles and shell fading into the murk, or a user's footage."""

import math
from functools import lru_cache

import cv2
import numpy as np

from synth.render.attenuation_backscatter import (
    BackscatterTable,
    Medium,
    backscatter,
    lamp_light,
    transmittance,
)
from synth.render.backdrop import Optics, Surroundings, to_pixels
from synth.render.rays import node_pixels
from synth.render.sensor import soften
from synth.render.textures import clouds, linear
from synth.scene.base import Colour
from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.geometry.vectors import row
from tracking.kernels import fast_kernel

# The bed's make-up is an assumption, chosen beside footage from Limfjorden.
_SIDE, _TEXEL, _LEVELS = 1024, 0.1, 8  # texels along a tile; cm; halvings kept
_PEBBLES, _SHELLS = 26000, 9000  # per tile, before thinning into patches
_MOUNDS = 2.5  # cm per texel of the broad pattern of light and dark ground


def sea_surroundings(scene: Scene, optics: Optics) -> Surroundings:
    """Trace a camera's view of the empty sea."""
    sea, rays = scene.sea, optics.rays
    assert sea is not None
    sinking = rays.nodes[..., 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = (sea.depth - rays.points(0.0)[..., 2]) / sinking
    has_bed = sea.background and scene.habitat is None
    depth = np.where((sinking > 0) & (depth >= 0) & has_bed, depth, np.inf)
    reach = np.minimum(depth, optics.veil.far)
    points = np.nan_to_num(rays.points(reach))
    pixels = node_pixels(rays.camera)[0].reshape(-1, 2)
    lit = _light_bed(optics.medium, optics.veil, points.reshape(-1, 3), depth.ravel(), pixels)
    on_bed, overhead, veil = np.split(lit.reshape(*depth.shape, 9), 3, axis=2)
    if not any(optics.medium.attenuation):  # clear water still has a colour, far away
        daylight = np.add(optics.medium.ambient, optics.medium.overhead)
        veil += ((reach / optics.veil.far)[..., None] * daylight * optics.medium.scatter).astype(
            "f"
        )
    light = to_pixels(veil, rays)
    sunlit = np.zeros(depth.shape, np.float32)
    if has_bed and on_bed.any():
        atlas, mounds = _bed(scene.seed, sea.bed_colour)
        x, y = (np.float32(points[..., axis] / _MOUNDS) for axis in (0, 1))
        ground = cv2.remap(mounds, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)[..., None]
        footprint = reach / rays.focal / np.sqrt(np.maximum(np.nan_to_num(sinking), 0.01))
        blur = footprint * np.maximum(optics.softness.at(reach), 1)
        level = np.log2(np.maximum(blur / _TEXEL, 1))
        places = to_pixels(np.dstack([points[..., :2] / _TEXEL, level]), rays)
        _add_bed(atlas, places, to_pixels(on_bed * ground, rays), light)
        albedo = ground[..., 0] * linear(sea.bed_colour)[1]
        sunlit = overhead[..., 1] * albedo / (on_bed[..., 1] * albedo + veil[..., 1] + 1e-9)
    light = soften(light, max(optics.softness.lens, 0.5 * float(optics.softness.at(reach.min()))))
    return Surroundings(light, depth, sunlit.astype(np.float32))


def backscatter_from_footage(picture: np.ndarray, optics: Optics) -> BackscatterTable:
    """The backscatter in front of a user's picture: animals fade into its own blurred colours."""
    veil = optics.veil
    rows, columns, slices, _ = veil.table.shape
    small = cv2.resize(picture, (columns, rows), interpolation=cv2.INTER_AREA)
    murk = soften(linear(small / 255).astype(np.float32), columns / 24)
    distances = veil.far * np.linspace(0, 1, slices) ** 2
    scattered = 1 - np.exp(-distances[:, None] * optics.medium.attenuation)
    return veil._replace(table=(murk[:, :, None] * scattered).astype(np.float32))


@lru_cache(maxsize=1)
def _bed(seed: int, colour: Colour) -> tuple[np.ndarray, np.ndarray]:
    """The bed's linear colour as a tile with its halvings stacked below, and its broad pattern."""
    rng = random_stream(seed, "seabed")
    mud = np.exp(0.22 * clouds(rng, _SIDE, 200, 1.1))[..., None]
    hue = cv2.resize(clouds(rng, 64, 16, 1.5), (_SIDE, _SIDE))[..., None] * (0.06, 0.0, -0.05)
    tile = np.uint8((255 * np.array(colour) * mud * (1 + hue)).clip(0, 255))
    patches = clouds(rng, 64, 32, 2.0)
    for count, size, pale, thin in ((_PEBBLES, 3.0, 1.0, 0.7), (_SHELLS, 2.2, 1.8, 0.4)):
        places = rng.integers(0, _SIDE, (count, 2))
        places = places[patches[tuple((places * 64 // _SIDE).T)] + rng.normal(size=count) > 0]
        radii = size * rng.lognormal(0, 0.55, len(places))
        tints = (
            pale
            * rng.lognormal(0, 0.25, (len(places), 1))
            * rng.lognormal(0, 0.06, (len(places), 3))
        )
        for (x, y), radius, tint in zip(places.tolist(), radii, tints, strict=True):
            axes = round(radius), round(radius * thin * rng.uniform(0.5, 1.3))
            angle, lift = rng.uniform(0, 180), 1 + round(radius / 4)
            for shift, shade in ((lift, 0.45), (0, tint)):  # the shadow, then the stone
                paint = (255 * np.array(colour) * shade).tolist()
                cv2.ellipse(
                    tile, (x + shift, y - shift), axes, angle, 0, 360, paint, -1, cv2.LINE_AA
                )
    level = (linear(tile / 255) * np.sqrt(mud)).astype(np.float32)
    atlas = np.zeros((2 * _SIDE, _SIDE, 3), np.float32)
    for halvings in range(_LEVELS):
        top = 2 * _SIDE - (2 * _SIDE >> halvings)
        atlas[top : top + len(level), : len(level)] = level
        wrapped = np.pad(level, ((2, 2), (2, 2), (0, 0)), mode="wrap")
        level = cv2.pyrDown(wrapped)[1:-1, 1:-1]
    relief = clouds(rng, 256, 40, 1.7)
    return atlas, np.exp(0.25 * relief + 0.5 * (np.roll(relief, 1, axis=0) - relief))


@fast_kernel
def _light_bed(
    medium: Medium,
    veil: BackscatterTable,
    points: np.ndarray,
    depth: np.ndarray,
    pixels: np.ndarray,
) -> np.ndarray:
    """For each ray, (N, 9): the light that a white bed returns to the camera, the overhead part
    of it, and the backscatter."""
    lit = np.zeros((len(points), 9), np.float32)
    for n in range(len(points)):
        distance = min(depth[n], veil.far)
        glow = backscatter(veil, pixels[n, 0], pixels[n, 1], distance)
        lamp, beam = lamp_light(medium, row(points, n))
        left = transmittance(medium, distance)
        for c in range(3):
            seen = left[c] * (1 - distance / veil.far)
            # A rough bed faces a low lamp more than a plane would.
            light = (
                medium.ambient[c] + medium.overhead[c] + lamp[c] * (0.25 + 0.75 * max(beam[2], 0.0))
            )
            lit[n, c], lit[n, 3 + c], lit[n, 6 + c] = (
                seen * light,
                seen * medium.overhead[c],
                glow[c],
            )
    return lit


@fast_kernel
def _add_bed(atlas: np.ndarray, places: np.ndarray, lit: np.ndarray, light: np.ndarray) -> None:
    """Add `lit` × the tile, sampled trilinearly at each pixel's x, y and level in `places`."""
    for y in range(light.shape[0]):
        for x in range(light.shape[1]):
            if lit[y, x, 1] <= 0:
                continue
            level = min(places[y, x, 2], _LEVELS - 1.001)
            red, green, blue = 0.0, 0.0, 0.0
            for halvings in range(int(level), int(level) + 2):
                u, v = places[y, x, 0] / (1 << halvings), places[y, x, 1] / (1 << halvings)
                i, j = math.floor(u), math.floor(v)
                top, wrap = 2 * _SIDE - (2 * _SIDE >> halvings), (_SIDE >> halvings) - 1
                for corner in range(4):
                    di, dj = corner & 1, corner >> 1
                    weight = abs(i + 1 - di - u) * abs(j + 1 - dj - v) * (1 - abs(halvings - level))
                    p, q = np.uint64(top + ((j + dj) & wrap)), np.uint64((i + di) & wrap)
                    red += weight * atlas[p, q, 0]
                    green += weight * atlas[p, q, 1]
                    blue += weight * atlas[p, q, 2]
            light[y, x, 0] += red * lit[y, x, 0]
            light[y, x, 1] += green * lit[y, x, 1]
            light[y, x, 2] += blue * lit[y, x, 2]
