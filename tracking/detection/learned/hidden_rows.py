"""Interpolates `hidden` rows, px, for an animal that is briefly behind another."""

import numpy as np
import pandas as pd

from tracking.detections import MOTION_COLUMNS
from tracking.linking.gap_filling import interpolate_gaps
from tracking.tables import BOX_COLUMNS

# Assumptions.
_CONFIDENCE = 0.2  # of such a row, which is below that of any detection
_DROPOUT = 2  # frames for which an animal may be missed with nothing in front of it
_PLACE = ["x", "y", *BOX_COLUMNS]


def hidden_between(earlier: pd.DataFrame, later: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """Rows on the straight line between pairs of rows, where the box meets one of those `seen`."""
    gap = later["frame"].to_numpy() - earlier["frame"].to_numpy()
    pace = (later[BOX_COLUMNS].to_numpy() - earlier[BOX_COLUMNS].to_numpy()) / gap[:, None]
    earlier = earlier[["frame", "class", *_PLACE]].assign(missed=gap - 1)
    earlier[MOTION_COLUMNS] = -(pace[:, :2] + pace[:, 2:] / 2)
    rows = interpolate_gaps(earlier, later, _PLACE)
    across = rows["x"] - rows["left"] - rows["width"] / 2
    down = rows["y"] - rows["top"] - rows["height"] / 2
    rows = rows.assign(angle=np.degrees(np.arctan2(down, across)), confidence=_CONFIDENCE, hidden=1)
    rows = rows[(rows["missed"] <= _DROPOUT) | _covered(rows, seen)]
    return rows.reindex(columns=seen.columns).astype(seen.dtypes)


def _covered(rows: pd.DataFrame, seen: pd.DataFrame) -> np.ndarray:
    pairs = rows.join(seen.set_index("frame")[list(BOX_COLUMNS)].add_suffix("_"), "frame")
    meeting = pairs.query(
        "left < left_ + width_ and left_ < left + width and "
        "top < top_ + height_ and top_ < top + height"
    )
    return rows.index.isin(meeting.index)
