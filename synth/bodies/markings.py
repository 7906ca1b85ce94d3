"""Stripes, bars, blotches and dots from thresholded solid noise. Sizes are in body lengths."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from synth.bodies.anatomy import section
from synth.bodies.atlas import Atlas, Tile
from synth.bodies.skin_relief import cell_distance, ramp
from synth.bodies.species import Fin, Limb, Mark, Trunk
from tracking.kernels import fast_kernel

Noise = Callable[[np.ndarray, float], np.ndarray]
"""Gives a new standard normal field at (N, 3) points, with features of the given size."""

_LEVEL_FADE = 0.2
_FLANK_GAP = 3.0  # stretches the noise sideways, so that a thin fish's flanks are unrelated


@dataclass(frozen=True, eq=False)
class MarkingLayer:
    """A mark and the N texels that it can reach.

    Attributes:
        index: (N,) their places in the flattened texture.
        points: (N, 3) where they look up noise.
        weight: (N,) the mark's strength there.
        cycles: (N,) their place in the sequence of stripes or bars, or how many diameters they
            lie from the centre of a spot.
    """

    mark: Mark
    index: np.ndarray
    points: np.ndarray
    weight: np.ndarray
    cycles: np.ndarray


def lay_out(marks: tuple[Mark, ...], atlas: Atlas, trunk: Trunk) -> list[MarkingLayer]:
    """Work out, once for a species, where each of its marks may fall."""
    tiles = [
        tile
        for tile in atlas.tiles
        if isinstance(source := tile.part.source, Trunk)
        or (isinstance(source, Limb) and not source.colour)
    ]
    off_fins = sum(len(tile.index) for tile in tiles)
    if any(mark.fins for mark in marks):
        tiles += [tile for tile in atlas.tiles if _is_unpaired_fin(tile)]
    index = np.concatenate([tile.index for tile in tiles])
    place = np.concatenate([tile.place for tile in tiles])
    level = np.concatenate([tile.level for tile in tiles])
    along = place[:, 0]
    centre, half_height, half_width = section(trunk, along)
    level[off_fins:] = np.clip((place[:, 2] - centre) / half_height, -1, 1)[off_fins:]
    # Stripes close up toward the tail, but much less than the outline does.
    height = (place[:, 2] - centre) * (half_height.max() / half_height) ** 0.35
    points = place * (1, np.clip(half_height.max() / half_width.max(), 1, _FLANK_GAP), 1)
    layers = []
    for mark in marks:
        if mark.kind == "spot":
            cycles = _from_spot(mark, place, trunk)
            weight = mark.strength * (cycles < 1)
        else:
            weight = mark.strength * _within(along, mark.along, mark.fade)
            low, high = (2 * end if abs(end) == 1 else end for end in mark.level)
            weight *= _within(level, (low, high), _LEVEL_FADE)
            across, lengthwise = (
                (height, along - 0.5) if mark.kind == "stripes" else (along, height)
            )
            cycles = (across - np.tan(np.radians(mark.slant)) * lengthwise - mark.shift) / mark.size
        if not mark.fins:
            weight[off_fins:] = 0
        used = weight > 0.01
        fields = (values[used].astype(np.float32) for values in (weight, cycles))
        layers.append(MarkingLayer(mark, index[used], points[used], *fields))
    return layers


def _is_unpaired_fin(tile: Tile) -> bool:
    """A flatfish's fringe counts, though it is built as a pair."""
    source = tile.part.source
    return isinstance(source, Fin) and (source.on != "flanks" or source.spread == 0)


def _from_spot(mark: Mark, place: np.ndarray, trunk: Trunk) -> np.ndarray:
    """Distance in the side view from (N, 3) places to the centre of a spot, in its diameters."""
    along = np.mean(mark.along)
    centre, half_height, _ = section(trunk, np.array(along))
    height = centre + np.mean(mark.level) * half_height
    return np.hypot(place[:, 0] - along, place[:, 2] - height) / mark.size


def paint(rgba: np.ndarray, layer: MarkingLayer, noise: Noise, contrast: float) -> None:
    """Add one individual's version of a mark to `rgba`, (H × W, 4) float32."""
    mark = layer.mark
    weight = layer.weight * _coverage(layer, noise) * (1 if mark.kind == "patch" else contrast)
    pigment = np.array(mark.colour if mark.sheen is None else (*mark.colour, mark.sheen))
    _blend(rgba, layer.index, weight.astype(np.float32), pigment)


def _coverage(layer: MarkingLayer, noise: Noise) -> np.ndarray:
    """(N,) from 0 to 1: where the pigment lies."""
    mark, points = layer.mark, layer.points
    if mark.kind == "patch":  # its depth is the individual's
        return np.clip(0.8 + mark.irregularity * noise(np.zeros((1, 3)), 1.0), 0, 1)
    if mark.kind in ("stripes", "bars"):
        cycles = layer.cycles + 0.3 * mark.irregularity * noise(points, 5 * mark.size)
        distance = 2 * np.abs(cycles - np.rint(cycles))
        reach = mark.cover * (1 + 0.8 * mark.irregularity * noise(points, 1.5 * mark.size))
        return 1 - ramp(distance, reach, 2 * mark.softness)
    if mark.kind == "spot":
        distance = layer.cycles + 0.15 * mark.irregularity * noise(points, mark.size)
        return 1 - ramp(distance, 0.5, mark.softness)
    if mark.kind == "dots":
        shift = 10 * noise(np.zeros((1, 3)), 1.0)
        distance = cell_distance(points / mark.size + shift * (1, 0.7, 0.3))
        radius = (mark.cover * 3 / (4 * np.pi)) ** (1 / 3)  # of balls that fill this share
        return 1 - ramp(distance, radius, mark.softness)
    field = noise(points, mark.size)
    if mark.irregularity:
        field += mark.irregularity * noise(points, mark.size / 2.5)
        field /= np.hypot(1, mark.irregularity)
    if mark.kind == "veins":
        return 1 - ramp(np.abs(field), ndtri(0.5 + mark.cover / 2), 2 * mark.softness)
    return ramp(field, ndtri(1 - mark.cover), 4 * mark.softness)


def _within(values: np.ndarray, span: tuple[float, float], fade: float) -> np.ndarray:
    return ramp(values, span[0], fade) * (1 - ramp(values, span[1], fade))


@fast_kernel
def _blend(rgba: np.ndarray, index: np.ndarray, weight: np.ndarray, pigment: np.ndarray) -> None:
    for n in range(len(index)):
        for channel in range(len(pigment)):
            rgba[index[n], channel] += weight[n] * (pigment[channel] - rgba[index[n], channel])
