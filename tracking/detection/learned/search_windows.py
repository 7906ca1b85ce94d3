"""The windows, px, in which a picture differs from the background: the network runs only there."""

import cv2
import numpy as np

from tracking.detection.learned.heatmaps import MULTIPLE

Window = tuple[slice, slice]
"""Rows and columns, which start and stop at multiples of `MULTIPLE`."""

# Assumptions, each checked on real and rendered footage.
_POOL = 4  # px along the side of the squares whose means are compared
_BROAD = 15  # cells along the side of a median that follows the light and not the fish
_FAINTEST = 3  # grey levels of change that never count
_NOISE_FACTOR = 5.0  # times the mean change where nothing happens
_QUIET = 6  # grey levels above which a change is not counted as noise
_MARGIN = np.ones((3, 3), np.uint8)  # cells: one on every side of a change
_WHOLE = 0.8  # share of the picture above which windows save nothing


def changed_cells(picture: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Which squares of `MULTIPLE` pixels differ from the background, as a boolean array."""
    height, width = picture.shape
    cells = (width // MULTIPLE, height // MULTIPLE)
    change = cv2.addWeighted(picture, 1, background, -1, 128)
    while change.shape[1] > width // _POOL:
        change = cv2.resize(change, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    light = cv2.medianBlur(cv2.resize(change, cells, interpolation=cv2.INTER_AREA), _BROAD)
    change = cv2.absdiff(change, cv2.resize(light, change.shape[::-1]))
    floor = max(_FAINTEST, _NOISE_FACTOR * np.minimum(change, _QUIET).mean())
    side = MULTIPLE // _POOL
    greatest = cv2.dilate(change, np.ones((side, side), np.uint8), anchor=(0, 0))
    return greatest[::side, ::side] > floor


def windows_around(cells: np.ndarray) -> list[Window]:
    """Rectangles that do not touch, and hold all of the boolean `cells` with a margin."""
    covered = cv2.dilate(cells.astype(np.uint8), _MARGIN)
    while True:
        boxes = cv2.connectedComponentsWithStats(covered, connectivity=4)[2][1:]
        left, top, width, height, area = boxes.T
        if (width * height == area).all():
            break
        for x, y, across, down, _ in boxes:
            covered[y : y + down, x : x + across] = 1
    if covered.mean() > _WHOLE:
        return [np.s_[0 : MULTIPLE * cells.shape[0], 0 : MULTIPLE * cells.shape[1]]]
    edges = MULTIPLE * np.column_stack((top, top + height, left, left + width))
    return [np.s_[y0:y1, x0:x1] for y0, y1, x0, x1 in edges.tolist()]
