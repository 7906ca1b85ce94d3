"""Regions of interest: a rectangle or a polygon of the picture, outside which nothing is a fish."""

from collections.abc import Sequence

import numpy as np

from tracking.errors import ShoalError

_FARTHEST = 1e6  # px


def region_corners(numbers: Sequence[float], size: tuple[int, int] | None) -> np.ndarray:
    """Corners (K, 2) from `left, top, width, height` or from `x, y` of three or more points.

    `size` is the frame's width and height, if known, which the region must touch.
    """
    values = np.asarray(numbers, float).ravel()
    named = f"The region {','.join(f'{value:g}' for value in values[:12])}"
    if len(values) < 4 or len(values) % 2 or not (np.abs(values) < _FARTHEST).all():
        raise ShoalError(
            f"{named} is no shape. Give left,top,width,height, or x,y of three or more corners."
        )
    corners = values.reshape(-1, 2)
    if len(values) == 4:
        corners = values[:2] - 0.5 + np.maximum(values[2:], 0) * [[0, 0], [1, 0], [1, 1], [0, 1]]
    if np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise ShoalError(f"{named} has no area. Give a positive width and height.")
    if size and ((corners.max(axis=0) < 0) | (corners.min(axis=0) > size)).any():
        raise ShoalError(f"{named} lies outside the {size[0]}×{size[1]} frame. Give it in pixels.")
    return corners


def inside(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Which of the points (N, 2) lie in a polygon, by the even-odd rule."""
    x, y = points.T
    odd = np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return odd
