"""The kinds of habitat, found as the modules of `synth.habitats.kinds`, and a scene's own."""

import importlib
import pkgutil
from functools import cache, lru_cache

import numpy as np

from synth.habitats import kinds
from synth.habitats.geometry import HabitatGeometry
from synth.habitats.site import Site
from synth.scene.base import Colour
from synth.scene.scene import Scene
from tracking.errors import ShoalError, suggest
from tracking.geometry.vectors import as_vector

_DECISIVE = {"seed", "tank", "sea", "habitat", "water", "cameras", "rig"}
_MOST_COLOURS = 3


@cache
def habitat_kinds() -> list[str]:
    """The names that `habitat.kind` takes."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(kinds.__path__)]


def habitat_of(scene: Scene) -> HabitatGeometry | None:
    """The scene's habitat; None if it has none, or its sea's background is off or replaced."""
    sea = scene.sea
    if scene.habitat is None or (sea is not None and (not sea.background or sea.footage)):
        return None
    if (kind := scene.habitat.kind) not in (known := habitat_kinds()):
        raise ShoalError(f"habitat.kind: there is no habitat '{kind}'. {suggest(kind, known)}")
    return _built(scene.model_dump_json(include=_DECISIVE))


def habitat_colours(scene: Scene) -> list[Colour]:
    """For camouflage, the colours of the habitat's parts with most faces, or the bare ground's."""
    if (habitat := habitat_of(scene)) is not None and habitat.meshes:
        faces = np.bincount(np.concatenate([mesh.material for mesh in habitat.meshes]))
        largest = np.argsort(-faces, kind="stable")[:_MOST_COLOURS]
        return [as_vector(colour.clip(0, 1)) for colour in habitat.materials["colour"][largest]]
    if scene.sea is not None:
        return [scene.sea.bed_colour]
    assert scene.tank is not None
    return [scene.tank.floor_colour]


@lru_cache(maxsize=2)
def _built(settings: str) -> HabitatGeometry:
    """Bodies, behaviour and rendering each ask for the habitat, which is built once."""
    site = Site(Scene.model_validate_json(settings))
    importlib.import_module(f"{kinds.__name__}.{site.settings.kind.replace('-', '_')}").build(site)
    return site.finish()
