"""Where a scene happens: a tank, or the open sea."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, model_validator

from synth.scene.base import Colour, Fraction, NonNegative, Point, Positive, SceneModel

Wall = Literal["left", "right", "back", "front", "floor"]
"""The planes x = 0, x = size[0], y = 0, y = size[1] and z = size[2] of a box."""


class Wells(SceneModel):
    """Round wells in a grid that fills a box. Animals get a well each, in random order, and share
    only when all are taken. The walls darken the floor, and neither hide nor refract an animal."""

    grid: tuple[Annotated[int, Field(ge=1, le=64)], Annotated[int, Field(ge=1, le=64)]] = (12, 8)
    """Columns and rows."""
    diameter: Positive = 0.64
    """Inside a well, cm."""
    darkness: Fraction = 0.6
    """Share of the light that is lost by a ray through a well's wall."""


class Tank(SceneModel):
    """An aquarium. The water fills the space from the origin to `size`."""

    shape: Literal["box", "cylinder"] = "box"
    """A cylinder stands upright inside the box that `size` spans."""
    size: tuple[Positive, Positive, Positive] = (29.0, 29.0, 15.0)
    """Width (x), length (y) and depth (z) of the water, cm."""
    rim: NonNegative = 5.0
    """Height of the walls above the water, cm."""
    glass: NonNegative = 0.5
    """Thickness of the walls, cm."""
    glass_index: Annotated[float, Field(ge=1, le=3)] = 1.52
    """Refractive index of the walls."""
    lined: tuple[Wall, ...] = ("floor",)
    """Walls covered inside by a matt sheet, which hides what is behind and mirrors little.
    Any side wall lines the whole of a cylinder."""
    wall_colour: Colour = (0.66, 0.67, 0.65)
    """Colour of lined walls."""
    floor_colour: Colour = (0.66, 0.66, 0.68)
    """Colour of a lined floor."""
    room_colour: Colour = (0.6, 0.6, 0.6)
    """Colour of the surroundings, seen through bare glass."""
    seam: NonNegative = 0.4
    """Width of the silicone along the joints, cm."""
    stains: Fraction = 0.05
    """Contrast of the blotches and scratches on linings."""
    gravel: NonNegative = 0.0
    """Grain size of gravel on the floor, cm; 0 for none."""
    reflections: bool = True
    """Whether walls and surface mirror the tank and its fish."""
    wells: Wells | None = None
    """Makes the tank a well plate."""

    @model_validator(mode="after")
    def _round(self) -> "Tank":
        if self.shape == "cylinder" and self.size[0] != self.size[1]:
            raise ValueError("a cylinder's first two sizes are its diameter: make them equal")
        if self.wells is not None:
            pitch = min(side / n for side, n in zip(self.size, self.wells.grid, strict=False))
            if self.shape != "box" or self.wells.diameter > pitch:
                raise ValueError(f"wells need a box, and here a diameter of at most {pitch:g}")
        return self


class Sea(SceneModel):
    """Open water over a flat seabed."""

    depth: Positive = 900.0
    """The z of the seabed, cm."""
    low: Point = (-120.0, 25.0, 830.0)
    """Corner with the smallest x, y and z of the region that animals keep to, cm."""
    high: Point = (120.0, 160.0, 900.0)
    """The opposite corner, cm. Make the region wider than the view, and fish come and go."""
    turbidity: bool = True
    """Off makes the water clear: no attenuation, backscatter or forward scatter."""
    background: bool = True
    """Off replaces the seabed, rocks and weed by the plain colour of the water."""
    distractors: bool = True
    """Off removes particles and bubbles."""
    bed_colour: Colour = (0.5, 0.48, 0.4)
    """Mean colour of the seabed."""
    rocks: Annotated[int, Field(ge=0, le=1000)] = 0
    """Number of rocks in the region."""
    rock_size: Positive = 12.0
    """Typical width of a rock, cm."""
    blocks: Annotated[int, Field(ge=0, le=20)] = 0
    """Number of concrete blocks with test charts, about twice as wide as the rocks."""
    weeds: Annotated[int, Field(ge=0, le=1000)] = 0
    """Number of swaying tufts of weed."""
    weed_height: Positive = 20.0
    """Typical height of a tuft, cm."""
    footage: Path | None = None
    """An image or video shown behind the animals in place of the seabed."""
    footage_start: Annotated[int, Field(ge=1)] = 1
    """The frame of a video to start at, counting on from its first again past its end."""
    footage_fit: Literal["stretch", "crop"] = "stretch"
    """Footage of another shape than the picture is stretched to it, or cropped about its centre."""
    backdrops: Path | None = None
    """A folder of pictures and videos without fish. Each sequence draws one of them, cropped, and
    a start in it, and records these as its `footage`."""

    @model_validator(mode="after")
    def _ordered(self) -> "Sea":
        if any(low >= high for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("each coordinate of low must be below that of high")
        if self.low[2] < 0 or self.high[2] > self.depth:
            raise ValueError("the z of low and high must lie between 0 and depth")
        return self


class Habitat(SceneModel):
    """Ground, rocks, plants and structures drawn from the seed, in place of the plain seabed or
    on a tank's floor. In the sea they are laid out over what the cameras see."""

    kind: str
    """reef, rock, kelp, seagrass, mangrove, sand, river, harbour, net-pen, open-water or
    public-aquarium; or, meant for a tank, planted-aquarium, gravel, tub or dish."""
    density: Annotated[float, Field(ge=0, le=4)] = 1.0
    """Factor on the number of rocks, plants and corals."""
    decoys: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Factor on the number of leaves, blades and lumps that look like fish."""
    scale: Annotated[float, Field(ge=0.2, le=5)] = 1.0
    """Factor on their sizes. In a tank less than a metre deep they also shrink with its depth."""
    sway: Annotated[float, Field(ge=0, le=3)] = 1.0
    """Factor on how far plants sway. At 0 a still camera traces the habitat only once."""
    ground_colour: Colour | None = None
    """Colour of the ground; drawn from the seed if left out."""


class Rock(SceneModel):
    """A rock at a chosen place. It hides what is behind it, and animals swim around it."""

    centre: Point
    """Its centre, cm."""
    size: tuple[Positive, Positive, Positive]
    """Its extent along x, y and z before it is turned, cm."""
    kind: Literal["stone", "block"] = "stone"
    """A rounded stone, or a concrete block with a test chart on the side that faces +y."""
    turn: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Turn about the vertical, from +x toward +y, degrees."""
