"""How the animals of a scene move."""

from pathlib import Path

from synth.scene.base import Fraction, Settings


class Behaviour(Settings):
    """The rules of swimming."""

    occlusion: Fraction | dict[str, Fraction] | None = None
    """The occlusion level to steer for, overall or per camera."""
    replay: Path | None = None
    """Recorded 3D tracks to follow in place of the rules."""
