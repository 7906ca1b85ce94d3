"""The individuals of a scene, with log-normal length (cm), girth and tint, and own markings."""

from dataclasses import replace
from itertools import cycle, islice

import cv2
import numpy as np

from synth.bodies.anatomy import body_parts
from synth.bodies.atlas import texel_count
from synth.bodies.body import Body
from synth.bodies.catalogue import species_in
from synth.bodies.markings import Noise, paint
from synth.bodies.noise import solid_noise
from synth.bodies.photo_skin import photo_templates
from synth.bodies.species import Species
from synth.bodies.template import Template, build_template
from synth.scene.animals import Group
from synth.scene.scene import Scene
from synth.streams import random_stream

_SCENE_TEXELS = 40_000_000  # 160 MB, above which every skin is made coarser
_SKIN_TEXELS = 3_000_000  # and likewise for one skin
_OUTLIER = 2.5  # standard deviations beyond which no individual lies
_MOST_RATIO = 2.5  # nor does any differ from the mean by a larger factor


def make_individuals(scene: Scene) -> list[Body]:
    """Every animal of a scene, in order of id. An animal does not change when others are added.

    Only the resolution of skins does: it falls in a crowd, so that memory stays bounded.
    """
    kinds = species_in(scene)
    pairs = zip(kinds, scene.groups, strict=True)
    texels = np.array([_texels(species) if group.count else 1 for species, group in pairs])
    allowed = np.minimum(texels, _SKIN_TEXELS)
    total = allowed @ [group.count for group in scene.groups]
    detail = np.sqrt(allowed / texels * _SCENE_TEXELS / max(total, _SCENE_TEXELS))
    bodies = []
    names = ["", *scene.animals]
    for name, group, species, share in zip(names, scene.groups, kinds, detail, strict=True):
        if group.count:
            templates = _templates(species, species.texture * share, group.pattern)
            turns = islice(cycle(templates), scene.seed % len(templates), None)
            bodies += [
                _individual(species, next(turns), group, scene.seed, (name, number))
                for number in range(group.count)
            ]
    return bodies


def _texels(species: Species) -> int:
    if species.mesh is not None:
        return species.texture**2
    return texel_count(body_parts(species), species.texture)


def _templates(species: Species, density: float, contrast: float) -> list[Template]:
    if species.mesh is None:
        return photo_templates(build_template(species, density, contrast), species, density)
    from synth.bodies.imported import import_template  # trimesh is slow to import

    return [import_template(species, round(density))]


def _individual(
    species: Species, template: Template, group: Group, seed: int, who: tuple[str, int]
) -> Body:
    rng = random_stream(seed, "appearance", *who)
    scores = group.variation * rng.normal(size=8).clip(-_OUTLIER, _OUTLIER)
    size, girth, width, pattern, brightness, *hue = scores
    spread = species.spread
    length = (group.length or species.length) * _ratio(spread.length * size)
    wide = _ratio(spread.girth * (girth + width / 2)) / group.slenderness
    high = _ratio(spread.girth * girth) / group.slenderness
    tint = [
        factor * _ratio(spread.tint * (brightness + own / 4))
        for factor, own in zip(group.tint, hue, strict=True)
    ]
    noise = _noise(rng, random_stream(seed, "shared pattern", who[0]), group.variation)
    contrast = group.pattern * _ratio(spread.pattern * pattern)
    skin = replace(template.skin, texture=_texture(template, noise, contrast, tint))
    return Body(species, template.shape, skin, length, (wide, high))


def _ratio(logarithm: float) -> float:
    return float(np.clip(np.exp(logarithm), 1 / _MOST_RATIO, _MOST_RATIO))


def _noise(own: np.random.Generator, shared: np.random.Generator, variation: float) -> Noise:
    """Fields of which the share `variation` is the individual's, and the rest its group's."""

    def noise(points: np.ndarray, size: float) -> np.ndarray:
        field = solid_noise(points, size, own)
        if variation >= 1:
            return field
        return variation * field + (1 - variation**2) ** 0.5 * solid_noise(points, size, shared)

    return noise


def _texture(template: Template, noise: Noise, contrast: float, tint: list[float]) -> np.ndarray:
    ground = template.skin.texture
    rgba = ground.reshape(-1, 4) * np.float32(1 / 255)
    for layer in template.layers:
        paint(rgba, layer, noise, contrast)
    if template.relief is not None:
        rgba *= template.relief
    scale = tuple(255 * factor for factor in (*tint, 1.0))
    return cv2.multiply(rgba.reshape(ground.shape), scale, dtype=cv2.CV_8U)
