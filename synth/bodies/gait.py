"""Burst-and-coast parameters of a species, in body lengths and seconds."""

from typing import Annotated, Literal

from pydantic import Field

from synth.scene.base import SceneModel


class Gait(SceneModel):
    """Bursts of effort with a coast after each. The defaults are the zebrafish's.

    Speed, burst rate, coasting and turning are fitted to the labelled 3D-ZeF tracks, and the
    escape speed is that of Bengtson and Pedersen (2017). The tail beat is an assumption.
    """

    kind: Literal["swimmer", "crawler", "drifter", "sitter"] = "swimmer"
    """A swimmer bends and schools; a crawler walks on the bottom; a drifter pulses upward, snout
    first, sinks and goes with the current; a sitter creeps on the bottom and never takes fright."""
    speed: Annotated[float, Field(ge=0, le=20)] = 1.9
    """Mean speed, lengths a second."""
    escape_speed: Annotated[float, Field(ge=0, le=40)] = 22.0
    """Peak speed when startled, lengths a second."""
    burst_rate: Annotated[float, Field(ge=0.01, le=10)] = 2.5
    """Bursts a second."""
    burst_share: Annotated[float, Field(ge=0.05, le=1)] = 0.28
    """Share of the time spent in bursts; 1 for an animal that never coasts."""
    coast_time: Annotated[float, Field(ge=0.02, le=100)] = 0.42
    """Time in which a coast loses 63% of its speed, s."""
    turn_rate: Annotated[float, Field(gt=0, le=3000)] = 900.0
    """Fastest turn when not startled, degrees a second."""
    pitch: Annotated[float, Field(ge=0, le=60)] = 40.0
    """A swimmer's steepest climb or dive, degrees."""
    beat_rate: Annotated[float, Field(ge=0, le=30)] = 11.0
    """Cycles of tail, legs or bell a second in an ordinary burst."""
    beat_amplitude: Annotated[float, Field(ge=0, le=0.25)] = 0.09
    """Swing of a swimmer's tail tip to either side in an ordinary burst, lengths."""
    sideways: bool = False
    """Whether a crawler walks to its side, as a crab does."""
