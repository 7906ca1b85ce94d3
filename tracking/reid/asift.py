"""Affine-invariant keypoints, px, and descriptors: the default method's features.

The photo is squeezed in several directions, as a slanted view would squeeze it (ASIFT; Morel and
Yu 2009), and SIFT runs on each view. Each descriptor is averaged over three sizes of patch
(domain-size pooling; Dong and Soatto 2015), so that a plain spot is known by its neighbours.
"""

import math

import cv2
import numpy as np

from tracking.reid.features import Features, root_sift, working_image

# All of these were chosen on half of the individuals of the benchmarks, and checked on the rest.
WORKING_SIDE, MAX_ENLARGEMENT = (192, 288), 1.5
"""Photos are scaled to the area of a square with a side in this range, px."""
MAX_SIDE = 768
NEIGHBOURHOOD = 8.0
"""Over which contrast is evened out, px (standard deviation)."""
VIEWS = ((1.0, 0.0), (1.7, 0.0), (1.7, 45.0), (1.7, 90.0), (1.7, 135.0))
"""Tilt and direction (degrees) of each simulated view. A tilt of 1.7 is a slant of 54°."""
KEYPOINTS_PER_VIEW = 220
PATCH_SIZES = (1.0, 1.6, 2.4)
"""As multiples of SIFT's own."""
CONTRAST_THRESHOLD = 0.01
LARGE_SIZE = 4.0
"""Larger keypoints count less, since they see more of the outline that a species shares, px."""
MIDDLE, RIM_WEIGHT = 0.75, 0.15
"""Photographers centre the animal, so without a mask, keypoints beyond this share of the way to the
photo's edge count ever less, down to `RIM_WEIGHT`: they are more often the same reef or floor."""

_SMALLEST_PATCH = 3.2  # size of a keypoint in the first layer of SIFT's first full-size octave


def describe_views(image: np.ndarray, mask: np.ndarray | None) -> Features:
    """Points, shapes and pooled RootSIFT descriptors from all simulated views."""
    height, width = image.shape[:2]
    side = math.sqrt(width * height)
    scale = min(
        np.clip(MAX_ENLARGEMENT * side, *WORKING_SIDE) / side, MAX_SIDE / max(width, height)
    )
    grey, region, to_photo = working_image(image, mask, scale)
    grey = normalise_contrast(grey)
    found = [_describe_view(grey, region, tilt, direction) for tilt, direction in VIEWS]
    descriptors, points, shapes = (np.concatenate(part) for part in zip(*found, strict=True))
    weights = np.sqrt(np.minimum(LARGE_SIZE / np.sqrt(np.abs(np.linalg.det(shapes))), 1))
    if mask is None:
        off_centre = np.square(2 * points / grey.shape[::-1] - 1).sum(axis=1)
        weights *= RIM_WEIGHT + (1 - RIM_WEIGHT) * np.exp(-np.square(off_centre / MIDDLE**2))
    points, shapes, weights = (values.astype(np.float32) for values in (points, shapes, weights))
    return Features(descriptors, points, to_photo, shapes, weights)


def normalise_contrast(grey: np.ndarray) -> np.ndarray:
    """Local contrast normalisation, which lifts a faint pattern toward the animal's outline."""
    detail = grey - cv2.GaussianBlur(grey.astype(np.float32), (0, 0), NEIGHBOURHOOD)
    contrast = np.sqrt(cv2.GaussianBlur(detail * detail, (0, 0), NEIGHBOURHOOD))
    even = detail / (contrast + contrast.mean() + 0.5)  # the half grey level is rounding noise
    low, high = np.percentile(even, [0.2, 99.8])
    return np.clip((even - low) * (255 / max(high - low, 0.1)), 0, 255).astype(np.uint8)


def _describe_view(
    grey: np.ndarray, region: np.ndarray, tilt: float, direction: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    view, inside, back = _simulate_tilt(grey, region, tilt, direction)
    sift = cv2.SIFT_create(0, 3, CONTRAST_THRESHOLD, 12, enable_precise_upscale=True)
    # Large marks outlast blur and distance, so size counts beside contrast.
    keypoints = sorted(sift.detect(view, inside), key=lambda k: -k.response * math.sqrt(k.size))
    keypoints = keypoints[: int(KEYPOINTS_PER_VIEW / math.sqrt(tilt))]
    if not keypoints:
        return np.zeros((0, 128), np.uint8), np.zeros((0, 2)), np.zeros((0, 2, 2))
    patches = [_enlarged(k, factor, min(view.shape)) for factor in PATCH_SIZES for k in keypoints]
    histograms = sift.compute(view, patches)[1].reshape(len(PATCH_SIZES), -1, 128)
    pooled = (histograms / np.maximum(histograms.sum(axis=2, keepdims=True), 1)).sum(axis=0)
    x, y, size, angle = np.array([(*k.pt, k.size, math.radians(k.angle)) for k in keypoints]).T
    cos, sin = size * np.cos(angle), size * np.sin(angle)
    shapes = back[:, :2] @ np.column_stack([cos, -sin, sin, cos]).reshape(-1, 2, 2)
    return root_sift(pooled), np.column_stack([x, y, np.ones_like(x)]) @ back.T, shapes


def _simulate_tilt(
    grey: np.ndarray, region: np.ndarray, tilt: float, direction: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The image and its mask, turned and then narrowed by `tilt`, and the (2, 3) map back."""
    height, width = grey.shape
    turn = cv2.getRotationMatrix2D((0, 0), direction, 1.0)
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * [width - 1, height - 1] @ turn[:, :2].T
    turn[:, 2] = -corners.min(axis=0)
    size = tuple(int(side) + 1 for side in np.round(np.ptp(corners, axis=0)))
    narrow = (round(size[0] / tilt), size[1])
    view = cv2.warpAffine(grey, turn, size, borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(region, turn, size, flags=cv2.INTER_NEAREST)
    turn[0] *= narrow[0] / size[0]
    turn[0, 2] += 0.5 * narrow[0] / size[0] - 0.5
    return (
        cv2.resize(view, narrow, interpolation=cv2.INTER_AREA),
        cv2.resize(inside, narrow, interpolation=cv2.INTER_NEAREST_EXACT),
        cv2.invertAffineTransform(turn),
    )


def _enlarged(keypoint: "cv2.KeyPoint", factor: float, side: int) -> "cv2.KeyPoint":
    """The keypoint with a larger patch, on the pyramid's layer that suits that size."""
    size = keypoint.size * factor
    layer = min(round(3 * math.log2(size / _SMALLEST_PATCH)), 3 * int(math.log2(side / 8)) + 2)
    octave, within = divmod(max(layer, 0), 3)
    return cv2.KeyPoint(*keypoint.pt, size, keypoint.angle, 0, octave | within << 8)
