"""Finding and reading species: built in, a user's species file, or a bare mesh."""

import tomllib

from synth.bodies.species import Species
from synth.resources import ASSETS
from tracking.errors import ShoalError, suggest

_BUILT_IN = ASSETS / "species"


def species_names() -> list[str]:
    """The built-in species."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_species(name: str) -> Species:
    """The species that a group's `species` setting names."""
    if name not in species_names():
        raise ShoalError(f"There is no species '{name}'. {suggest(name, species_names())}")
    return Species(name=name, **tomllib.loads((_BUILT_IN / f"{name}.toml").read_text("utf-8")))
