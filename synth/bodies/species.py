"""What a species file holds. Sizes are fractions of the animal's length unless a unit is given."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, model_validator

from synth.bodies.gait import Gait
from synth.scene.animals import Axis
from synth.scene.base import Colour, Fraction, Name, Positive, SceneModel

Category = Literal["fish", "crab", "shrimp", "starfish", "small_fish", "jellyfish"]
CATEGORIES = {"fish": 1, "crab": 2, "shrimp": 3, "starfish": 4, "small_fish": 5, "jellyfish": 6}
"""BrackishMOT's class numbers."""

Offset = Annotated[float, Field(ge=-3, le=3)]
Size = Annotated[float, Field(ge=0.001, le=2)]
Level = Annotated[float, Field(ge=-1, le=1)]
"""Place around the trunk: -1 under the belly, 0 in the middle of the flank, 1 on the back."""


class Mouth(SceneModel):
    """The cleft between the jaws, seen from the side."""

    length: Size
    """How far along its corner is."""
    slope: Annotated[float, Field(ge=-30, le=70)] = 25.0
    """How steeply it falls toward that corner, degrees."""
    drop: Fraction = 0.0
    """How far below the tip of the snout it starts."""


class Trunk(SceneModel):
    """The body without fins or limbs: elliptical sections strung along the spine."""

    outline: Annotated[
        tuple[tuple[Fraction, Offset, Offset, Size], ...], Field(min_length=3, max_length=100)
    ]
    """Sections from front to rear: along, top, bottom, width. Heights count up from the spine."""
    back: Colour
    """Colour seen from above."""
    flank: Colour
    """Colour seen from the side."""
    belly: Colour
    """Colour seen from below."""
    saddle: Level = 0.6
    """Level at which the back's colour gives way to the flank's."""
    sheen: Fraction = 0.3
    """How much the flanks glint."""
    opacity: Fraction = 1.0
    """Below 1, the trunk is a translucent film, as a jellyfish's bell is."""
    gill: Fraction | None = None
    """How far along the gill cover ends. A trunk with gills also has a mouth."""
    pulse: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """Share by which its rear narrows and widens with the gait."""
    squareness: Annotated[float, Field(ge=0.7, le=6)] = 2.0
    """Exponent of the sections' superellipse: 1 is a rhombus, 2 an ellipse and 4 nearly a box."""
    undulation: Annotated[float, Field(ge=0, le=0.3)] = 0.0
    """How far its sides rise and fall in a wave with the gait, as a ray's wings do."""
    silver: Fraction = 0.0
    """How much the flanks mirror the water and its surface, so that they flash in a turn."""
    scales: Annotated[float, Field(ge=0.004, le=0.2)] | None = None
    """Distance between neighbouring scales, if they show."""
    scale_contrast: Fraction = 0.3
    """How dark the scales' edges are, and how much one scale differs from the next."""
    lateral_line: Level = 0.0
    """Contrast of the lateral line: negative if it is dark, positive if it is pale."""
    mouth: Mouth | None = None
    """With `gill`, gives the head lips, cheeks, nostrils and shaded gill covers."""
    gill_slits: Annotated[int, Field(ge=0, le=7)] = 0
    """Number of slits that such a head has in place of a gill cover."""

    @model_validator(mode="after")
    def _sound(self) -> "Trunk":
        if any(b[0] <= a[0] for a, b in pairwise(self.outline)):
            raise ValueError("the first number of each row of outline must exceed the one before")
        if any(top <= bottom for _, top, bottom, _ in self.outline):
            raise ValueError("in each row of outline, the top must lie above the bottom")
        return self


class Eyes(SceneModel):
    """A pair of eyes, level with the spine or on top of the head."""

    along: Annotated[float, Field(ge=0.01, le=0.9)]
    """Distance from the snout."""
    size: Size
    """Diameter."""
    iris: Colour = (0.75, 0.72, 0.6)
    """Colour around the pupil."""
    apart: Size | None = None
    """For eyes on top of the head, as a ray's are, the distance between them."""


class Fin(SceneModel):
    """A membrane between a base on the trunk and a free edge."""

    on: Literal["back", "belly", "tail", "flanks"]
    """Where it grows; `flanks` makes a pair."""
    base: tuple[Fraction, Fraction] | None = None
    """How far along the base starts and ends. A tail's base is the end of the trunk."""
    edge: Annotated[tuple[tuple[Offset, Offset], ...], Field(min_length=2, max_length=40)]
    """The free edge seen from the side, as along and height: front to rear, or top to bottom."""
    colour: Colour
    """Its colour."""
    opacity: Fraction = 0.4
    """Share of the light that it stops."""
    rays: Annotated[int, Field(ge=0, le=100)] = 10
    """Number of fin rays."""
    stripes: Colour | None = None
    """Colour of lengthwise stripes, if it has any."""
    stripe_spacing: Size = 0.035
    """Distance from one stripe to the next."""
    level: Level = -0.5
    """Where on the flanks a pair grows."""
    spread: Annotated[float, Field(ge=0, le=80)] = 30.0
    """Angle between a paired fin and the flank, or by which a horizontal pair droops, degrees."""
    flap: Annotated[float, Field(ge=-45, le=45)] = 0.0
    """Swing to either side with the gait, degrees."""
    horizontal: bool = False
    """Whether a tail or a pair lies flat. Its edge is then seen from above, as along and right."""
    margin: Colour | None = None
    """Colour of a band along the free edge, if it has one."""
    margin_width: Fraction = 0.2
    """Share of the rays' length that this band covers."""
    ray_contrast: Fraction = 0.06
    """How much darker the rays are than the membrane."""

    @model_validator(mode="after")
    def _rooted(self) -> "Fin":
        if self.on != "tail" and (self.base is None or self.base[0] >= self.base[1]):
            raise ValueError("a fin other than the tail needs base = [start, end], start first")
        return self


class Limb(SceneModel):
    """A leg, claw, arm, spine or tentacle: a tube that is mirrored unless it lies in the middle."""

    joints: Annotated[
        tuple[tuple[Offset, Offset, Offset, Size], ...], Field(min_length=2, max_length=20)
    ]
    """From root to tip: along, right, height, diameter."""
    colour: Colour | None = None
    """Its colour; if left out it has the trunk's colours and marks."""
    swing: tuple[Offset, Offset, Offset] = (0.0, 0.0, 0.0)
    """How far the tip moves with the gait: along, right, up."""
    lag: Fraction = 0.0
    """Delay of that swing, cycles. The left limb is half a cycle behind the right."""

    @model_validator(mode="after")
    def _extended(self) -> "Limb":
        if any(a[:3] == b[:3] for a, b in pairwise(self.joints)):
            raise ValueError("two successive joints are in the same place: remove one")
        return self


class Mark(SceneModel):
    """A layer of pigment, which falls differently on every flank of every individual."""

    kind: Literal["stripes", "bars", "blotches", "veins", "patch", "dots", "spot"]
    """Lengthwise stripes, upright bars, blotches, a net of winding lines, a wash, round dots, or
    one round spot in the middle of `along` and `level`."""
    colour: Colour
    """Its colour."""
    strength: Fraction = 1.0
    """How fully it covers what is beneath."""
    sheen: Fraction | None = None
    """How much it glints; as what is beneath if left out."""
    along: tuple[Offset, Offset] = (-3.0, 3.0)
    """The stretch of the body that bears it."""
    level: tuple[Level, Level] = (-1.0, 1.0)
    """The levels that bear it, from -1 (belly) to 1 (back)."""
    fade: Size = 0.05
    """Length over which it fades at the ends of that stretch."""
    size: Size = 0.04
    """Distance between neighbouring stripes, bars, blotches or dots, or a spot's diameter."""
    cover: Annotated[float, Field(ge=0.01, le=0.99)] = 0.5
    """Share of the skin that it covers."""
    shift: Offset = 0.0
    """Height of one stripe above the middle of the flank, or the place of one bar."""
    softness: Annotated[float, Field(ge=0.01, le=1)] = 0.2
    """Blur of its edges."""
    irregularity: Fraction = 0.2
    """How much stripes and bars wander, swell and break, and how ragged blotches are."""
    slant: Annotated[float, Field(ge=-60, le=60)] = 0.0
    """Angle by which stripes rise, or the tops of bars lean, toward the tail, degrees."""
    fins: bool = False
    """Whether it runs on over the unpaired fins."""


class Spread(SceneModel):
    """Standard deviations among individuals, as shares of the mean."""

    length: Annotated[float, Field(ge=0, le=0.5)] = 0.07
    """Of length."""
    girth: Annotated[float, Field(ge=0, le=0.3)] = 0.06
    """Of height and width at a given length."""
    tint: Annotated[float, Field(ge=0, le=0.5)] = 0.06
    """Of the skin's brightness. Its hue varies a quarter as much."""
    pattern: Annotated[float, Field(ge=0, le=0.5)] = 0.12
    """Of the contrast of marks, which a fish's mood changes too."""


class Species(SceneModel):
    """A kind of animal: either a `trunk` with what grows on it, or a `mesh`."""

    name: Name
    """Its name in the truth; the file's name if left out."""
    category: Category = "fish"
    """Its class among BrackishMOT's six."""
    length: Positive
    """Mean length from snout to tail tip, cm."""
    texture: Annotated[int, Field(ge=32, le=2048)] = 256
    """Pixels of skin along that length."""
    rigid: Annotated[float, Field(ge=0.1, le=0.9)] = 0.25
    """Share of a swimmer's length, from the snout, that does not bend."""
    spread: Spread = Spread()
    """How much individuals differ."""
    gait: Gait = Gait()
    """How it moves."""
    trunk: Trunk | None = None
    """The body."""
    eyes: Eyes | None = None
    """The eyes, between which lies the point that the truth follows."""
    fins: Annotated[tuple[Fin, ...], Field(max_length=20)] = ()
    """The fins."""
    limbs: Annotated[tuple[Limb, ...], Field(max_length=40)] = ()
    """The limbs."""
    marks: Annotated[tuple[Mark, ...], Field(max_length=20)] = ()
    """Layers of pigment, from the deepest up."""
    mesh: Path | None = None
    """A glTF, GLB, OBJ or PLY file that gives shape and skin, relative to the species file."""
    forward: Axis | None = None
    """The axis of that file that the snout points along; found from the shape if left out."""
    up: Axis | None = None
    """The axis that the back points along; found from the shape if left out."""
    head: Annotated[float, Field(ge=0.01, le=0.9)] = 0.08
    """For a mesh or an eyeless animal, how far along the point that the truth follows lies."""
    photos: Annotated[tuple[Path, ...], Field(max_length=100)] = ()
    """Pictures, relative to the species file, that individuals take their colours from in turn.
    In each the fish fills the width, snout to the left, with its spine at half the height."""
    photos_from: Literal["side", "above"] = "side"
    """Where those pictures see the fish from."""

    @model_validator(mode="after")
    def _one_shape(self) -> "Species":
        if (self.trunk is None) == (self.mesh is None):
            raise ValueError("a species needs exactly one of the table [trunk] and the key mesh")
        if self.mesh is not None and (self.eyes or self.fins or self.limbs or self.marks):
            raise ValueError("a mesh brings its own eyes, fins, limbs and marks: remove them")
        if self.mesh is not None and self.photos:
            raise ValueError("a mesh brings its own skin: remove photos")
        if self.mesh is None and (self.forward or self.up):
            raise ValueError("forward and up turn a mesh, and this species has none: remove them")
        return self

    @property
    def class_number(self) -> int:
        """BrackishMOT's number for its category."""
        return CATEGORIES[self.category]
