"""A tracker's inputs, and its signature."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from tracking.geometry.rig import Rig
from tracking.settings import Settings
from tracking.tables import Tracks


@dataclass(frozen=True, eq=False)
class Observations:
    """Everything a tracker may know about a recording.

    Attributes:
        detections: Per camera name, a table as `tracking.detections` declares it.
        frames: The number of the last frame.
        fps: Frames a second.
        rig: The calibration; needed for 3D tracks.
        fish: How many fish there are, where that is known and constant.
        settings: What the user has set.
        sizes: Per camera whose whole picture was searched for fish, its width and height, px.
    """

    detections: dict[str, pd.DataFrame]
    frames: int
    fps: float
    rig: Rig | None = None
    fish: int | None = None
    settings: Settings = field(default_factory=Settings)
    sizes: dict[str, tuple[int, int]] = field(default_factory=dict)


Tracker = Callable[[Observations], Tracks]
