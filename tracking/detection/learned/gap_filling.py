"""Rows for an animal that was seen shortly before and after, and is behind another in between."""

import numpy as np
import pandas as pd

from tracking.detections import MOTION_COLUMNS
from tracking.linking.min_cost_flow import ranks
from tracking.tables import BOX_COLUMNS

# Assumptions.
_CONFIDENCE = 0.2  # of such a row, which is below that of any detection
_DROPOUT = 2  # frames for which an animal may be missed with nothing in front of it
_PLACE = ["x", "y", *BOX_COLUMNS]


def hidden_between(earlier: pd.DataFrame, later: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """Rows on the straight line between pairs of rows, where the box meets one of those `seen`."""
    missed = later["frame"].to_numpy() - earlier["frame"].to_numpy() - 1
    pair = np.repeat(np.arange(len(missed)), missed)
    steps = 1 + ranks(missed)
    rows = earlier[["frame", "class", *_PLACE]].iloc[pair].reset_index(drop=True)
    pace = (later[_PLACE].to_numpy()[pair] - rows[_PLACE].to_numpy()) / (missed[pair, None] + 1)
    rows["frame"] += steps
    rows[_PLACE] += steps[:, None] * pace
    rows[MOTION_COLUMNS] = -(pace[:, 2:4] + pace[:, 4:] / 2)
    across = rows["x"] - rows["left"] - rows["width"] / 2
    down = rows["y"] - rows["top"] - rows["height"] / 2
    rows = rows.assign(angle=np.degrees(np.arctan2(down, across)), confidence=_CONFIDENCE, hidden=1)
    rows = rows[(missed[pair] <= _DROPOUT) | _covered(rows, seen)]
    return rows.reindex(columns=seen.columns).astype(seen.dtypes)


def _covered(rows: pd.DataFrame, seen: pd.DataFrame) -> np.ndarray:
    pairs = rows.join(seen.set_index("frame")[list(BOX_COLUMNS)].add_suffix("_"), "frame")
    meeting = pairs.query(
        "left < left_ + width_ and left_ < left + width and "
        "top < top_ + height_ and top_ < top + height"
    )
    return rows.index.isin(meeting.index)
