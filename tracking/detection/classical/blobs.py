"""Connected components of a contrast map, each thresholded again at a share of its own peak."""

from dataclasses import dataclass

import cv2
import numpy as np

from tracking.kernels import kernel

# Assumptions, each checked on real and rendered footage.
_CUT = 0.25  # of a patch's strength: keeps the tail and drops the shadow
_STRONG_SHARE = 0.1  # a patch's strength is what this share of its pixels exceeds
_MARGIN = 3  # px of empty border around a blob
_MOST = 2000  # blobs in one picture; beyond this only the largest are kept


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


def find_blobs(
    contrast: np.ndarray, threshold: np.ndarray, least_area: float, strongest: float = 255.0
) -> list[Blob]:
    """The blobs of at least `least_area` pixels in which `contrast` exceeds the map `threshold`.

    A patch is cut as if it were no stronger than `strongest`, which spares a faint neighbour.
    """
    above = contrast > threshold
    seeds = np.flatnonzero(above)
    pixels = np.empty_like(seeds)
    table = np.empty((int(len(seeds) / least_area) + 1, 7), np.int64)
    given = (contrast, above.view(np.uint8), seeds, float(least_area), float(strongest))
    table = table[: _label(*given, pixels, table)]
    height, width = contrast.shape
    blobs = []
    for start, area, x0, y0, x1, y1, strength in table[np.argsort(-table[:, 1])[:_MOST]].tolist():
        left, top = max(x0 - _MARGIN, 0), max(y0 - _MARGIN, 0)
        shape = min(y1 + 1 + _MARGIN, height) - top, min(x1 + 1 + _MARGIN, width) - left
        patch = np.zeros(shape, np.uint8)
        _copy_pixels(contrast, pixels[start : start + area], left, top, patch)
        blobs.append(Blob(left, top, patch, (x0, y0, x1 - x0 + 1, y1 - y0 + 1), area, strength))
    return blobs


@kernel
def _flood(
    contrast: np.ndarray, state: np.ndarray, seed: int, level: float, reached: np.ndarray
) -> int:
    """List the pixels above `level` that connect to `seed` in its state, and advance that state."""
    height, width = contrast.shape
    wanted = state[seed // width, seed % width]
    state[seed // width, seed % width] += 1
    reached[0], count, done = seed, 1, 0
    while done < count:
        y, x = reached[done] // width, reached[done] % width
        done += 1
        for row in range(max(y - 1, 0), min(y + 2, height)):
            for column in range(max(x - 1, 0), min(x + 2, width)):
                if state[row, column] == wanted and contrast[row, column] > level:
                    state[row, column] += 1
                    reached[count] = row * width + column
                    count += 1
    return count


@kernel
def _strength(values: np.ndarray, pixels: np.ndarray) -> int:
    counts = np.zeros(256, np.int64)
    for pixel in pixels:
        counts[values[pixel]] += 1
    level, stronger = 255, counts[255]
    while stronger <= _STRONG_SHARE * len(pixels):
        level -= 1
        stronger += counts[level]
    return level


@kernel
def _label(
    contrast: np.ndarray,
    state: np.ndarray,
    seeds: np.ndarray,
    least_area: float,
    strongest: float,
    pixels: np.ndarray,
    table: np.ndarray,
) -> int:
    """Count the blobs, and give each a row of `table` and a run of `pixels`.

    A row has the run's start and length, the first and last column and row, and the strength.
    `state` is 1 above the threshold; it becomes 2 in a patch, and 3 in a blob cut from that patch.
    """
    values, states, width = contrast.ravel(), state.ravel(), contrast.shape[1]
    patch, blobs, used = np.empty_like(seeds), 0, 0
    for seed in seeds:
        size = _flood(contrast, state, seed, 0.0, patch) if states[seed] == 1 else 0
        if size < least_area:
            continue
        level = _CUT * min(_strength(values, patch[:size]), strongest)
        for start in patch[:size]:
            if states[start] != 2 or values[start] <= level:
                continue
            area = _flood(contrast, state, start, level, pixels[used:])
            if area >= least_area:
                x0, y0, x1, y1 = width, len(contrast), 0, 0
                for pixel in pixels[used : used + area]:
                    y, x = pixel // width, pixel % width
                    x0, y0, x1, y1 = min(x0, x), min(y0, y), max(x1, x), max(y1, y)
                strength = _strength(values, pixels[used : used + area])
                for column, value in enumerate((used, area, x0, y0, x1, y1, strength)):
                    table[blobs, column] = value
                blobs, used = blobs + 1, used + area
    return blobs


@kernel
def _copy_pixels(
    contrast: np.ndarray, pixels: np.ndarray, left: int, top: int, patch: np.ndarray
) -> None:
    for pixel in pixels:
        y, x = pixel // contrast.shape[1], pixel % contrast.shape[1]
        patch[y - top, x - left] = contrast[y, x]
