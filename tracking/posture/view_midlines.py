"""The midlines of one camera's tracks, in px."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from tracking.formats.footage import Footage
from tracking.posture.background import empty_scene, sample_numbers
from tracking.posture.curves import NODES
from tracking.posture.silhouette import trace_midline
from tracking.progress import progress
from tracking.tables import BOX_COLUMNS

_BACKGROUND_SECONDS = 60.0  # for which one background serves (an assumption)
_MOST_MISSED = 1.8  # a fish's length over the diagonal of a box that lacks its tail (likewise)


def trace_view(footage: Footage, view: pd.DataFrame, fps: float, camera: str) -> np.ndarray:
    """(N, NODES, 2) for the rows of a view, which is sorted by frame; NaN where in doubt."""
    lines = np.full((len(view), NODES, 2), np.nan)
    view = view.reset_index(drop=True).dropna(subset=BOX_COLUMNS)
    if view.empty:
        return lines
    diagonal = np.hypot(view["width"], view["height"])
    usual = diagonal.groupby(view["id"]).transform("quantile", 0.8)
    view = view.assign(size=usual.clip(diagonal, _MOST_MISSED * diagonal))
    seen = np.asarray(view.get("source", "") != "interpolated") & ~view["frame"].isin(footage.lost)
    boxes, heads = view[BOX_COLUMNS].to_numpy(float), view[["x", "y"]].to_numpy(float)
    frames, sizes, seen = view["frame"].to_numpy(), view["size"].to_numpy(), seen.to_numpy()
    numbers = np.unique(frames[frames <= footage.count])
    backgrounds, last = _backgrounds(footage, view, numbers, fps), 0
    pictures = footage.pick(numbers.tolist())
    for frame, image in progress(pictures, f"Midlines in {camera}", len(numbers)):
        if frame > last:
            last, background = next(backgrounds)
        rows = np.arange(*np.searchsorted(frames, [frame, frame + 1]))
        for row in rows[seen[rows]]:
            others = heads[rows[rows != row]]
            line = trace_midline(image, background, boxes[row], sizes[row], heads[row], others)
            if line is not None:
                lines[view.index[row]] = line
    return lines


def _backgrounds(
    footage: Footage, view: pd.DataFrame, numbers: np.ndarray, fps: float
) -> Iterator[tuple[int, np.ndarray]]:
    """The last frame and the background of each stretch of `numbers`, from one pass."""
    count = np.clip(round(len(numbers) / fps / _BACKGROUND_SECONDS), 1, len(numbers))
    samples = [sample_numbers(p[0], p[-1], footage.size) for p in np.array_split(numbers, count)]
    pictures = footage.pick([number for part in samples for number in part])
    for part in samples:
        own = {frame: picture.copy() for frame, picture in islice(pictures, len(part))}
        yield part[-1], empty_scene(own, view)
