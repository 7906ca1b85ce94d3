"""The texture that a species' individuals share, from 0 to 1: countershading, eyes and fins."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from synth.bodies.anatomy import section
from synth.bodies.atlas import Atlas, Tile
from synth.bodies.skin_relief import ramp
from synth.bodies.species import Eyes, Fin, Limb, Trunk

# All by eye from photographs.
_PUPIL = (0.02, 0.02, 0.03)
_PUPIL_SIZE = 0.55
_BELLY_LEVEL = -0.6
_BACK_SHEEN = 0.15  # of the flanks'
_CREASE = 0.004  # half width of the mouth and of the gill slit, lengths


def ground_colours(atlas: Atlas, trunk: Trunk, contrast: float) -> np.ndarray:
    """(H × W, 4) float32 from 0 to 1: the texture of an animal without marks.

    `contrast` is that of the stripes on its fins.
    """
    rgba = np.full((atlas.size[0] * atlas.size[1], 4), np.nan, np.float32)
    for tile in atlas.tiles:
        match tile.part.source:
            case Eyes() as eyes:
                rgba[tile.index] = _eye(tile, eyes, trunk)
            case Fin() as fin:
                rgba[tile.index] = _fin(tile, fin, trunk, contrast)
            case Limb(colour=tuple() as colour):
                rgba[tile.index] = (*colour, trunk.opacity if tile.part.sheet else trunk.sheen)
            case Limb():
                rgba[tile.index] = _countershading(tile, trunk)
            case Trunk():
                rgba[tile.index] = _countershading(tile, trunk)
                if trunk.mouth is None:
                    rgba[tile.index, :3] *= _creases(tile, trunk)[:, None]
    unused = np.isnan(rgba[:, 0]).reshape(atlas.size)
    nearest = distance_transform_edt(unused, return_distances=False, return_indices=True)
    return rgba[np.ravel_multi_index(tuple(nearest), atlas.size).ravel()]


def _mix(under: np.ndarray | tuple, over: np.ndarray | tuple, weight: np.ndarray) -> np.ndarray:
    return np.asarray(under) + weight[:, None] * (np.asarray(over) - np.asarray(under))


def _countershading(tile: Tile, trunk: Trunk) -> np.ndarray:
    belly = ramp(-tile.level, -_BELLY_LEVEL, 0.6)
    colour = _mix((*trunk.flank, trunk.sheen), (*trunk.belly, trunk.sheen), belly)
    back = ramp(tile.level, trunk.saddle, 0.6)
    colour = _mix(colour, (*trunk.back, trunk.sheen * _BACK_SHEEN), back)
    if tile.part.sheet:
        colour[:, 3] = trunk.opacity
    return colour


def _creases(tile: Tile, trunk: Trunk) -> np.ndarray:
    """Factor on the brightness that draws the mouth and the edge of the gill cover."""
    if trunk.gill is None:
        return np.ones(len(tile.index))
    along, _, height = tile.place.T
    slit = trunk.gill * (1 - 0.35 * (tile.level + 0.15) ** 2)
    gill = np.exp(-(((along - slit) / _CREASE) ** 2)) * ramp(-tile.level, -0.5, 0.3)
    lips = section(trunk, np.zeros(1))[0] - 0.5 * along
    mouth = np.exp(-(((height - lips) / _CREASE) ** 2)) * ramp(-along, -0.17 * trunk.gill, 0.02)
    return 1 - 0.25 * gill - 0.4 * mouth


def _eye(tile: Tile, eyes: Eyes, trunk: Trunk) -> np.ndarray:
    lid = (*(0.45 * np.array(trunk.back)), 0.2)
    colour = _mix((*eyes.iris, 0.8), lid, 0.85 * ramp(tile.level, 0.55, 0.5))  # dark from above
    colour = _mix(colour, lid, 0.7 * ramp(tile.outward, 0.95, 0.2))
    return _mix((*_PUPIL, 0.3), colour, ramp(tile.outward, _PUPIL_SIZE, 0.15))


def _fin(tile: Tile, fin: Fin, trunk: Trunk, contrast: float) -> np.ndarray:
    rays = np.cos(2 * np.pi * fin.rays * tile.across) if fin.rays else np.zeros(len(tile.index))
    clear = fin.opacity * (1 - fin.opacity)  # an opaque fin stays opaque
    colour = np.empty((len(rays), 4))
    colour[:, :3] = np.array(fin.colour) * (1 - fin.ray_contrast * rays[:, None])
    colour[:, 3] = fin.opacity + clear * (0.25 * rays + 0.8 * (0.5 - tile.outward))
    if fin.stripes is not None:
        along, _, height = tile.place.T
        centre, half_height, _ = section(trunk, along)
        origin = {"back": 1, "belly": -1}.get(fin.on, 0) * half_height + centre
        wave = np.cos(2 * np.pi * (height - origin) / fin.stripe_spacing)
        stripes = contrast * ramp(wave, 0.15, 1.0) * ramp(-tile.outward, -0.95, 0.4)
        if fin.on == "tail":  # the lobes' outer margins are plain
            stripes *= ramp(-np.abs(tile.across - 0.5), -0.42, 0.15)
        colour = _mix(colour, (*fin.stripes, fin.opacity + 1.3 * clear), stripes)
    if fin.margin is not None:
        band = ramp(tile.outward, 1 - fin.margin_width, 0.05 + fin.margin_width)
        colour = _mix(colour, (*fin.margin, fin.opacity + 1.3 * clear), band)
    if fin.on != "flanks":  # flesh runs out into the base
        share = {"back": 1.0, "tail": 0.5, "belly": 0.0}[fin.on]
        flesh = trunk.flank + share * np.subtract(trunk.back, trunk.flank)
        colour = _mix(colour, (*flesh, 1.0), 0.7 * ramp(-tile.outward, -0.2, 0.45))
    return np.clip(colour, 0, 1)
