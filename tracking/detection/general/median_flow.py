"""Carries boxes from one picture to the next by Median Flow (Kalal et al., 2010)."""

import cv2
import numpy as np

from tracking.detection.general.boxes import lengths, sides

# Assumptions.
_ALONG = np.linspace(0.25, 0.75, 4)  # shares of a box's sides, where its points lie
_GRID = np.stack(np.meshgrid(_ALONG, _ALONG), axis=-1).reshape(-1, 2)
_PATCH, _HALVINGS = (11, 11), 3  # px, and levels of Lucas and Kanade's pyramid
_FARTHEST = 0.7  # lengths that a fish moves in a frame


def carried(places: np.ndarray, old: np.ndarray, new: np.ndarray, shrink: int) -> np.ndarray:
    """Boxes with heads (N, 6), moved as the grey picture `old` moves to `new`.

    Each goes with the median of those of its points that best find their way back. A pixel of the
    pictures is `shrink` of the boxes'.
    """
    if not len(places):
        return places
    start = (places[:, None, :2] + _GRID * sides(places)[:, None]) / shrink - 0.5
    there = _followed(start, old, new)
    errors = np.linalg.norm(_followed(there, new, old) - start, axis=2)
    best = np.argsort(errors, axis=1, kind="stable")[:, : len(_GRID) // 2, None]
    step = shrink * np.median(np.take_along_axis(there - start, best, axis=1), axis=1)
    step[~(np.linalg.norm(step, axis=1) < _FARTHEST * lengths(places))] = 0
    return places + np.tile(step, 3)


def _followed(points: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Where the points went; NaN for those that were lost."""
    flat = np.nan_to_num(points, nan=-1e3).reshape(-1, 2).astype(np.float32)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        old, new, flat, flat.copy(), winSize=_PATCH, maxLevel=_HALVINGS
    )
    return np.where(found, moved, np.nan).reshape(points.shape)
