"""Bengtson and Pedersen (2017): keypoints, a linear SVM that knows heads, and suppression."""

from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from tracking.detection.baselines.foreground import (
    Feature,
    ForegroundPatch,
    detections_of,
    foreground_blobs,
    otsu,
)
from tracking.detection.options import DetectorOptions
from tracking.formats.footage import Footage

WEIGHTS = Path(__file__).with_name("head_svm.txt")
"""A weight for each of SIFT's 128 numbers, then the bias; `benchmarks/fit_head_svm.py` makes it."""

_CONTRAST = 0.015  # SIFT's threshold, lowered for pale fish; an assumption
_REGION = 2.5  # radius, in keypoint sizes, in which a head suppresses others; an assumption


def detect_keypoint_heads(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """The keypoints on the foreground that the SVM takes for heads."""
    return detections_of(foreground_blobs(footage, otsu), partial(_heads, _weights()))


def keypoints_on(blob: ForegroundPatch) -> tuple[np.ndarray, np.ndarray]:
    """x, y and size (N, 3) of a blob's keypoints, and their descriptors with a last 1, (N, 129)."""
    sift = cv2.SIFT_create(contrastThreshold=_CONTRAST, edgeThreshold=20)
    keypoints, descriptors = sift.detectAndCompute(blob.grey, blob.mask)
    if not keypoints:
        return np.empty((0, 3)), np.empty((0, 129))
    places = np.array([(*keypoint.pt, keypoint.size) for keypoint in keypoints])
    return places, np.column_stack([descriptors / 512, np.ones(len(places))])


@cache
def _weights() -> np.ndarray:
    return np.loadtxt(WEIGHTS)


def _heads(weights: np.ndarray, blob: ForegroundPatch) -> list[Feature]:
    places, descriptors = keypoints_on(blob)
    scores = descriptors @ weights
    kept: list[int] = []
    for k in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > 0)]:
        apart = np.linalg.norm(places[kept, :2] - places[k, :2], axis=1)
        if (apart > _REGION * np.maximum(places[kept, 2], places[k, 2])).all():
            kept.append(k)
    return [{"x": places[k, 0], "y": places[k, 1]} for k in kept]
