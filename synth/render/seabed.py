"""The empty sea: a bed of mud, pebbles and shell fading into the murk, or a user's footage."""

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
from synth.render.backdrop import Optics, Surroundings
from synth.render.sensor import soften
from synth.render.textures import clouds, linear
from synth.scene.base import Colour
from synth.scene.scene import Scene
from synth.simd import Lanes, floor, integers, lanes, load, part, store
from synth.streams import random_stream
from tracking.kernels import in_place_kernel, inner_kernel

# The bed's make-up is an assumption, chosen beside footage from Limfjorden.
_SIDE, _TEXEL, _LEVELS = 1024, 0.1, 8  # texels along a tile; cm; halvings kept
_PEBBLES, _SHELLS = 26000, 9000  # per tile, before thinning into patches
_GLOW, _ON_BED, _PLACE, _OVERHEAD = 0, 4, 8, 12  # what is kept for each node, in four lanes each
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
    lit = np.empty((*depth.shape, 16), np.float32)
    _light_bed(optics.medium, optics.veil, points, reach, rays.cell, lit)
    sunlit, atlas = np.zeros(depth.shape, np.float32), np.zeros((0, 0, 4), np.float32)
    if has_bed and lit[..., _ON_BED + 1].any():
        atlas, mounds = _bed(scene.seed, sea.bed_colour)
        x, y = (np.float32(points[..., axis] / _MOUNDS) for axis in (0, 1))
        ground = cv2.remap(mounds, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        distance = reach.astype(np.float32)
        footprint = distance / rays.focal / np.sqrt(np.fmax(sinking, 0.01, dtype=np.float32))
        blur = footprint * np.maximum(optics.softness.at(distance), 1)
        lit[..., _PLACE + 2], lit[..., _PLACE + 3] = np.log2(np.maximum(blur / _TEXEL, 1)), ground
        albedo = ground * np.float32(linear(sea.bed_colour)[1])
        seen = lit[..., _ON_BED + 1] * albedo + lit[..., _GLOW + 1] + 1e-9
        sunlit = lit[..., _OVERHEAD + 1] * albedo / seen
    light = np.empty((*rays.size[::-1], 3), np.float32)
    _paint_bed(atlas, lit, rays.cell, light)
    light = soften(light, max(optics.softness.lens, 0.5 * float(optics.softness.at(reach.min()))))
    return Surroundings(light, depth, sunlit)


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
    """The bed's linear colour as a tile with its halvings stacked below, and its broad pattern.

    Each repeats its first row and column at its end, and has a fourth channel of zeros.
    """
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
    atlas = np.zeros((2 * _SIDE, _SIDE + 1, 4), np.float32)
    for halvings in range(_LEVELS):
        top = 2 * _SIDE - (2 * _SIDE >> halvings) + halvings
        wrapped = np.pad(level, ((2, 2), (2, 2), (0, 0)), mode="wrap")
        atlas[top : top + len(level) + 1, : len(level) + 1, :3] = wrapped[2:-1, 2:-1]
        level = cv2.pyrDown(wrapped)[1:-1, 1:-1]
    relief = clouds(rng, 256, 40, 1.7)
    return atlas, np.exp(0.25 * relief + 0.5 * (np.roll(relief, 1, axis=0) - relief))


@in_place_kernel
def _light_bed(
    medium: Medium,
    veil: BackscatterTable,
    points: np.ndarray,
    reach: np.ndarray,
    cell: int,
    lit: np.ndarray,
) -> None:
    """For each node: the backscatter, the light that a white bed returns to the camera, the place
    on the tile, and the overhead part of that light."""
    overhead = part(lanes(medium.overhead), 0, 4)
    daylight = part(lanes(medium.ambient), 0, 4) + overhead
    clear = medium.attenuation[0] + medium.attenuation[1] + medium.attenuation[2] == 0
    for j in range(reach.shape[0]):
        for i in range(reach.shape[1]):
            distance, point = reach[j, i], (points[j, i, 0], points[j, i, 1], points[j, i, 2])
            glow = backscatter(veil, i * cell - 0.5, j * cell - 0.5, distance)
            if clear:  # clear water still has a colour, far away
                glow += daylight * part(lanes(medium.scatter), 0, 4) * (distance / veil.far)
            lamp, beam = lamp_light(medium, point)
            seen = part(lanes(transmittance(medium, distance)), 0, 4)
            seen *= (veil.far - distance) / veil.far
            # A rough bed faces a low lamp more than a plane would.
            facing = 0.25 + 0.75 * max(beam[2], 0.0)
            store(lit, (j, i, _GLOW), glow)
            store(lit, (j, i, _ON_BED), seen * (daylight + part(lanes(lamp), 0, 4) * facing))
            store(lit, (j, i, _PLACE), lanes((point[0] / _TEXEL, point[1] / _TEXEL, 0, 0)))
            store(lit, (j, i, _OVERHEAD), seen * overhead)


@inner_kernel
def _texel(atlas: np.ndarray, place: Lanes, halvings: int) -> Lanes:
    """A bilinear sample of one level of the tile."""
    side = _SIDE >> halvings
    at = place * (np.float32(side) * np.float32(1 / _SIDE))
    corner, beyond = integers(floor(at)) & (side - 1), at - floor(at)
    j = 2 * (_SIDE - side) + halvings + corner[1]
    pair = load(atlas, (j, corner[0], 0), 8)
    pair += (load(atlas, (j + 1, corner[0], 0), 8) - pair) * beyond[1]
    return part(pair, 0, 4) + (part(pair, 4, 4) - part(pair, 0, 4)) * beyond[0]


@in_place_kernel
def _paint_bed(atlas: np.ndarray, lit: np.ndarray, cell: int, light: np.ndarray) -> None:
    """Interpolate the nodes to each pixel, and sample the tile there trilinearly."""
    for y in range(light.shape[0]):
        j, down = y // cell, (y % cell + 0.5) / cell
        for i in range(lit.shape[1] - 1):
            start, end = load(lit, (j, i, 0), 16), load(lit, (j, i + 1, 0), 16)
            start += (load(lit, (j + 1, i, 0), 16) - start) * down
            step = (end + (load(lit, (j + 1, i + 1, 0), 16) - end) * down - start) * (1 / cell)
            here = start + step * 0.5
            for x in range(i * cell, min((i + 1) * cell, light.shape[1])):
                colour, place = part(here, _GLOW, 4), part(here, _PLACE, 4)
                if len(atlas) and here[_ON_BED + 1] > 0:
                    level = min(place[2], np.float32(_LEVELS - 1.001))
                    finer = _texel(atlas, place, int(level))
                    coarser = _texel(atlas, place, int(level) + 1)
                    tile = finer + (coarser - finer) * (level - np.float32(int(level)))
                    colour += tile * part(here, _ON_BED, 4) * place[3]
                store(light, (y, x, 0), part(colour, 0, 3))
                here += step
