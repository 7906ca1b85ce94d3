"""Appearance descriptors of the network's detections, masked by background subtraction."""

import math

import cv2
import numpy as np

from tracking.detection.preprocessing import Preprocessor
from tracking.detections import APPEARANCE_COLUMNS
from tracking.formats.images import Planes
from tracking.reid.appearance_descriptor import appearance_descriptor

# Assumptions.
_CUT = 0.3  # of a fish's strongest contrast, at which its outline lies
_LONGEST = 180.0  # px; a longer fish is described at half size, or less


def _overlapping(boxes: np.ndarray) -> np.ndarray:
    """Which of the boxes (N, 2 corners, 2) overlap another."""
    overlap = (boxes[:, None, 0] < boxes[:, 1]) & (boxes[:, None, 1] > boxes[:, 0])
    return overlap.all(axis=2).sum(axis=1) > 1


def appearance_descriptors(
    planes: Planes, contrast: np.ndarray, zoom: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """(N, len(APPEARANCE_COLUMNS)) float32; NaN for those near another or at the frame's edge.

    Args:
        contrast: Each pixel's distance from the background, in a scaled picture.
        zoom: The frame's pixels to one of that picture's, across and down.
        points: (N, 3, 2) the corners and heads of all animals, in the frame's pixels.
    """
    descriptors = np.full((len(points), len(APPEARANCE_COLUMNS)), np.nan, np.float32)
    size = np.array(planes[0].shape[::-1])
    whole = ((points[:, 0] > 0) & (points[:, 1] < size - 2)).all(axis=1)
    for row in np.flatnonzero(whole & ~_overlapping(points[:, :2])):
        descriptors[row] = _descriptor(planes, contrast, points[row], zoom)
    return descriptors


def _descriptor(
    planes: Planes, contrast: np.ndarray, points: np.ndarray, zoom: np.ndarray
) -> np.ndarray:
    first, last, head = points
    shrink = 2 ** max(0, math.ceil(math.log2(math.dist(first, last) / _LONGEST)))
    preprocessor = Preprocessor(shrink, colour=len(planes) > 1)
    corner, end = (first / shrink / 2).astype(int) * 2, (last / shrink).astype(int) + 2
    image = preprocessor.close_up(planes, (slice(corner[1], end[1]), slice(corner[0], end[0])), 1)
    offset = (preprocessor.to_frame(corner) + 0.5) / zoom - 0.5
    to_contrast = np.column_stack((np.diag(shrink / zoom), offset))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    patch = cv2.warpAffine(contrast, to_contrast, image.shape[1::-1], flags=flags)
    across, down = head - (first + last) / 2
    x, y = preprocessor.to_picture(head) - corner
    angle = math.degrees(math.atan2(down, across))
    return appearance_descriptor(image, patch > _CUT * patch.max(), (0, 0), (x, y), angle)
