"""The Ensemble of Localized Features (Gray and Tao 2008), as Karpova and Haurum (2018) use it."""

import math
from functools import cache

import cv2
import numpy as np

STRIPES, BINS = 6, 16
GABOR = [
    (aspect, direction, wavelength, variance)
    for direction in (0.0, math.pi / 2)
    for aspect, variance in ((0.3, 2.0), (0.4, 1.0))
    for wavelength in (4.0, 8.0)
]
SCHMID = [
    (sigma, cycles)
    for sigma, most in ((2, 1), (4, 2), (6, 3), (8, 3), (10, 4))
    for cycles in range(1, most + 1)
]
RESPONSE_GAIN = 4.0
"""Stretches responses of filters of unit L1 norm over the range of a byte (assumption)."""

_CLOCKWISE = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))


def elf(crop: np.ndarray) -> np.ndarray:
    """(2880,) histograms of 8 colour and 22 texture channels in each stripe of an RGB crop."""
    luma, *chroma = cv2.split(cv2.cvtColor(crop, cv2.COLOR_RGB2YCrCb))
    hue, saturation, _ = cv2.split(cv2.cvtColor(crop, cv2.COLOR_RGB2HSV_FULL))
    channels = [*cv2.split(crop), luma, *chroma, hue, saturation, local_binary_pattern(luma)]
    channels += [cv2.filter2D(luma, -1, weights, delta=128) for weights in _filters()]
    height = len(crop) // STRIPES
    bins = np.stack(channels)[:, : height * STRIPES].reshape(len(channels), STRIPES, -1) // BINS
    histograms = np.arange(STRIPES) * len(channels) + np.arange(len(channels))[:, None]
    places = (histograms[..., None] * BINS + bins).ravel()
    counts = np.bincount(places, minlength=histograms.size * BINS)
    return (counts * (STRIPES / len(places))).astype(np.float32)


def local_binary_pattern(grey: np.ndarray) -> np.ndarray:
    """A bit for each of a pixel's eight neighbours that is brighter, clockwise from the right."""
    padded, (height, width) = np.pad(grey, 1, mode="reflect"), grey.shape
    around = [padded[1 + dy : 1 + dy + height, 1 + dx : 1 + dx + width] for dy, dx in _CLOCKWISE]
    return np.packbits(np.stack(around) > grey, axis=0)[0]


@cache
def _filters() -> list[np.ndarray]:
    filters = [
        cv2.getGaborKernel((15, 15), math.sqrt(variance), direction, wavelength, aspect, 0)
        for aspect, direction, wavelength, variance in GABOR
    ]
    for sigma, cycles in SCHMID:
        radius = np.hypot(*np.mgrid[-2 * sigma : 2 * sigma + 1, -2 * sigma : 2 * sigma + 1]) / sigma
        filters.append(np.exp(-(radius**2) / 2) * np.cos(math.pi * cycles * radius))
    centred = [weights - weights.mean() for weights in filters]
    return [(RESPONSE_GAIN * w / np.abs(w).sum()).astype(np.float32) for w in centred]
