"""Aligned crops: the animal turned level and cut out, as in Karpova and Haurum (2018)."""

import math

import cv2
import numpy as np

from tracking.formats.images import resized

CROP_SIZE = (320, 100)
"""Width and height, px: the paper's median box, rounded so that LOMO can halve it twice."""


def aligned_crop(image: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """The RGB box around the animal, after the smallest turn that levels its long axis.

    Without a mask, the animal is the largest blob unlike the colour of the image's border.
    """
    blob = _foreground(image) if mask is None else mask.astype(np.uint8)
    if not blob.any():
        return resized(image, CROP_SIZE)
    moments = cv2.moments(blob, binaryImage=True)
    slope = 0.5 * math.atan2(2 * moments["mu11"], moments["mu20"] - moments["mu02"])
    turn = cv2.getRotationMatrix2D((0, 0), math.degrees(slope), 1.0)
    places = cv2.findNonZero(blob).reshape(-1, 2) @ turn[:, :2].T
    turn[:, 2] = -places.min(axis=0)
    size = tuple(int(side) + 1 for side in np.ptp(places, axis=0).round())
    return resized(cv2.warpAffine(image, turn, size, borderMode=cv2.BORDER_REPLICATE), CROP_SIZE)


def _foreground(image: np.ndarray) -> np.ndarray:
    border = np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])
    plain = np.full_like(image, np.median(border, axis=0))
    difference = cv2.blur(cv2.absdiff(image, plain).max(axis=2), (7, 7))
    unlike = cv2.threshold(difference, 0, 1, cv2.THRESH_OTSU)[1]
    count, labels, statistics, _ = cv2.connectedComponentsWithStats(unlike)
    if count < 2:
        return unlike
    return (labels == 1 + statistics[1:, cv2.CC_STAT_AREA].argmax()).astype(np.uint8)
