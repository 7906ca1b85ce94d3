"""Connected patches of contrast, each cut out at a level that suits its own strength."""

from dataclasses import dataclass

import cv2
import numpy as np

# Assumptions, each checked on real and rendered footage.
_CUT = 0.3  # of a patch's strength: keeps the tail and drops the shadow
_STRONG_SHARE = 0.1  # a patch's strength is what this share of its pixels exceeds
_MARGIN = 3  # px of empty border around a blob
_MOST_BLOBS = 2000  # in one picture; beyond this only the largest are kept


@dataclass(frozen=True, eq=False, slots=True)
class Blob:
    """One fish, several that touch, or something else that differs from the background.

    Attributes:
        left, top: Where the first pixel of `patch` lies in the picture.
        patch: (height, width) uint8 contrast, zero outside the blob.
        box: Left, top, width and height of the blob's pixels in the picture.
        area: How many pixels it has.
        strength: The contrast of its darkest parts.
    """

    left: int
    top: int
    patch: np.ndarray
    box: tuple[int, int, int, int]
    area: int
    strength: float

    @property
    def window(self) -> tuple[slice, slice]:
        """The rows and columns of the picture that `patch` covers."""
        height, width = self.patch.shape
        return slice(self.top, self.top + height), slice(self.left, self.left + width)

    def grown(self, pixels: int = _MARGIN) -> np.ndarray:
        """A uint8 mask over `window` of the blob and its soft edge."""
        square = np.ones((2 * pixels + 1, 2 * pixels + 1), np.uint8)
        return cv2.dilate(cv2.compare(self.patch, 0, cv2.CMP_GT), square)


def find_blobs(contrast: np.ndarray, floor: np.ndarray, least_area: float) -> list[Blob]:
    """The blobs of at least `least_area` pixels in which `contrast` exceeds the map `floor`."""
    above = cv2.compare(contrast, floor, cv2.CMP_GT)
    blobs = []
    for outline in _outlines(above, least_area):
        left, top, patch = _cut_out(contrast, above, outline, 0, 0)
        values = patch[patch > 0]
        if len(values) < least_area:
            continue
        core = cv2.compare(patch, int(_CUT * _strength(values)), cv2.CMP_GT)
        for part in _outlines(core, least_area):
            x, y, piece = _cut_out(patch, core, part, left, top)
            values = piece[piece > 0]
            if len(values) >= least_area:
                column, row, width, height = cv2.boundingRect(part)
                box = (left + column, top + row, width, height)
                blobs.append(Blob(x, y, piece, box, len(values), _strength(values)))
    return blobs


def _outlines(mask: np.ndarray, least_area: float) -> list[np.ndarray]:
    outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    # No shape has more area than the square on a quarter of its outline, plus the outline itself.
    shortest = 4 * (np.sqrt(least_area / 2) - 1)
    long_enough = [outline for outline in outlines if len(outline) >= shortest]
    return sorted(long_enough, key=len, reverse=True)[:_MOST_BLOBS]


def _cut_out(
    image: np.ndarray, mask: np.ndarray, outline: np.ndarray, left: int, top: int
) -> tuple[int, int, np.ndarray]:
    """The part of `image` within `outline` and `mask`, and its corner offset by `left, top`."""
    x, y, width, height = cv2.boundingRect(outline)
    x0, y0 = max(x - _MARGIN, 0), max(y - _MARGIN, 0)
    window = slice(y0, y + height + _MARGIN), slice(x0, x + width + _MARGIN)
    patch = np.zeros_like(image[window])
    cv2.drawContours(patch, [outline], 0, 255, cv2.FILLED, offset=(-x0, -y0))
    patch &= mask[window]
    patch &= image[window]
    return left + x0, top + y0, patch


def _strength(values: np.ndarray) -> float:
    rank = int((1 - _STRONG_SHARE) * len(values))
    values.partition(rank)
    return float(values[rank])
