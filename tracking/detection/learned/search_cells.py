"""The cells in which a picture differs from the background: the network runs only there."""

import cv2
import numpy as np

from tracking.detection.learned.heatmaps import MULTIPLE

# Assumptions, each checked on real and rendered footage.
MARGIN = 24
"""Around a change or an animal that the network also sees, px. With less, it misses faint fish."""
_POOL = 4  # px along the side of the squares whose means are compared
_BROAD = 15  # cells along the side of a median that follows the light and not the fish
_FAINTEST = 3  # grey levels of change that never count
_NOISE_FACTOR = 5.0  # times the mean change where nothing happens
_QUIET = 6  # grey levels above which a change is not counted as noise


def changed_cells(picture: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Which squares of `MULTIPLE` pixels are within `MARGIN` of a change, as a boolean array."""
    height, width = picture.shape
    cells = (width // MULTIPLE, height // MULTIPLE)
    change = cv2.addWeighted(picture, 1, background, -1, 128)
    while change.shape[1] > width // _POOL:
        change = cv2.resize(change, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    light = cv2.medianBlur(cv2.resize(change, cells, interpolation=cv2.INTER_AREA), _BROAD)
    change = cv2.absdiff(change, cv2.resize(light, change.shape[::-1]))
    floor = max(_FAINTEST, _NOISE_FACTOR * cv2.mean(np.minimum(change, _QUIET))[0])
    side, margin = MULTIPLE // _POOL, MARGIN // _POOL
    reach = np.ones((side + 2 * margin,) * 2, np.uint8)
    return cv2.dilate(change, reach, anchor=(margin, margin))[::side, ::side] > floor


def cells_under(boxes: np.ndarray, shape: tuple[int, ...], margin: int = MARGIN) -> np.ndarray:
    """Which cells, of a grid of `shape`, are within `margin` of boxes (N, 2 corners, 2), px."""
    cells = np.zeros(shape, bool)
    edges = (boxes + np.array([[-margin], [margin + MULTIPLE]])).clip(0) // MULTIPLE
    for (left, top), (right, bottom) in edges.astype(int).tolist():
        cells[top:bottom, left:right] = True
    return cells
