"""The scene: everything that decides a sequence."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, model_validator

from synth.scene.animals import MAX_ANIMALS, Group
from synth.scene.background import Background
from synth.scene.base import Name, SceneModel
from synth.scene.behaviour import Behaviour
from synth.scene.camera_settings import CameraSettings
from synth.scene.environment import Habitat, Rock, Sea, Tank
from synth.scene.optics import Light, Sensor, Water

MAX_FRAMES = 10_000_000
MAX_CAMERAS = 32


class Scene(SceneModel):
    """A world, its animals and its cameras, as plain data. Lengths are in centimetres."""

    description: str = ""
    """One line on what the scene shows."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """Decides everything that is random."""
    frames: Annotated[int, Field(ge=1, le=MAX_FRAMES)] = 600
    """Length of the sequence."""
    fps: Annotated[float, Field(ge=0.1, le=2000)] = 60.0
    """Frames a second."""
    tank: Tank | None = None
    """The aquarium. A scene has either this or `sea`."""
    sea: Sea | None = None
    """Open water."""
    rocks: Annotated[tuple[Rock, ...], Field(max_length=1000)] = ()
    """Rocks at chosen places."""
    fish: Group = Group()
    """The main group of animals, whose count `--fish` sets."""
    animals: dict[Name, Group] = Field(default_factory=dict)
    """Further groups, by name."""
    behaviour: Behaviour = Behaviour()
    """How they move."""
    water: Water = Water()
    """The water."""
    light: Light = Light()
    """The light."""
    sensor: Sensor = Sensor()
    """The cameras' imaging."""
    cameras: Annotated[dict[Name, CameraSettings], Field(max_length=MAX_CAMERAS)] = Field(
        default_factory=dict
    )
    """The cameras, by name."""
    rig: Path | None = None
    """A calibrated rig whose cameras replace `cameras`."""
    habitat: Habitat | None = None
    """What the animals swim among."""
    backgrounds: dict[Name, Background] = Field(default_factory=dict)
    """By camera, a real picture in place of the rendered surroundings."""

    @model_validator(mode="after")
    def _complete(self) -> "Scene":
        if (self.tank is None) == (self.sea is None):
            raise ValueError("a scene needs exactly one of the tables [tank] and [sea]")
        if not self.cameras and self.rig is None:
            raise ValueError("a scene needs a camera: add a table such as [cameras.top]")
        if self.rig is None and (strays := sorted(set(self.backgrounds) - set(self.cameras))):
            raise ValueError(f"backgrounds.{strays[0]} names no camera: rename or remove it")
        if sum(group.count for group in self.groups) > MAX_ANIMALS:
            raise ValueError(f"a scene holds at most {MAX_ANIMALS} animals: lower the counts")
        rules = self.behaviour
        led = rules.replay or rules.framing or rules.encounters or rules.occlusion not in (None, {})
        if led and (rules.motionless or (self.tank and self.tank.wells)):
            raise ValueError(
                "animals in wells and motionless ones cannot be steered: leave out replay, "
                "framing, encounters and occlusion"
            )
        return self

    @property
    def groups(self) -> list[Group]:
        """All groups of animals, in the order of their ids."""
        return [self.fish, *self.animals.values()]

    @property
    def bounds(self) -> tuple[tuple[float, float, float], tuple[float, float, float]]:
        """Opposite corners of the box that the animals keep to, cm."""
        if self.sea is not None:
            return self.sea.low, self.sea.high
        assert self.tank is not None
        return (0.0, 0.0, 0.0), self.tank.size
