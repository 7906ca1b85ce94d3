"""The scene keys of a group of animals. Lengths are in centimetres."""

from typing import Annotated, Any, Literal

from pydantic import Field

from synth.scene.base import Positive, SceneModel

MAX_ANIMALS = 5000

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
"""A direction in a mesh file's own coordinates."""
BodyPlan = Literal["fusiform", "deep", "eel", "flat", "boxy", "shark", "ray"]
ColourScheme = Literal["silver", "drab", "grey", "dark", "pale", "bright", "camouflage"]
Factor = Annotated[float, Field(ge=0, le=3)]


class Group(SceneModel):
    """Animals of one species."""

    species: str = "zebrafish"
    """A built-in species, the path of a species file or a mesh, or "random" for a species of fish
    that is drawn from the seed."""
    count: Annotated[int, Field(ge=0, le=MAX_ANIMALS)] = 5
    """How many."""
    length: Positive | None = None
    """Mean length from snout to tail tip, cm; the species' own if left out."""
    variation: Factor = 1.0
    """How much individuals differ in size, build, tint and pattern: 1 as in the species, 0 for
    identical animals."""
    tint: tuple[Factor, Factor, Factor] = (1.0, 1.0, 1.0)
    """Factors on the red, green and blue of the skin."""
    pattern: Factor = 1.0
    """Contrast of stripes, bars and blotches: 1 as in the species, 0 for a plain animal."""
    slenderness: Annotated[float, Field(ge=0.3, le=3)] = 1.0
    """Divides height and width: 2 makes an eel of a zebrafish, 0.6 a goldfish."""
    forward: Axis | None = None
    """For a mesh, the axis of its file that the snout points along; found from its shape if left
    out."""
    up: Axis | None = None
    """For a mesh, the axis that its back points along; found from its shape if left out."""
    body_plan: BodyPlan | None = None
    """The body plan of a random species; drawn too if left out."""
    colour_scheme: ColourScheme | None = None
    """The colours of a random species; drawn too if left out. Camouflage takes the habitat's."""
    drawn: dict[str, Any] | None = None
    """The random species that a sequence was made with, as the tables of a species file. Shoal
    writes it in sequence.json; "none" draws again."""
