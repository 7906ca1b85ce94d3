"""Each pixel's light spread by the blur at its depth, as a mix of a few Gaussian blurs."""

import math

import cv2
import numpy as np

from synth.render.backdrop import BlurByDepth
from synth.render.mesh_intersection import GRAZED
from synth.render.sensor import soften
from synth.simd import lanes, load, part, store
from tracking.kernels import in_place_kernel

_BLUR_STEP = 1.8  # ratio between the blurs that a picture is mixed from
_BAND = 16  # rows that are blurred or skipped together, so that they reduce alike in every frame
_LEAST_BLUR = 0.4  # px


def blurred_by_depth(light: np.ndarray, depth: np.ndarray, softness: BlurByDepth) -> np.ndarray:
    """(H, W, 3) float32 `light`, whose pixels lie `depth` cm into the water, as it is seen."""
    beside = cv2.erode(depth, np.ones((7, 7), np.uint8))
    depth = np.where(np.isinf(depth), beside, depth)
    sigma = softness.at(np.where(depth < GRAZED, depth, np.float32(softness.focus)))
    least = max(float(sigma.min()), _LEAST_BLUR)
    level = np.log(np.maximum(sigma / least, 1), dtype=np.float32) / math.log(_BLUR_STEP)
    steps = math.ceil(level.max()) + 1
    if steps == 1:
        return soften(light, least)
    total = np.zeros((*depth.shape, 4), np.float32)
    weighted, lowest, highest = np.empty_like(total), level.min(axis=1), level.max(axis=1)
    for step in range(steps):
        used = np.flatnonzero((lowest < step + 1) & (highest > step - 1))
        if len(used):
            blur = least * _BLUR_STEP**step
            first, last = used[0] - math.ceil(3 * blur), used[-1] + math.ceil(3 * blur)
            rows = slice(max(first, 0) & -_BAND, (last + _BAND) & -_BAND)
            _weigh(light[rows], level[rows], step, weighted[rows])
            total[rows] += soften(weighted[rows], blur)
    mixed = np.empty_like(light)
    _normalise(total, mixed)
    return mixed


@in_place_kernel
def _weigh(light: np.ndarray, level: np.ndarray, step: int, weighted: np.ndarray) -> None:
    """Each pixel's light times its share in one of the blurs, and that share."""
    one, whole = lanes((0, 0, 0, 1)), np.float32(1)
    for y in range(level.shape[0]):
        for x in range(level.shape[1]):
            share = max(whole - abs(level[y, x] - np.float32(step)), np.float32(0))
            store(weighted, (y, x, 0), (part(load(light, (y, x, 0), 3), 0, 4) + one) * share)


@in_place_kernel
def _normalise(total: np.ndarray, mixed: np.ndarray) -> None:
    for y in range(total.shape[0]):
        for x in range(total.shape[1]):
            pixel = load(total, (y, x, 0), 4)
            store(mixed, (y, x, 0), part(pixel / pixel[3], 0, 3))
