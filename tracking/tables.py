"""Detections and tracks, as tables.

Frames and ids start at 1. Pixels follow OpenCV: (0, 0) is the centre of the top-left pixel, so
a box around that pixel alone has left = top = -0.5 and width = height = 1.
"""

from dataclasses import dataclass, field

import pandas as pd

MAX_FRAME = 100_000_000
"""The highest frame number: 19 days at 60 frames a second."""
BOX_COLUMNS = ["left", "top", "width", "height"]
DETECTION_COLUMNS = ["frame", "x", "y", "confidence"]
"""How a table of detections starts; `tracking.detections` declares the rest."""
VIEW_COLUMNS = ["frame", "id", "x", "y", *BOX_COLUMNS]
"""How one camera's tracks start. The box is NaN where only the head is known."""
WORLD_COLUMNS = ["frame", "id", "x", "y", "z"]
"""How 3D tracks start, in centimetres."""
SOURCES = ["interpolated", "one_view", "all_views"]
"""The values of a result's `source` column. In 3D, by how many cameras saw the fish: 0, 1, more."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """Who was where: a tracker's result, or the truth. A missing position is a missing row.

    Attributes:
        world: 3D tracks, starting `frame,id,x,y,z`; None with a single camera.
        views: Per camera name, tracks starting `frame,id,x,y,left,top,width,height`.
        notes: What the tracker found out on the way, as values that JSON can hold.
    """

    world: pd.DataFrame | None = None
    views: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: dict[str, object] = field(default_factory=dict)
