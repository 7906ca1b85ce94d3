"""The background model: a temporal median, then a running mean, with illumination compensation.

Foreground is measured as Weber contrast, from 0 to `FULL_CONTRAST`.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.kernels import fast_kernel

FULL_CONTRAST = 250.0
"""The value of a contrast map where a fish takes away all of the background's light."""

# Assumptions, each checked on real and rendered footage.
PEDESTAL = 16.0  # levels added to the background, so that noise in the dark is no contrast
_CHROMA_WEIGHT = 2.5  # chroma spans fewer levels than luma, and shadows leave it alone
_CHROMA_NOISE = 2.5  # levels by which compression moves chroma in whole blocks
_GAIN_PROBES = (48, 32)  # across and down: the pixels at which the light is measured
_GAIN_WINDOW = 15  # probes along the side of a median, which fish therefore do not move
_GAIN_STEPS = 64.0  # levels of the median filter to one unit of log gain
_GAIN_ROWS = 64
_SAME_LIGHT = 0.02
_GHOST_EDGE_SHARE = 0.75
_FEWEST = 5  # pictures that show whether a camera is still
_SMOOTHING, _SURROUND = (5, 5), (25, 25)  # px; the band that has neither noise nor changes of light
_NOISE = 0.8  # grey levels of mean change that remain in that band
_STEADY = 0.6  # of the detail in a picture, by which it may differ from the background


class BackgroundModel:
    """A picture of the scene without fish, which follows slow changes.

    Attributes:
        picture: (channels, height, width) uint8.
        two_sided: Whether being brighter than the background counts, as well as being darker.
    """

    def __init__(self, picture: np.ndarray, *, two_sided: bool) -> None:
        self.picture = picture
        self.two_sided = two_sided
        _, height, width = picture.shape
        across, down = _GAIN_PROBES
        rows = ((np.arange(down) + 0.5) * height / down).astype(int)
        columns = ((np.arange(across) + 0.5) * width / across).astype(int)
        self._probes = rows[:, None] * width + columns
        self._mean: np.ndarray | None = None

    @classmethod
    def median_of(cls, pictures: Sequence[np.ndarray], *, two_sided: bool) -> "BackgroundModel":
        """The median of `pictures`, each first brought to the light of the middle one."""
        middle = cls(pictures[len(pictures) // 2], two_sided=two_sided)
        return cls(pixel_median([middle.relit(each) for each in pictures]), two_sided=two_sided)

    def contrast(self, picture: np.ndarray) -> np.ndarray:
        """The smoothed contrast map (height, width) uint8 of a picture."""
        _, height, width = picture.shape
        gain = cv2.resize(self._gain(picture), (width, _GAIN_ROWS))
        contrast = np.empty((height, width), np.uint8)
        _weber_contrast(picture, self.picture, gain, np.float32(self.two_sided), contrast)
        return cv2.GaussianBlur(contrast, (3, 3), 0, dst=contrast)

    def relit(self, picture: np.ndarray) -> np.ndarray:
        """`picture` as it would look in the background's light; itself if that is the same."""
        if _is_same_light(picture[0], self.picture[0], self._probes):
            return picture
        gain = self._gain(picture)
        if np.abs(gain - 1).max() <= _SAME_LIGHT:
            return picture
        gain, relit = cv2.resize(gain, picture.shape[:0:-1]), picture.copy()
        luma = (picture[0] + np.float32(PEDESTAL)) / gain - np.float32(PEDESTAL)
        relit[0] = cv2.convertScaleAbs(np.maximum(luma, 0))
        return relit

    def learn(self, picture: np.ndarray, free: np.ndarray, rate: float) -> None:
        """Move by the share `rate` toward `picture` where the uint8 mask `free` is set."""
        if self._mean is None:
            self._mean = self.picture.astype(np.float32)
        for mean, channel, rounded in zip(
            self._mean, self.relit(picture), self.picture, strict=True
        ):
            cv2.accumulateWeighted(channel, mean, rate, mask=free)
            cv2.convertScaleAbs(mean, dst=rounded)

    def paste(self, patch: np.ndarray, window: tuple[slice, slice], mask: np.ndarray) -> None:
        """Replace the pixels of `window` that the boolean `mask` selects by those of `patch`."""
        np.copyto(self.picture[:, window[0], window[1]], patch, where=mask)
        if self._mean is not None:
            np.copyto(self._mean[:, window[0], window[1]], patch, where=mask)

    def is_ghost(self, picture: np.ndarray, window: tuple[slice, slice], mask: np.ndarray) -> bool:
        """Whether the edges around `mask` are the background's and not the picture's.

        They are when the background holds a fish that has since left: a ghost.
        """
        rim = cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
        ours, theirs = (_slopes(each[0][window])[:, rim] for each in (self.picture, picture))
        change = ours - theirs
        return bool(np.sum(ours * change) > _GHOST_EDGE_SHARE * np.sum(change * change))

    def _gain(self, picture: np.ndarray) -> np.ndarray:
        """The picture's light over the background's, on the grid of probes."""
        seen, known = (each[0].take(self._probes) + PEDESTAL for each in (picture, self.picture))
        steps = np.clip(np.log(seen / known) * _GAIN_STEPS + 128.5, 0, 255).astype(np.uint8)
        margin = _GAIN_WINDOW // 2
        padded = cv2.copyMakeBorder(steps, margin, margin, margin, margin, cv2.BORDER_REFLECT_101)
        steps = cv2.medianBlur(padded, _GAIN_WINDOW)[margin:-margin, margin:-margin]
        return np.exp((cv2.blur(steps.astype(np.float32), (5, 5)) - 128) / np.float32(_GAIN_STEPS))


def static_background(pictures: Sequence[np.ndarray]) -> BackgroundModel | None:
    """The median of grey pictures; None if they are too few or the camera moves."""
    if len(pictures) < _FEWEST:
        return None
    background = BackgroundModel.median_of([picture[None] for picture in pictures], two_sided=True)
    still = _band_pass(background.picture[0])
    some = pictures[:: len(pictures) // _FEWEST]
    details = (_band_pass(background.relit(picture[None])[0]) for picture in some)
    excess = [np.abs(detail - still).mean() - _STEADY * np.abs(detail).mean() for detail in details]
    return background if np.median(excess) < _NOISE else None


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


def pixel_median(images: Sequence[np.ndarray]) -> np.ndarray:
    """The upper median of uint8 images, by a sorting network: far faster than `np.median`."""
    largest: list[np.ndarray] = []
    for image in images:
        sinking = image.copy()
        for index, held in enumerate(largest):
            largest[index] = np.maximum(held, sinking)
            np.minimum(held, sinking, out=sinking)
        if len(largest) < (len(images) + 1) // 2:
            largest.append(sinking)
    return largest[-1]


def _band_pass(picture: np.ndarray) -> np.ndarray:
    smooth = cv2.boxFilter(picture, cv2.CV_32F, _SMOOTHING)
    return smooth - cv2.blur(smooth, _SURROUND)


def _slopes(luma: np.ndarray) -> np.ndarray:
    return np.stack([cv2.Sobel(luma, cv2.CV_32F, 1, 0), cv2.Sobel(luma, cv2.CV_32F, 0, 1)])


@fast_kernel
def _is_same_light(picture: np.ndarray, background: np.ndarray, probes: np.ndarray) -> bool:
    """Whether every median of `_gain` is within `_SAME_LIGHT`, by counting the probes beyond."""
    (down, across), width, reach = probes.shape, picture.shape[1], _GAIN_WINDOW // 2
    beyond = np.zeros((down + 2 * reach + 1, across + 2 * reach + 1, 2), np.int32)  # summed areas
    for i in range(down + 2 * reach):
        row = down - 1 - abs(down - 1 - abs(i - reach))
        for j in range(across + 2 * reach):
            y, x = divmod(probes[row, across - 1 - abs(across - 1 - abs(j - reach))], width)
            change = (picture[y, x] + PEDESTAL) / (background[y, x] + PEDESTAL) - 1
            for side in range(2):
                own = (change if side else -change) > _SAME_LIGHT
                others = beyond[i, j + 1, side] + beyond[i + 1, j, side] - beyond[i, j, side]
                beyond[i + 1, j + 1, side] = own + others
                top, left = i + 1 - _GAIN_WINDOW, j + 1 - _GAIN_WINDOW
                if top >= 0 and left >= 0:
                    count = own + others + beyond[top, left, side]
                    count -= beyond[top, j + 1, side] + beyond[i + 1, left, side]
                    if 2 * count > _GAIN_WINDOW**2:
                        return False
    return True


@fast_kernel
def _weber_contrast(
    picture: np.ndarray,
    background: np.ndarray,
    gain: np.ndarray,
    brighter: np.float32,
    contrast: np.ndarray,
) -> None:
    """Weber contrast, |picture − background| over the brighter, with chroma in quadrature.

    `gain` (rows, width) scales the background's light, and `brighter` weighs excess light.
    """
    channels, height, width = picture.shape
    pedestal, full = np.float32(PEDESTAL), np.float32(FULL_CONTRAST)
    tint = np.zeros(width, np.float32)
    for y in range(height):
        if channels == 3:
            for x in range(width):
                u = np.float32(picture[1, y, x]) - np.float32(background[1, y, x])
                v = np.float32(picture[2, y, x]) - np.float32(background[2, y, x])
                excess = max(u * u + v * v - np.float32(_CHROMA_NOISE**2), np.float32(0))
                tint[x] = np.float32(_CHROMA_WEIGHT**2) * excess
        light = gain[y * len(gain) // height]
        for x in range(width):
            expected = (np.float32(background[0, y, x]) + pedestal) * light[x]
            darker = expected - pedestal - np.float32(picture[0, y, x])
            luma = max(darker, -brighter * darker)
            larger = max(expected, expected - darker)
            value = full * np.sqrt(luma * luma + tint[x]) / larger + np.float32(0.5)
            contrast[y, x] = np.int32(min(value, np.float32(255)))
