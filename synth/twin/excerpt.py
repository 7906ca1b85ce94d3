"""The stretch of a recording that a twin is measured on, as footage of its own."""

from collections.abc import Collection, Iterator
from itertools import islice

import cv2
import numpy as np

from tracking.formats.footage import Footage
from tracking.formats.images import Planes

# Assumptions.
_SEARCHED = 3600  # frames from the start, in which the busiest stretch is sought
_PROBES, _THUMBNAIL = 120, (160, 90)  # frames that are compared, and their size in px
_CHANGED = 12  # grey levels


class Excerpt:
    """`count` frames after the `skipped` first; see `Footage`. Samples are of the whole."""

    def __init__(self, whole: Footage, skipped: int, count: int) -> None:
        self._whole, self._skipped = whole, skipped
        self.path, self.size, self.fps, self.count = whole.path, whole.size, whole.fps, count

    @property
    def lost(self) -> np.ndarray:
        lost = self._whole.lost - self._skipped
        return lost[(lost >= 1) & (lost <= self.count)]

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        frames = self._whole.frames(grey, 1, size)
        return islice(frames, self._skipped, self._skipped + self.count, step)

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        wanted = [number + self._skipped for number in numbers if 1 <= number <= self.count]
        return ((number - self._skipped, image) for number, image in self._whole.pick(wanted))

    def planes(self) -> Iterator[Planes]:
        return islice(self._whole.planes(), self._skipped, self._skipped + self.count)

    def sample(self, count: int) -> Iterator[Planes]:
        return self._whole.sample(count)


def excerpt(whole: Footage, skipped: int, count: int) -> Footage:
    """An `Excerpt`, or the footage itself if that is all of it."""
    return whole if not skipped and count >= whole.count else Excerpt(whole, skipped, count)


def busiest_start(footage: Footage, frames: int, count: int) -> int:
    """How many of the first `frames` to skip, to reach the `count` in which most is moving."""
    searched = min(frames, _SEARCHED)
    if searched <= count:
        return 0
    step = -(-searched // _PROBES)
    thumbnails = islice(footage.frames(True, step, _THUMBNAIL), searched // step)
    pictures = np.array([cv2.blur(each, (3, 3)) for each in thumbnails], np.float32)
    pictures -= pictures.mean(axis=(1, 2), keepdims=True)
    changed = (np.abs(np.diff(pictures, axis=0)) > _CHANGED).sum(axis=(1, 2))
    activity = np.convolve(np.sqrt(changed), np.ones(max(count // step, 1)), "valid")
    return min(int(activity.argmax()) * step, searched - count)
