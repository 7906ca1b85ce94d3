"""How the animals of a scene move."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, model_validator

from synth.scene.base import Fraction, Name, Point, SceneModel

Weight = Annotated[float, Field(ge=0, le=100)]
"""The pull of one rule, against a pull of 1 to keep the present heading."""
Lengths = Annotated[float, Field(ge=0, le=100)]


class Encounter(SceneModel):
    """A meeting staged for a camera. The fish swim there by themselves, and then go free."""

    kind: Literal["crossing", "side-by-side", "turn-back", "hidden", "behind-rock"]
    """Two fish cross, swim abreast, or meet head on and turn back; one is hidden by the others
    in all views at once; or one passes behind a rock."""
    time: Annotated[float, Field(ge=0, le=1e8)]
    """The middle of the meeting, seconds after the first frame."""
    fish: Annotated[tuple[Annotated[int, Field(ge=1)], ...], Field(max_length=33)] = ()
    """The ids of those who take part; 1 and 2 if left out, or only 1 behind a rock."""
    angle: Annotated[float, Field(ge=5, le=180)] = 90.0
    """Between the headings of crossing fish as the camera sees them, degrees."""
    duration: Annotated[float, Field(ge=0.5, le=60)] = 1.5
    """How long the fish are held to their paths, s."""
    place: Point | None = None
    """Where they meet, cm; the middle of the water if left out."""
    camera: Name | None = None
    """For whose view; the first camera's if left out."""
    rock: Annotated[int, Field(ge=1)] = 1
    """Which of the scene's `rocks` to pass behind, counted from 1."""


class Framing(SceneModel):
    """Starts the animals in the first camera's view, clear of what would hide them and no farther
    than the water lets it see, and draws them back when they stray."""

    smallest: Annotated[float, Field(ge=0.001, le=2)] = 0.03
    """Least length of an animal over the picture's width. Each group draws its own length in the
    picture, and keeps to the distance that gives it, as far as there is room."""
    largest: Annotated[float, Field(ge=0.001, le=2)] = 0.3
    """The greatest such length."""
    together: Fraction = 0.4
    """Chance that a group starts as one school, and not spread over the picture."""
    near_cover: Fraction = 0.0
    """Chance that a group seeks places with ground, a solid or foliage close behind them."""

    @model_validator(mode="after")
    def _ordered(self) -> "Framing":
        if self.smallest > self.largest:
            raise ValueError("smallest must not exceed largest")
        return self


class Behaviour(SceneModel):
    """The rules of swimming. The defaults are fitted to the labelled zebrafish of 3D-ZeF."""

    speed: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Factor on each species' own speed."""
    separation: Weight = 1.2
    """Turning away from animals that are closer than `spacing`."""
    cohesion: Weight = 0.7
    """Turning toward the nearest fish of the same group."""
    alignment: Weight = 1.0
    """Taking their heading. Up to 1 gives a loose shoal; 3, with little `wander`, a school."""
    leader: Weight = 0.25
    """Making for the spot ahead of the neighbour whose heading is most like its own."""
    spacing: Lengths = 0.7
    """Distance that a fish likes to keep from others, body lengths."""
    sight: Lengths = 12.0
    """Distance up to which it heeds others, body lengths."""
    wander: Annotated[float, Field(ge=0, le=180)] = 50.0
    """Standard deviation of the random turn with which a burst starts, degrees."""
    wall_following: Weight = 0.85
    """Turning toward the nearest wall of a tank, to swim along it. Bare glass comes first."""
    glass_surfing: Fraction = 0.53
    """Chance that a fish at bare glass spends its next burst with its nose against it."""
    wall_distance: Lengths = 0.3
    """How far ahead a slow fish looks for walls, rocks and ports, body lengths."""
    depth: Fraction = 0.6
    """Preferred depth, from 0 at the top of the water or region to 1 at its bottom."""
    depth_preference: Weight = 0.25
    """Turning toward that depth."""
    lamp_attraction: Weight = 0.0
    """Turning toward the beam of the lamp, if there is one."""
    variation: Annotated[float, Field(ge=0, le=0.5)] = 0.12
    """Relative standard deviation between individuals of speed, burst rate and sociability."""
    startles: Annotated[float, Field(ge=0, le=60)] = 0.2
    """Sudden escapes of each fish in a minute, besides those it catches from its neighbours."""
    chases: Annotated[float, Field(ge=0, le=600)] = 0.0
    """Times a minute that a fish sets out to swim along a neighbour, if one is near."""
    chase_time: Annotated[float, Field(ge=0.1, le=600)] = 1.5
    """Mean length of such a chase, s."""
    motionless: Fraction = 0.0
    """Share of the animals that never swim."""
    occlusion: Fraction | dict[str, Fraction] | None = None
    """The occlusion level to steer for, overall or per camera."""
    occlusion_length: Annotated[float, Field(ge=0.05, le=10)] | None = None
    """The mean length of an occlusion (OL) to steer for at that level, over all cameras that have
    a level, s. It is met within 15%."""
    encounters: Annotated[tuple[Encounter, ...], Field(max_length=1000)] = ()
    """Scripted meetings."""
    replay: Path | None = None
    """Recorded 3D tracks to follow in place of the rules."""
    framing: Framing | None = None
    """Keeps the animals in view, for training pictures."""
