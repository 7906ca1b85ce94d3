"""What a detector is given."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tracking.formats.footage import Footage
from tracking.geometry.camera import Camera
from tracking.settings import Settings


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
    """

    name: str = "main"
    fps: float = 30.0
    fish: int | None = None
    region: np.ndarray | None = None
    camera: Camera | None = None
    settings: Settings = field(default_factory=Settings)


Detector = Callable[[Footage, DetectorOptions], pd.DataFrame]
"""Gives one row per fish and frame, as `tracking.detections` declares it."""
