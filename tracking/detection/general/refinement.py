"""Test-time augmentation: each likely fish is detected again in crops of its own, and averaged.

A crop shows the fish at a fixed length, whatever its size in the picture, so a small fish gains
detail. Chance patterns seldom look like a fish twice. Rows are those of `box_voting`.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from tracking.detection.general.backbone import PATCH
from tracking.detection.general.box_voting import (
    BOX,
    SCORE,
    level_detections,
    without_duplicates,
)
from tracking.detection.general.boxes import centres, overlaps
from tracking.detection.general.head import STRIDE


class FishCrop(NamedTuple):
    """A square of `tokens` a side, in which the fish is `length` px long.

    It is made of the `most` surest fish that have a score of `lowest` so far.
    """

    tokens: int
    length: float
    mirrored: bool
    lowest: float
    most: int


# Assumptions, each checked on real pictures.
_CROPS = (
    FishCrop(11, 70.0, mirrored=True, lowest=0.17, most=24),
    FishCrop(13, 112.0, mirrored=False, lowest=0.28, most=12),
)
_SAME = 0.3  # IoU from which a box in the crop is that fish's
_FIRST_WEIGHT = 1.4  # of the pyramid's row, where each crop's is 1


def refined(
    image: np.ndarray, rows: np.ndarray, votes: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The rows, which are surest first, with better boxes and scores.

    Args:
        votes: Gives each cell's row for a batch of pictures.
    """
    rows = rows.copy()
    for done, crop in enumerate(_CROPS):
        likely = rows[: min(crop.most, np.count_nonzero(rows[:, SCORE] >= crop.lowest))]
        if not len(likely):
            break
        pictures, zooms = zip(*(_cropped(image, row, crop) for row in likely), strict=True)
        for row, cells, zoom in zip(likely, votes(np.stack(pictures)), zooms, strict=True):
            again = _same_fish(row, _in_picture(level_detections(cells, STRIDE), row, zoom, crop))
            pair, weights = np.stack((row, again)), np.array([_FIRST_WEIGHT + done, 1])
            row[:SCORE] = np.average(pair[:, :SCORE], axis=0, weights=weights * pair[:, SCORE])
            row[SCORE] = np.average(pair[:, SCORE], weights=weights)
        rows[:, :SCORE] = rows[:, :SCORE].clip(0, image.shape[1::-1] * 3)
        rows = without_duplicates(rows)
    return rows


def _cropped(image: np.ndarray, row: np.ndarray, crop: FishCrop) -> tuple[np.ndarray, np.ndarray]:
    """The crop around a row's box, and its pixels for each of the picture's along x and y."""
    side, zoom = crop.tokens * PATCH, crop.length / (row[2:4] - row[:2]).max()
    zooms = zoom * np.array([-1 if crop.mirrored else 1, 1])
    corner = np.floor(centres(row) - side / zoom / 2).astype(int).clip(0)
    left, top, right, bottom = np.r_[corner, np.ceil(centres(row) + side / zoom / 2).astype(int)]
    part = image[top:bottom, left:right]
    full = np.array(part.shape[1::-1])
    size = np.ceil(full * min(zoom, 1)).astype(int)
    part = cv2.resize(part, size.tolist(), interpolation=cv2.INTER_AREA)
    scale = zooms * full / size
    shift = (side - 1 + scale) / 2 + zooms * (corner - centres(row))
    matrix = np.column_stack((np.diag(scale), shift))
    return cv2.warpAffine(part, matrix, (side, side), flags=cv2.INTER_CUBIC), zooms


def _in_picture(
    found: np.ndarray, row: np.ndarray, zooms: np.ndarray, crop: FishCrop
) -> np.ndarray:
    points = (found[:, :SCORE].reshape(-1, 3, 2) - crop.tokens * PATCH / 2) / zooms + centres(row)
    points[:, :2].sort(axis=1)
    return np.column_stack((points.reshape(-1, SCORE), found[:, SCORE]))


def _same_fish(row: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The row of `found` that fits `row` best; with a score of 0 if none does."""
    overlap = overlaps(row[BOX], found)
    fit = (overlap > _SAME) * found[:, SCORE] * np.sqrt(overlap)
    return found[fit.argmax()] if fit.any() else np.zeros_like(row)
