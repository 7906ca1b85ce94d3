"""Finding and reading species: built in, random, a user's species file, or a bare mesh."""

import re
from pathlib import Path

from pydantic import ValidationError

from synth.bodies.random_species import species_for_group
from synth.bodies.species import Species
from synth.resources import ASSETS
from synth.scene.animals import Group
from synth.scene.layers import Layer, read_toml
from synth.scene.messages import explain
from synth.scene.random_ranges import merge
from synth.scene.scene import Scene
from tracking.errors import ShoalError, suggest
from tracking.formats.text import require_file

RANDOM = "random"
MESH_SUFFIXES = (".glb", ".gltf", ".obj", ".ply")

_BUILT_IN = ASSETS / "species"
_BARE_MESH = {"length": 5.0, "texture": 512}  # files do not agree on a unit, so theirs is ignored


def species_names() -> list[str]:
    """The built-in species."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def species_in(scene: Scene) -> list[Species]:
    """The species of each of a scene's groups."""
    named = zip(["", *scene.animals], scene.groups, strict=True)
    return [_turned(_species_of(scene, name, group), group) for name, group in named]


def with_drawn_species(scene: Scene) -> Scene:
    """The scene with its random species written out, so that no later release draws others."""

    def recorded(name: str, group: Group) -> Group:
        if group.species != RANDOM or not group.count:
            return group
        drawn = _species_of(scene, name, group).model_dump(mode="json", exclude_defaults=True)
        return group.model_copy(update={"drawn": drawn})

    animals = {name: recorded(name, group) for name, group in scene.animals.items()}
    return scene.model_copy(update={"fish": recorded("", scene.fish), "animals": animals})


def _species_of(scene: Scene, name: str, group: Group) -> Species:
    """The species of the group `name`, which is "" for the main one."""
    key = f"animals.{name}" if name else "fish"
    if group.species != RANDOM:
        if group.body_plan or group.colour_scheme:
            key += ".body_plan" if group.body_plan else ".colour_scheme"
            raise ShoalError(f'{key} needs species = "random". Remove it, or set that.')
        return load_species(group.species)
    if group.drawn is None:
        return species_for_group(scene, name, group)
    try:
        return Species.model_validate(group.drawn | {"mesh": None, "photos": ()})
    except ValidationError as failure:
        problem = explain(failure, Species)[1]
        raise ShoalError(f"{key}.drawn: {problem} Remove it to draw again.") from None


def _turned(species: Species, group: Group) -> Species:
    """The species with the group's corrections to a mesh's orientation."""
    turned = group.model_dump(include={"forward", "up"}, exclude_none=True)
    if turned and species.mesh is None:
        raise ShoalError(
            f"forward and up turn a mesh, and the species '{species.name}' is none. Remove them."
        )
    species = species.model_copy(update=turned)
    if species.forward and species.up and species.forward[1] == species.up[1]:
        raise ShoalError(
            f"{species.mesh}: forward and up both lie along {species.up[1]}. Change one of them."
        )
    return species


def load_species(name: str) -> Species:
    """A built-in species by name, or the species in a TOML file or a mesh file."""
    path = Path(name)
    if not path.suffix:
        return _read(_built_in(name, ""))
    if path.suffix.lower() == ".toml":
        return _read(path)
    return Species(name=_name(path), mesh=_mesh(path, ""), **_BARE_MESH)  # type: ignore[arg-type]


def _read(path: Path) -> Species:
    layer = read_toml(path)
    values = {"name": _name(path), **layer.value}
    if "base" in values:
        values = merge(_base(layer, values.pop("base"), "mesh" in values), values)
    try:
        species = Species.model_validate(values)
    except ValidationError as failure:
        key, problem = explain(failure, Species)
        raise ShoalError(f"{layer.place(key)}: {problem}") from None
    if species.mesh is None:
        photos = tuple(require_file(layer.folder / each.expanduser()) for each in species.photos)
        return species.model_copy(update={"photos": photos}) if photos else species
    mesh = _mesh(layer.folder / species.mesh.expanduser(), f"{layer.place(('mesh',))}: ")
    return species.model_copy(update={"mesh": mesh})


def _base(layer: Layer, name: object, has_mesh: bool) -> dict:
    """The values of the built-in species that a file starts from. A mesh replaces its body."""
    values = read_toml(_built_in(str(name), f"{layer.place(('base',))}: ")).value
    replaced = ("trunk", "eyes", "fins", "limbs", "marks") if has_mesh else ()
    return {key: value for key, value in values.items() if key not in replaced}


def _built_in(name: str, place: str) -> Path:
    if name not in species_names():
        hint = suggest(name, species_names() if place else [*species_names(), RANDOM])
        raise ShoalError(f"{place}There is no built-in species '{name[:80]}'. {hint}")
    return _BUILT_IN / f"{name}.toml"


def _mesh(path: Path, place: str) -> Path:
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise ShoalError(
            f"{place}{path} is not a kind of file that Shoal reads. A mesh is one of "
            f"{', '.join(MESH_SUFFIXES)}, and a species file is .toml."
        )
    return require_file(path)


def _name(path: Path) -> str:
    """A file's name, made safe for tables and for other files' names."""
    return re.sub(r"[^\w-]+", "-", path.stem).strip("-")[:64] or "animal"
