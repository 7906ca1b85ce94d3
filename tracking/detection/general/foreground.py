"""What differs from a still camera's background, and pictures of it with the background removed.

A camouflaged fish shows its outline only by moving. Cut out along that outline and set on a plain
ground, it is as easy for the network as a fish in open water.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Self

import cv2
import numpy as np

from tracking.detection.background_model import BackgroundModel, pixel_median, static_background
from tracking.detection.general.boxes import bounds, centres, lengths, window

# Assumptions, each checked on real and rendered footage. Pixels are those of the small pictures.
_SMOOTHING, _NOISE_SMOOTHING = (5, 5), (15, 15)  # px
_NOISE_FACTOR, _FAINTEST = 3.5, 8  # times a place's median contrast, and contrast that never counts
_CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_SPECK = np.ones((4, 4), np.uint8)
_SMALLEST, _LARGEST = 40, 0.3  # px² of a blob, and its share of the picture
_PEAK_FACTOR = 1.4  # times the threshold, which a blob's mean contrast must exceed
_MOVING = 0.15  # share of a blob that must have changed since the picture before
_PART = (0.25, 0.85)  # shares of a blob between which a moving part is taken on its own
_SURROUND = 2.0  # side of a cut-out, in lengths of its blob
_STANDS_OUT = 40.0  # grey levels between a cut-out and its ground
_TIME_CONSTANT = 20.0  # s


class Foreground:
    """Background subtraction on (channels, height, width) pictures, as `Preprocessor` makes them.

    Attributes:
        mask: (height, width) uint8, 1 where the picture last given to `see` has foreground.
    """

    def __init__(self, pictures: Sequence[np.ndarray]) -> None:
        self._background = BackgroundModel.median_of(pictures, two_sided=True)
        noise = pixel_median([_contrast(self._background, picture) for picture in pictures])
        noise = cv2.convertScaleAbs(cv2.blur(noise, _NOISE_SMOOTHING), alpha=_NOISE_FACTOR)
        self._threshold = noise.clip(_FAINTEST)
        self.see(pictures[0])

    @classmethod
    def of(cls, pictures: Sequence[np.ndarray]) -> Self | None:
        """From pictures from all over a recording; None if they are few or the camera moves."""
        return cls(pictures) if static_background([picture[0] for picture in pictures]) else None

    def see(self, picture: np.ndarray) -> None:
        """Take the picture that the other methods then speak of."""
        self._picture, self._contrast = picture, _contrast(self._background, picture)
        above = (self._contrast > self._threshold).view(np.uint8)
        self.mask = cv2.morphologyEx(above, cv2.MORPH_CLOSE, _CLOSING)

    def stirs(self, earlier: np.ndarray, later: np.ndarray) -> bool:
        """Whether anything larger than noise has changed between two pictures."""
        return bool(cv2.erode(self._changed(earlier, later).view(np.uint8), _SPECK).any())

    def blobs(self, earlier: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The outlines (K, 2) of the blobs, the plainest first; given `earlier`, those that moved.

        A fish may touch the ghost that its rest left in the background. A ghost does not move, so a
        blob that moved only in part comes as that part, and then whole.
        """
        outlines = sorted(_outlines(self.mask), key=self._weight, reverse=True)
        changed = None if earlier is None else self._changed(earlier, self._picture)
        for outline in takewhile(self._weight, outlines):
            if changed is not None:
                blob = cv2.fillPoly(np.zeros_like(self.mask), [outline], 1)
                moved = cv2.morphologyEx(blob & changed, cv2.MORPH_CLOSE, _CLOSING)
                if cv2.countNonZero(moved) < _MOVING * cv2.countNonZero(blob):
                    continue
                for part in sorted(_outlines(moved), key=cv2.contourArea)[-1:]:
                    if _PART[0] < cv2.contourArea(part) / cv2.contourArea(outline) < _PART[1]:
                        yield part + 0.5
            yield outline + 0.5

    def learn(self, seconds: float, time_constant: float | None) -> None:
        """Follow slow changes over so many seconds, everywhere but under the foreground."""
        rate = min(1.0, seconds / (time_constant or _TIME_CONSTANT))
        self._background.learn(self._picture, 1 - cv2.dilate(self.mask, _CLOSING), rate)

    def _changed(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        return _contrast(BackgroundModel(earlier, two_sided=True), later) > self._threshold

    def _weight(self, outline: np.ndarray) -> float:
        """A blob's area times its squared excess of contrast; 0 if it is too faint."""
        place = window(bounds(outline), self.mask.shape)
        within = self.mask[place] > 0
        strength = np.mean(self._contrast[place][within] / self._threshold[place][within])
        return cv2.contourArea(outline) * (strength - 1) ** 2 if strength > _PEAK_FACTOR else 0.0


def cut_out(image: np.ndarray, outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What an outline (K, 2) holds of an RGB image, on a plain square, and that square's corner."""
    box = bounds(outline)
    side = round(_SURROUND * float(lengths(box)))
    corner = np.rint(centres(box) - side / 2)
    crop = cv2.getRectSubPix(image, (side, side), (corner + (side - 1) / 2).tolist())
    inner = np.zeros((side, side), np.uint8)
    cv2.fillPoly(inner, [np.rint(outline - corner - 0.5).astype(np.int32)], 255)
    body, ground = (np.array(cv2.mean(crop, mask)[:3]) for mask in (inner, ~inner))
    step = ground.mean() - body.mean()
    if abs(step) < _STANDS_OUT:
        ground += np.copysign(_STANDS_OUT, 190 - body.mean()) - step
    share = cv2.blur(inner, (1 + side // 60,) * 2)[..., None] / np.float32(255)
    return (share * crop + (1 - share) * ground.clip(0, 255)).astype(np.uint8), corner


def _outlines(mask: np.ndarray) -> list[np.ndarray]:
    found = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return [o[:, 0] for o in found if _SMALLEST <= cv2.contourArea(o) <= _LARGEST * mask.size]


def _contrast(background: BackgroundModel, picture: np.ndarray) -> np.ndarray:
    return cv2.blur(background.contrast(picture), _SMOOTHING)
