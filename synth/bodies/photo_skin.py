"""Skins from photographs of a fish, by orthographic projection onto the body at rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from synth.bodies.anatomy import body_parts
from synth.bodies.atlas import assemble
from synth.bodies.species import Species
from synth.bodies.template import Template
from tracking.formats.images import read_image


def photo_templates(template: Template, species: Species, density: float) -> list[Template]:
    """The template in the colours of each of the species' photos, or alone if there are none."""
    if not species.photos:
        return [template]
    atlas = assemble(body_parts(species), density)
    places = np.full((*atlas.size, 3), np.nan)
    for tile in atlas.tiles:
        places.reshape(-1, 3)[tile.index] = tile.place
    unused = np.isnan(places[..., 0])
    nearest = distance_transform_edt(unused, return_distances=False, return_indices=True)
    along, right, up = np.moveaxis(places[tuple(nearest)], 2, 0)
    across = up if species.photos_from == "side" else right
    return [_painted(template, photo, along, across) for photo in species.photos]


def _painted(template: Template, path: Path, along: np.ndarray, across: np.ndarray) -> Template:
    photo = read_image(path)
    height, width = photo.shape[:2]
    pixels = [(height - 1) / 2 - across * width, along * width - 0.5]
    texture = template.skin.texture.copy()
    for channel in range(3):
        plane = photo[..., channel]
        texture[..., channel] = map_coordinates(plane, pixels, order=1, mode="nearest")
    return replace(template, skin=replace(template.skin, texture=texture), relief=None)
