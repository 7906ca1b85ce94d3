"""Finding and reading species: built in, a user's species file, or a bare mesh."""

import re
from pathlib import Path

from pydantic import ValidationError

from synth.bodies.species import Species
from synth.resources import ASSETS
from synth.scene.animals import Group
from synth.scene.layers import Layer, read_toml
from synth.scene.messages import explain
from synth.scene.random_ranges import merge
from tracking.errors import ShoalError, suggest
from tracking.formats.text import require_file

MESH_SUFFIXES = (".glb", ".gltf", ".obj", ".ply")

_BUILT_IN = ASSETS / "species"
_BARE_MESH = {"length": 5.0, "texture": 512}  # files do not agree on a unit, so theirs is ignored


def species_names() -> list[str]:
    """The built-in species."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def species_of(group: Group) -> Species:
    """The species of a group, with the group's corrections to a mesh's orientation."""
    species = load_species(group.species)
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
        return species
    mesh = _mesh(layer.folder / species.mesh.expanduser(), f"{layer.place(('mesh',))}: ")
    return species.model_copy(update={"mesh": mesh})


def _base(layer: Layer, name: object, has_mesh: bool) -> dict:
    """The values of the built-in species that a file starts from. A mesh replaces its body."""
    values = read_toml(_built_in(str(name), f"{layer.place(('base',))}: ")).value
    replaced = ("trunk", "eyes", "fins", "limbs", "marks") if has_mesh else ()
    return {key: value for key, value in values.items() if key not in replaced}


def _built_in(name: str, place: str) -> Path:
    if name not in species_names():
        hint = suggest(name, species_names())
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
