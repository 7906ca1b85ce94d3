"""Tracklets: nearest neighbours in consecutive frames that pass a gate and a ratio test."""

import math
from dataclasses import dataclass

import numpy as np

from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.kernels import kernel

# Assumptions.
_MOMENTUM = 0.7  # share of its last step that a fish is expected to take again
_FIRST_GATE = 1.0  # body lengths, until the usual error of a prediction is known
_GATE = 8.0  # times that usual error
_LEAST_GATE = 0.35  # body lengths
_RATIO_TEST = 2.2  # the second choice must be this many times as far as the first


@dataclass(frozen=True, eq=False)
class Tracklets:
    """T tracklets, numbered in order of their first frame.

    Attributes:
        label: (N,) each detection's tracklet.
        rows: (N,) the detections, by tracklet and then by frame.
        bounds: (T + 1,) where each tracklet starts in `rows`.
    """

    label: np.ndarray
    rows: np.ndarray
    bounds: np.ndarray

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def lengths(self) -> np.ndarray:
        """(T,) the number of detections in each."""
        return np.diff(self.bounds)

    @property
    def first(self) -> np.ndarray:
        """(T,) the first detection of each."""
        return self.rows[self.bounds[:-1]]

    @property
    def last(self) -> np.ndarray:
        """(T,) the last detection of each."""
        return self.rows[self.bounds[1:] - 1]


def build_tracklets(arrays: DetectionArrays, gate_scale: float) -> Tracklets:
    """Chain each detection to one in the next frame where neither has a near second choice."""
    half = np.nan_to_num(arrays.extent) / 2
    points = np.hstack([arrays.head, arrays.centre - half, arrays.centre + half])
    starts = np.r_[np.unique(arrays.frame, return_index=True)[1], len(arrays.frame)]
    # Detections continue one another only on the same track and in the same state.
    kind = 2 * arrays.blob_track + arrays.merged
    given = (points, arrays.size, arrays.frame, kind, starts)
    _, errors = _chain(*given, gate_scale * _FIRST_GATE, 0.0)
    usual = float(np.nanmedian(errors)) if np.isfinite(errors).any() else 0.0
    label, _ = _chain(*given, max(_GATE * usual, gate_scale * _LEAST_GATE), usual)
    bounds = np.r_[0, np.cumsum(np.bincount(label))]
    return Tracklets(label, np.argsort(label, kind="stable"), bounds)


@kernel
def _chain(
    points: np.ndarray,
    size: np.ndarray,
    frame: np.ndarray,
    kind: np.ndarray,
    starts: np.ndarray,
    gate: float,
    usual: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each detection's tracklet, and its distance from where it was expected, in body lengths."""
    label, errors = np.empty(len(frame), np.int64), np.full(len(frame), np.nan)
    step = np.zeros((len(frame), 2))
    count = 0
    for group in range(len(starts) - 1):
        start, stop = starts[group], starts[group + 1]
        before = starts[group - 1] if group and frame[start - 1] == frame[start] - 1 else start
        distance = np.empty((start - before, stop - start))
        for old in range(before, start):
            for new in range(start, stop):
                total = 0.0
                for axis in range(6):
                    expected = points[old, axis] + _MOMENTUM * step[old, axis % 2]
                    total += (points[new, axis] - expected) ** 2
                distance[old - before, new - start] = math.sqrt(total / 3) / size[old]
        for new in range(start, stop):
            old = before + _unambiguous_match(distance, new - start, gate, usual)
            if old >= before and kind[old] == kind[new]:
                label[new], errors[new] = label[old], distance[old - before, new - start]
                for axis in range(2):
                    moved = points[new, 2 + axis] + points[new, 4 + axis]
                    step[new, axis] = (moved - points[old, 2 + axis] - points[old, 4 + axis]) / 2
            else:
                label[new] = count
                count += 1
    return label, errors


@kernel
def _unambiguous_match(distance: np.ndarray, column: int, gate: float, usual: float) -> int:
    """The row nearest to `column`, if nothing in that row or column comes close; else −1."""
    best, nearest = -1, gate
    for row in range(distance.shape[0]):
        if distance[row, column] < nearest:
            best, nearest = row, distance[row, column]
    if best < 0:
        return -1
    limit = _RATIO_TEST * math.hypot(nearest, usual)
    for row in range(distance.shape[0]):
        if row != best and distance[row, column] <= limit:
            return -1
    for other in range(distance.shape[1]):
        if other != column and distance[best, other] <= limit:
            return -1
    return best
