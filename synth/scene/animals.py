"""Who is in a scene."""

from typing import Annotated

from pydantic import Field

from synth.scene.base import Positive, Settings

MAX_ANIMALS = 5000


class Group(Settings):
    """Animals of one species."""

    species: str = "zebrafish"
    """A built-in species, or the path of a species file or a mesh."""
    count: Annotated[int, Field(ge=0, le=MAX_ANIMALS)] = 5
    """How many."""
    length: Positive | None = None
    """Mean length from snout to tail tip, cm; the species' own if left out."""
