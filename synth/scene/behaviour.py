"""How the animals of a scene move."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from synth.scene.base import Fraction, Settings

Weight = Annotated[float, Field(ge=0, le=100)]
"""The pull of one rule, against a pull of 1 to keep the present heading."""
Lengths = Annotated[float, Field(ge=0, le=100)]


class Behaviour(Settings):
    """The rules of swimming. The defaults are fitted to the labelled zebrafish of 3D-ZeF."""

    speed: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Factor on each species' own speed."""
    separation: Weight = 1.5
    """Turning away from animals that are closer than `spacing`."""
    cohesion: Weight = 0.9
    """Turning toward the nearest fish of the same group."""
    alignment: Weight = 0.5
    """Taking their heading. About 0.5 gives a loose shoal, and 3 a school."""
    leader: Weight = 0.2
    """Making for the spot ahead of the neighbour whose heading is most like its own."""
    spacing: Lengths = 1.0
    """Distance that a fish likes to keep from others, body lengths."""
    sight: Lengths = 12.0
    """Distance up to which it heeds others, body lengths."""
    wander: Annotated[float, Field(ge=0, le=180)] = 35.0
    """Standard deviation of the random turn with which a burst starts, degrees."""
    wall_following: Weight = 0.4
    """Turning toward the nearest wall of a tank, to swim along it."""
    wall_distance: Lengths = 0.3
    """How far ahead a slow fish looks for walls, rocks and ports, body lengths."""
    depth: Fraction = 0.6
    """Preferred depth, from 0 at the top of the water or region to 1 at its bottom."""
    depth_preference: Weight = 0.6
    """Turning toward that depth."""
    lamp_attraction: Weight = 0.0
    """Turning toward the beam of the lamp, if there is one."""
    variation: Annotated[float, Field(ge=0, le=0.5)] = 0.12
    """Relative standard deviation between individuals of speed, burst rate and sociability."""
    startles: Annotated[float, Field(ge=0, le=60)] = 0.2
    """Sudden escapes of each fish in a minute, besides those it catches from its neighbours."""
    occlusion: Fraction | dict[str, Fraction] | None = None
    """The occlusion level to steer for, overall or per camera."""
    replay: Path | None = None
    """Recorded 3D tracks to follow in place of the rules."""
