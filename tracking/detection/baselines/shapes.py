"""Heads from the shape of a blob: its longest chord (2002), its skeleton (2019, 3D-ZeF)."""

import cv2
import numpy as np
import pandas as pd

from tracking.detection.baselines.foreground import (
    Feature,
    ForegroundPatch,
    detections_of,
    entropy,
    foreground_blobs,
    intermodes,
    looks_down,
    otsu,
)
from tracking.detection.options import DetectorOptions
from tracking.formats.footage import Footage

# The neighbours from north, clockwise, as the bits of a byte.
_BITS = np.array([[128, 1, 2], [64, 0, 4], [32, 16, 8]], np.float32)
_TOP_LEVEL, _SIDE_LEVEL = 30, 40  # T_g of Liu et al. for 15 fish, grey levels
# Assumptions.
_HEAD_WIDTH = 0.6  # a skeleton's end is a head where the body has this share of its full width
_EYES = 0.08  # share of the length from the snout to the eyes
_SEGMENT = 3.0  # reach, in half-widths, of the stretch of skeleton that gives an end's direction


def detect_blobs(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Hansen et al. (2002): one detection for each blob, however many fish it holds."""
    return detections_of(foreground_blobs(footage, otsu, mean=True), _chord_head)


def detect_skeletons(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Liu et al. (2019): the wide ends of skeletons from above, all their ends from the side.

    The threshold is the paper's, or Otsu's where fish are fainter.
    """
    level, features = (_TOP_LEVEL, _heads) if looks_down(options) else (_SIDE_LEVEL, _ends)
    return detections_of(foreground_blobs(footage, lambda c: min(otsu(c), level)), features)


def detect_zef_naive(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """3D-ZeF: skeleton heads from above; from the side, centres and the half axis to their ends."""
    if looks_down(options):
        return detections_of(foreground_blobs(footage, intermodes), _heads)
    return detections_of(foreground_blobs(footage, entropy), _centre)


def thin(mask: np.ndarray) -> np.ndarray:
    """Zhang and Suen's skeleton of a uint8 mask of zeros and ones."""
    skeleton, before = mask.copy(), -1
    while (count := int(np.count_nonzero(skeleton))) != before:
        before = count
        for kept in _KEPT:
            skeleton &= cv2.LUT(_neighbours(skeleton), kept)
    return skeleton


def _neighbours(mask: np.ndarray) -> np.ndarray:
    return cv2.filter2D(mask, -1, _BITS, borderType=cv2.BORDER_CONSTANT)


def _tables() -> tuple[list[np.ndarray], np.ndarray]:
    """By neighbourhood: which pixels each of the two passes keeps, and which end a skeleton."""
    ring = (np.arange(256)[:, None] >> np.arange(8)) & 1
    count, runs = ring.sum(axis=1), (np.roll(ring, -1, axis=1) > ring).sum(axis=1)
    north, east, south, west = ring[:, ::2].T
    simple = (count >= 2) & (count <= 6) & (runs == 1)
    inner = east * south * (north + west), north * west * (east + south)
    kept = [(~simple | (each > 0)).astype(np.uint8) for each in inner]
    return kept, ((runs <= 1) & (count <= 2)).astype(np.uint8)


_KEPT, _IS_END = _tables()


def _pixels(mask: np.ndarray) -> np.ndarray:
    return np.argwhere(mask)[:, ::-1].astype(float)


def _degrees(direction: np.ndarray) -> float:
    return float(np.degrees(np.arctan2(direction[1], direction[0])))


def _ends(blob: ForegroundPatch, least_width: float = 0.0) -> list[Feature]:
    """The skeleton's ends with their outward directions. Of two close ends the wider counts."""
    skeleton = thin(cv2.medianBlur(blob.mask, 3))
    half_width = cv2.distanceTransform(blob.mask, cv2.DIST_L2, 3)
    line, ends = _pixels(skeleton), _pixels(skeleton & cv2.LUT(_neighbours(skeleton), _IS_END))
    reach, widths = _SEGMENT * half_width.max(), half_width[skeleton > 0]
    candidates = []
    for end in ends:
        near = np.linalg.norm(line - end, axis=1) <= reach
        candidates.append((widths[near].mean(), end, end - line[near].mean(axis=0)))
    kept: list[Feature] = []
    for width, (x, y), outward in sorted(candidates, key=lambda each: -each[0]):
        apart = all(np.hypot(x - other["x"], y - other["y"]) > reach for other in kept)
        if apart and width >= least_width * half_width.max():
            kept.append({"x": x, "y": y, "angle": _degrees(outward)})
    return kept


def _heads(blob: ForegroundPatch) -> list[Feature]:
    return _ends(blob, _HEAD_WIDTH)


def _chord_head(blob: ForegroundPatch) -> list[Feature]:
    """The tail is the end of the longest chord that is farther from the blob's pixels."""
    pixels = _pixels(blob.mask)
    hull = cv2.convexHull(pixels.astype(np.int32))[:, 0].astype(float)
    lengths = np.linalg.norm(hull[:, None] - hull, axis=2)
    ends = hull[list(np.unravel_index(lengths.argmax(), lengths.shape))]
    snout, tail = sorted(ends, key=lambda end: np.linalg.norm(pixels - end, axis=1).sum())
    x, y = snout + _EYES * (pixels.mean(axis=0) - snout) / 0.4  # the centre is 0.4 lengths back
    return [{"x": x, "y": y, "angle": _degrees(snout - tail)}]


def _centre(blob: ForegroundPatch) -> list[Feature]:
    pixels = _pixels(blob.mask)
    axis = np.linalg.eigh(np.cov(pixels.T))[1][:, 1]
    along = (pixels - pixels.mean(axis=0)) @ axis
    x, y = pixels.mean(axis=0) + axis * (along.max() + along.min()) / 2
    half_axis_x, half_axis_y = axis * np.ptp(along) * (0.5 - _EYES)
    return [{"x": x, "y": y, "half_axis_x": half_axis_x, "half_axis_y": half_axis_y}]
