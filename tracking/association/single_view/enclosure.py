"""Estimates how many fish a tank holds, from tracks that were made without knowing it."""

import numpy as np
import pandas as pd

from tracking.tables import BOX_COLUMNS

# Assumptions, each checked on real and rendered footage.
_NEAR_EDGE, _LEAVING = 0.5, 0.1  # body lengths, and the share of tracks' loose ends that may be so
_ALL_SEEN = 0.9  # the quantile of the tracks in a frame that is taken for the number of fish
_MOSTLY_SEEN = 0.8  # share of that number which is tracked on average


def enclosed_count(tracks: pd.DataFrame, size: tuple[int, int], frames: int) -> int | None:
    """The number of fish, if it is steady and tracks break off inside a picture of `size`.

    None if fish may come and go, or if no track is broken.
    """
    counts = np.bincount(tracks["frame"], minlength=frames + 1)[1:]
    fish, by_id = int(np.quantile(counts, _ALL_SEEN, method="higher")), tracks.groupby("id")
    if not 0 < fish < by_id.ngroups or counts.mean() < _MOSTLY_SEEN * fish:
        return None
    ends = pd.concat([by_id.head(1), by_id.tail(1)])
    boxes = ends.loc[ends["frame"].between(2, frames - 1), BOX_COLUMNS].to_numpy(float)
    room = np.minimum(boxes[:, :2], size - boxes[:, :2] - boxes[:, 2:]).min(axis=1)
    inside = room > _NEAR_EDGE * np.hypot(*boxes[:, 2:].T)
    return fish if len(inside) and np.mean(~inside) <= _LEAVING else None
