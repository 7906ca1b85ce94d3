"""What tracks say of size, speed and crowding, measured alike in real and in simulated ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.metrics.pairing import BOXES, pair_up
from tracking.tables import BOX_COLUMNS

LAG = 0.1
"""Seconds over which a speed is taken: long against jitter, short against a turn."""

# Assumptions.
_HEAD_REACH = 0.72  # product of a slanting fish's head's offsets, in half sides of its box
_MOST_SLANT = 0.95
_BORDER = 3.0  # px from the picture's side, within which a box is cut by it
_DIRECTIONS = np.linspace(0, np.pi, 24, endpoint=False)


@dataclass(frozen=True, eq=False)
class MeasuredMotion:
    """One camera's values, mostly one for each fish and frame.

    Attributes:
        lengths: The boxes' diagonals, px.
        speeds: px/s.
        overlaps: For each frame with fish, the share of them that overlap another.
        counts: For each frame, the fish in view.
        place: The median of the boxes' centres, px.
        polarisation: The length of the mean direction of travel, averaged over frames.
    """

    lengths: np.ndarray
    speeds: np.ndarray
    overlaps: np.ndarray
    counts: np.ndarray
    place: tuple[float, float]
    polarisation: float

    def summary(self) -> dict[str, float]:
        """The typical values by name; NaN for what was not seen."""
        seen = self.counts[self.counts > 0]
        return {
            "length": median(self.lengths),
            "speed": median(self.speeds),
            "occlusion": float(self.overlaps @ seen / seen.sum()) if len(seen) else np.nan,
            "count": float(self.counts.mean()),
            "x": self.place[0],
            "y": self.place[1],
        }


def median(values: np.ndarray | list[float]) -> float:
    """NaN of no values."""
    return float(np.median(values)) if len(values) else np.nan


def lag_frames(fps: float) -> int:
    return max(1, round(LAG * fps))


def measure_motion(
    rows: pd.DataFrame, frames: int, fps: float, *, by_heads: bool
) -> MeasuredMotion:
    """Of a camera's tracks. Speeds are the heads', or else those of the boxes' centres."""
    velocity = velocities(rows, fps, by_heads=by_heads)
    known = np.isfinite(velocity)
    frame = rows["frame"].to_numpy(int)
    counts = np.bincount(frame, minlength=frames + 1)[1:]
    touching = np.bincount(frame, overlapping(rows), frames + 1)[1:]
    headings = pd.Series(np.exp(1j * np.angle(velocity[known]))).groupby(frame[known])
    together = (headings.sum().abs() / headings.size())[headings.size() > 1]
    return MeasuredMotion(
        diagonals(rows),
        np.abs(velocity[known]),
        touching[counts > 0] / counts[counts > 0],
        counts,
        (median(box_centres(rows)[:, 0]), median(box_centres(rows)[:, 1])),
        float(together.mean()) if len(together) else np.nan,
    )


def diagonals(rows: pd.DataFrame) -> np.ndarray:
    return np.hypot(rows["width"].to_numpy(float), rows["height"].to_numpy(float))


def box_centres(rows: pd.DataFrame) -> np.ndarray:
    boxes = rows[BOX_COLUMNS].to_numpy(float)
    return boxes[:, :2] + boxes[:, 2:] / 2


def at_border(rows: pd.DataFrame, size: tuple[int, int]) -> np.ndarray:
    """Which boxes reach a side of the picture."""
    boxes = rows[BOX_COLUMNS].to_numpy(float)
    first, last = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    return ((first < _BORDER) | (last > np.subtract(size, _BORDER + 1))).any(axis=1)


def velocities(rows: pd.DataFrame, fps: float, *, by_heads: bool = False) -> np.ndarray:
    """Each row's as a complex number, px/s; NaN where its track ends within `LAG`."""
    points = rows[["x", "y"]].to_numpy(float) if by_heads else box_centres(rows)
    ids, frames, lag = rows["id"].to_numpy(int), rows["frame"].to_numpy(int), lag_frames(fps)
    later = pd.MultiIndex.from_arrays([ids, frames]).get_indexer(
        pd.MultiIndex.from_arrays([ids, frames + lag])
    )
    steps = (points[later] - points) @ np.array([1, 1j])
    return np.where(later >= 0, steps * fps / lag, np.nan)


def overlapping(rows: pd.DataFrame) -> np.ndarray:
    """Which fish overlap another, each taken as the ellipse in its box that slants to its head.

    Two ellipses are apart if some direction separates them.
    """
    flags = np.zeros(len(rows), bool)
    if rows.empty:
        return flags
    pairs = pair_up(rows, rows, BOXES)
    first, second = (each[pairs.truth < pairs.result] for each in (pairs.truth, pairs.result))
    centres, half = box_centres(rows), rows[["width", "height"]].to_numpy(float) / 2
    heads = np.nan_to_num((rows[["x", "y"]].to_numpy(float) - centres) / half)
    slant = (heads.prod(axis=1) / _HEAD_REACH).clip(-_MOST_SLANT, _MOST_SLANT)
    axes = np.array([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
    x, y = half[:, :1] * axes[0], half[:, 1:] * axes[1]
    reach = np.sqrt(x**2 + y**2 + 2 * slant[:, None] * x * y)
    gaps = np.abs((centres[first] - centres[second]) @ axes)
    touch = (gaps < reach[first] + reach[second]).all(axis=1)
    flags[first[touch]] = flags[second[touch]] = True
    return flags
