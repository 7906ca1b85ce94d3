"""One linear scale from a recording's integer or float samples to 8 bits.

Cameras store 10, 12 or 14 bits in 16 and seldom say so, so the depth is found from the values.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

SAMPLED = 16
"""The number of pictures, from all over a recording, from which its scale is found."""

_NARROW = 1 / 16  # of the range; values that fill less sit on an offset, and are stretched


@dataclass(frozen=True)
class Levels:
    """The values that become 0 and 255."""

    black: float
    white: float

    @classmethod
    def of(cls, images: Iterable[np.ndarray]) -> "Levels":
        """From 0 to the least power of two that holds `images`, but for their hot pixels."""
        low, high, whole = math.inf, -math.inf, True
        for image in images:
            whole = image.dtype.kind != "f"
            values = cv2.medianBlur(_finite(image), 3)
            if min(values.shape[:2]) > 2:  # some cameras write a counter into the first row
                values = values[1:-1, 1:-1]
            low, high = min(low, float(values.min())), max(high, float(values.max()))
        if not high > 0:
            return cls(low, high) if low < high else cls(0, 255)
        if whole:
            white = max(255.0, 2.0 ** math.ceil(math.log2(high + 1)) - 1)
        else:
            white = 2.0 ** math.ceil(math.log2(high))
        if low < -_NARROW * white or (low > white / 4 and 0 < high - low < _NARROW * white):
            margin = (high - low) / 4
            return cls(low - margin, high + margin)
        return cls(0, white)

    def to_8_bits(self, image: np.ndarray) -> np.ndarray:
        gain = 255 / (self.white - self.black)
        image = image if image.dtype == np.uint16 else _finite(image)
        return cv2.addWeighted(image, gain, image, 0, -self.black * gain, dtype=cv2.CV_8U)


def _finite(image: np.ndarray) -> np.ndarray:
    return np.nan_to_num(image.astype(np.float32, order="C"), copy=False, posinf=0, neginf=0)
