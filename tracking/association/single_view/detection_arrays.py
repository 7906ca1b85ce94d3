"""One camera's detections as arrays, whichever of the optional columns they came with."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tracking.detections import optional_column
from tracking.tables import BOX_COLUMNS

_BODIES_ACROSS = 20  # assumed body lengths across the area in use, where there are no boxes


@dataclass(frozen=True, eq=False)
class DetectionArrays:
    """N detections in order of frame.

    Attributes:
        frame: (N,) integers.
        head, centre: (N, 2) px. Without a box the centre is the head.
        extent: (N, 2) the box's width and height, px; NaN without one.
        size: (N,) about a body length, px.
        angle: (N,) heading, radians; NaN if unknown.
        confidence: (N,) from 0 to 1.
        blob_track: (N,) the detector's own chain; −1 for none.
        merged: (N,) whether it was cut from a blob of several fish.
        truncated: (N,) whether its box touches the edge of the picture.
        low, high: (2,) corners of the area in which fish were seen, px.
    """

    frame: np.ndarray
    head: np.ndarray
    centre: np.ndarray
    extent: np.ndarray
    size: np.ndarray
    angle: np.ndarray
    confidence: np.ndarray
    blob_track: np.ndarray
    merged: np.ndarray
    truncated: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, detections: pd.DataFrame) -> "DetectionArrays":
        """From a table that is sorted by frame and not empty."""

        column = partial(optional_column, detections)

        head = detections[["x", "y"]].to_numpy(float)
        box = np.column_stack([column(name, np.nan) for name in BOX_COLUMNS])
        boxed = np.isfinite(box).all(axis=1, keepdims=True)
        extent = np.where(boxed, np.maximum(box[:, 2:], 1), np.nan)
        centre = np.where(boxed, box[:, :2] + box[:, 2:] / 2, head)
        low, high = centre.min(axis=0), centre.max(axis=0)
        size = np.hypot(*extent.T)
        usual = np.nanmedian(size) if boxed.any() else max(np.hypot(*(high - low)), 200)
        usual /= 1 if boxed.any() else _BODIES_ACROSS
        return cls(
            frame=detections["frame"].to_numpy(np.int64),
            head=head,
            centre=centre,
            extent=extent,
            size=np.sqrt(np.where(boxed[:, 0], size, usual) * usual),
            angle=np.radians(column("angle", np.nan)),
            confidence=as_probability(column("confidence", 1.0)),
            blob_track=column("blob_track", -1).astype(np.int64),
            merged=column("merged", 0) > 0,
            truncated=_at_edge(centre - extent / 2) | _at_edge(-centre - extent / 2),
            low=low - usual / 2,
            high=high + usual / 2,
        )

    @property
    def area(self) -> float:
        """Of the part of the picture in use, px²; at least that of a hundred fish."""
        return max(float(np.prod(self.high - self.low)), 100 * float(self.size.mean()) ** 2)


def _at_edge(corners: np.ndarray) -> np.ndarray:
    """Which of the corners (N, 2) share the lowest x or y, as only clipped boxes do."""
    lowest = corners < np.fmin.reduce(corners, axis=0) + 0.01
    return (lowest & (lowest.sum(axis=0) > 2)).any(axis=1)


def as_probability(score: np.ndarray) -> np.ndarray:
    """Scores on any scale, such as percentages, margins or a constant −1, from 0 to 1."""
    low, high = score.min(), score.max()
    if low == high:
        return np.ones_like(score)
    if low >= 0 and high <= 1:
        return score
    low, high = min(low, 0.0), np.quantile(score, 0.9)
    return np.clip((score - low) / max(high - low, 1e-9), 0, 1)
