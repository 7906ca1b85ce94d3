"""Colour encoding, and the random patterns that surfaces are made from.

Light is linear inside the renderer. Pictures store its square root, which is close to the
Rec. 709 curve of video cameras and makes photon noise equally strong at every grey level.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tracking.kernels import fast_kernel, inner_kernel

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
"""Weights of red, green and blue in grey (Rec. 601)."""


def linear(colour: ArrayLike) -> np.ndarray:
    """Light from a colour as a screen shows it, both from 0 to 1."""
    return np.square(np.asarray(colour, dtype=np.float64))


def clouds(rng: np.random.Generator, side: int, largest: float, slope: float) -> np.ndarray:
    """A (side, side) float32 pattern that tiles, with mean 0 and standard deviation 1.

    Its amplitude falls as frequency ** -`slope` for features smaller than `largest` texels.
    """
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    spectrum = np.fft.rfft2(rng.standard_normal((side, side)))
    spectrum *= (1 + (frequency * largest) ** 2) ** (-slope / 2)
    spectrum[0, 0] = 0
    pattern = np.fft.irfft2(spectrum, (side, side))
    return (pattern / pattern.std()).astype(np.float32)


@inner_kernel
def tiled(pattern: np.ndarray, x: float, y: float) -> float:
    """Bilinear sample of a tiling square pattern whose side is a power of two, at texel (x, y)."""
    wrap = len(pattern) - 1
    left, top = math.floor(x), math.floor(y)
    x, y = x - left, y - top
    i, j, i2, j2 = left & wrap, top & wrap, (left + 1) & wrap, (top + 1) & wrap
    upper = pattern[j, i] + x * (pattern[j, i2] - pattern[j, i])
    lower = pattern[j2, i] + x * (pattern[j2, i2] - pattern[j2, i])
    return upper + y * (lower - upper)


@fast_kernel
def ramp(value: float, low: float, high: float) -> float:
    """0 below `low`, 1 above `high`, and Hermite's smooth step between."""
    t = min(max((value - low) / (high - low), 0.0), 1.0)
    return t * t * (3.0 - 2.0 * t)
