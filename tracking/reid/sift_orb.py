"""ORB, SIFT and RootSIFT after CLAHE, as in the sunfish papers of Pedersen (2023)."""

from dataclasses import replace

import cv2
import numpy as np

from tracking.reid.features import Features, root_sift, working_image

LONG_SIDE = 640
MAX_KEYPOINTS = 1024
"""The papers' limit on each photo."""


def enhanced(image: np.ndarray, mask: np.ndarray | None) -> tuple[np.ndarray, ...]:
    """`working_image` at `LONG_SIDE`, after contrast-limited adaptive histogram equalisation."""
    grey, region, to_photo = working_image(image, mask, LONG_SIDE / max(image.shape[:2]))
    return cv2.createCLAHE(2.0, (8, 8)).apply(grey), region, to_photo


def describe_orb(image: np.ndarray, mask: np.ndarray | None) -> Features:
    """ORB with one byte for each bit, so that squared distance is Hamming distance."""
    found = _detect(cv2.ORB_create(MAX_KEYPOINTS), image, mask)
    return replace(found, descriptors=np.unpackbits(found.descriptors, axis=1))


def describe_sift(image: np.ndarray, mask: np.ndarray | None) -> Features:
    """SIFT (Lowe 2004)."""
    return _detect(cv2.SIFT_create(), image, mask)


def describe_rootsift(image: np.ndarray, mask: np.ndarray | None) -> Features:
    """SIFT under the Hellinger kernel."""
    found = describe_sift(image, mask)
    return replace(found, descriptors=root_sift(found.descriptors))


def _detect(detector: "cv2.Feature2D", image: np.ndarray, mask: np.ndarray | None) -> Features:
    grey, region, to_photo = enhanced(image, mask)
    keypoints, descriptors = detector.detectAndCompute(grey, region * 255)
    if not keypoints:
        return Features(np.zeros((0, detector.descriptorSize()), np.uint8))
    strongest = np.argsort([-point.response for point in keypoints], kind="stable")[:MAX_KEYPOINTS]
    points = np.array([point.pt for point in keypoints], np.float32)
    return Features(descriptors[strongest].astype(np.uint8), points[strongest], to_photo)
