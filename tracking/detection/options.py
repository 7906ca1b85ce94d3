"""A detector's inputs besides the frames, and its signature."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tracking.formats.footage import Footage
from tracking.geometry.camera import Camera
from tracking.settings import Settings
from tracking.tables import BOX_COLUMNS

# Assumptions: the times between appearance descriptors, and between updates of the background.
_DESCRIPTOR_SECONDS, _UPDATE_SECONDS = 1 / 8, 1.0


@dataclass(frozen=True, eq=False)
class DetectorOptions:
    """Everything a detector may know besides the pixels.

    Attributes:
        name: The camera's name.
        fps: Frames a second.
        fish: How many fish there are, where that is known and constant.
        region: Corners (K, 2) of the polygon to look in, px; None for the whole picture.
        camera: The camera's calibration, if there is one.
        settings: What the user has set.
        in_3d: Whether the detections are to be tracked together with another camera's.
    """

    name: str = "main"
    fps: float = 30.0
    fish: int | None = None
    region: np.ndarray | None = None
    camera: Camera | None = None
    settings: Settings = field(default_factory=Settings)
    in_3d: bool = False

    def frames_in(self, seconds: float) -> int:
        """A time as a whole number of frames, at least one."""
        return max(1, round(seconds * self.fps))

    def describes(self, frame: int) -> bool:
        """Whether appearance descriptors are taken in a frame."""
        return self.settings.use_appearance and frame % self.frames_in(_DESCRIPTOR_SECONDS) == 0

    def background_rate(self, frame: int, time_constant: float) -> float:
        """The background's learning rate in a frame, mostly 0, given a default time constant, s."""
        seconds = self.settings.background_time_constant or time_constant
        return 0.0 if frame % self.frames_in(_UPDATE_SECONDS) else _UPDATE_SECONDS / seconds


Detector = Callable[[Footage, DetectorOptions], pd.DataFrame]
"""Gives one row per fish and frame, as `tracking.detections` declares it."""
PictureDetector = Callable[[np.ndarray, float], pd.DataFrame]
"""Gives `PICTURE_COLUMNS` for the fish in one RGB picture, from a least confidence on."""
PICTURE_COLUMNS = ["x", "y", "confidence", *BOX_COLUMNS]
