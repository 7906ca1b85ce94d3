"""Label assignment: every cell on a fish is asked for that fish's box and head."""

import cv2
import numpy as np

from synth.training.general.augment import SIZE, ColourCrop
from tracking.detection.general.head import STRIDE

CELLS = tuple((SIZE[::-1] // STRIDE).tolist())
"""Rows and columns of a crop's cells."""
TARGET = np.dtype(
    [
        ("box", "f2", 4),  # left, top, right and bottom, px
        ("head", "f2", 2),  # as in `Predictions`; NaN if unknown
        ("area", "f2"),  # of the cell's fish, in cells; 0 off the fish
        ("cover", "f2"),  # the share of the cell that fish cover
        ("weight", "f2"),  # of the cell as background; 0 in ignored regions
    ]
)

# Assumptions.
_SHORTEST = 12.0  # px; a shorter fish is left to a finer level of the pyramid
_SLIVER, _LARGE_PIECE = 0.25, 2500  # share and px² of a cut fish, below both of which it is ignored
_COVERED = 0.4  # share of a cell, from which it is on a fish
_SHIFT = 4  # fractional bits of polygons' corners


def cell_targets(crop: ColourCrop, asked: np.ndarray, ignored: np.ndarray) -> np.ndarray:
    """`TARGET`s of shape `CELLS`. Animals that are neither `asked` nor `ignored` are background."""
    targets = np.zeros(CELLS, TARGET)
    targets["weight"] = 1
    areas = np.array([cv2.contourArea(outline.astype(np.float32)) for outline in crop.outlines])
    for index in np.argsort(-areas):  # where two overlap, the smaller gets the cell
        outline = crop.outlines[index]
        first, last = outline.min(axis=0), outline.max(axis=0)
        if not (asked[index] or ignored[index]) or (last <= 0).any() or (first >= SIZE).any():
            continue
        mask = np.zeros(SIZE[::-1], np.uint8)
        corners = np.rint((outline - 0.5) * 2**_SHIFT).astype(np.int32)
        cv2.fillPoly(mask, [corners], 255, shift=_SHIFT)
        cover = cv2.resize(mask, CELLS[::-1], interpolation=cv2.INTER_AREA) / 255
        if not (seen := cv2.countNonZero(mask)):
            continue
        if (first < 0).any() or (last > SIZE).any():
            left, top, width, height = cv2.boundingRect(mask)
            first, last = np.array([left, top]), np.array([left + width, top + height])
        sliver = seen < min(_SLIVER * areas[index], _LARGE_PIECE)
        if ignored[index] or sliver or (last - first).max() < _SHORTEST:
            targets["weight"][cv2.dilate(cover, np.ones((3, 3))) > 0.2 * cover.max()] = 0
            continue
        own = cover >= min(_COVERED, 0.7 * cover.max())
        sides = np.maximum(last - first, 2)
        targets["box"][own] = (*first, *(first + sides))
        targets["head"][own] = ((crop.heads[index] - first) / sides).clip(0, 1) - 0.5
        targets["area"][own] = own.sum()
        targets["cover"] = np.minimum(targets["cover"] + cover, 1)
        targets["weight"][cover > 0.1] = 0
    return targets
