"""Which detections to believe. An animal lasts and is plain at some time; a false one flickers."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tracking.detection.learned.centres import pair_greedily
from tracking.detection.learned.table import MOTION_COLUMNS

# Assumptions, each checked on real and rendered footage.
LEAST = 0.35
"""The confidence below which nothing is a detection."""
_ALONE, _SURE = 0.5, 0.7  # confidence that is enough in a still, and in a film
_GATE = 0.35  # body lengths between a detection's predicted and found place a frame before
_DARTING = 0.7  # the same, between two detections that would each do in a still
_REACH = 15  # frames over which a sure detection vouches for its neighbours
_LINKED = 0.5  # share of the detections that must follow one another for images to be a film


def believed(table: pd.DataFrame, fish: int | None, *, film: bool) -> pd.DataFrame:
    """The rows, sorted by frame and falling confidence, that pass a two-level threshold.

    Args:
        fish: If known, that many of each frame are kept in any case.
        film: Whether the frames are known to follow one another.
    """
    confidence, before = table["confidence"].to_numpy(), _predecessors(table)
    kept = confidence >= _ALONE
    if film or (before[kept] >= 0).sum() > _LINKED * kept.sum():
        kept = confidence >= _SURE
        later = np.flatnonzero(before >= 0)
        for _ in range(_REACH):
            vouched = later[kept[later] | kept[before[later]]]
            kept[vouched] = kept[before[vouched]] = True
    expected = table.groupby("frame").cumcount().to_numpy() < (fish or 0)
    return table[kept | expected].reset_index(drop=True)


def _predecessors(table: pd.DataFrame) -> np.ndarray:
    """For each row, that of the same animal a frame before; −1 for none."""
    frame, confidence = table["frame"].to_numpy(), table["confidence"].to_numpy()
    sizes = table[["width", "height"]].to_numpy()
    centres, lengths = table[["left", "top"]].to_numpy() + sizes / 2, np.hypot(*sizes.T)
    earlier = centres + table[MOTION_COLUMNS].to_numpy()
    before = np.full(len(table), -1)
    for old, new in pairwise(np.split(np.arange(len(table)), np.flatnonzero(np.diff(frame)) + 1)):
        if frame[new[0]] == frame[old[0]] + 1:
            gaps = cdist(earlier[new], centres[old]) / np.minimum.outer(lengths[new], lengths[old])
            costs = gaps - np.add.outer(confidence[new], confidence[old])
            plain = np.minimum.outer(confidence[new], confidence[old]) >= _ALONE
            near = gaps < np.where(plain, _DARTING, _GATE)
            rows, columns = pair_greedily(np.where(near, costs, np.inf))
            before[new[rows]] = old[columns]
    return before
