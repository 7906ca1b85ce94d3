"""A recording at one scale, as the network sees it frame after frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.learned.centres import CentreNet, Found
from tracking.detection.learned.maps import MULTIPLE
from tracking.detection.learned.scenery import empty_scene

# Assumptions.
_LEARN_RATE = 0.05  # of the empty scene, each time that it is updated
_MARGIN = 3  # px around a box that are kept out of it


class Level:
    """Finds animals in grey frames after scaling them, and answers in the frames' pixels.

    Args:
        samples: Frames from all over the recording, which give the empty scene.
        scale: The network's pixels to one of the frame's.
    """

    def __init__(self, net: CentreNet, samples: Sequence[np.ndarray], scale: float) -> None:
        self._net, self.scale = net, scale
        full = np.array(samples[0].shape[::-1])
        size = MULTIPLE * np.maximum(np.rint(full * scale / MULTIPLE), 1).astype(int)
        self._size, self._factors = (int(size[0]), int(size[1])), full / size
        self._background = empty_scene([self._scaled(sample) for sample in samples])
        self._last: np.ndarray | None = None

    def find(self, frame: np.ndarray, *, follows: bool = True) -> Found:
        """The animals in a frame, which `follows` the one given before or stands alone."""
        picture, previous = self._picture(frame), self._last if follows else None
        self._last = picture
        if self._background is None:
            found = self._net.find(picture, None, previous)
        else:
            found = self._net.find(picture, self._background.picture[0], previous)
        return found.scaled(self._factors)

    def change(self, frame: np.ndarray) -> float:
        """The mean squared difference of a frame from the empty scene; 0 without one."""
        if self._background is None:
            return 0.0
        picture = self._picture(frame)
        return cv2.norm(picture, self._background.picture[0], cv2.NORM_L2SQR) / picture.size

    def contrast(self) -> np.ndarray | None:
        """How far each pixel of the last frame, scaled, is from the empty scene; or None."""
        if self._background is None:
            return None
        return cv2.absdiff(self._last, self._background.picture[0])

    def learn(self, found: Found) -> None:
        """Update the empty scene from the last frame, everywhere but under its animals."""
        if self._background is None or self._last is None:
            return
        free = np.full(self._last.shape, 255, np.uint8)
        for first, last, _ in np.rint(found.scaled(1 / self._factors).points).astype(int):
            cv2.rectangle(free, (first - _MARGIN).tolist(), (last + _MARGIN).tolist(), 0, -1)
        self._background.learn(self._last[None], free, _LEARN_RATE)

    def _picture(self, frame: np.ndarray) -> np.ndarray:
        picture = self._scaled(frame)
        return picture if self._background is None else self._background.relit(picture[None])[0]

    def _scaled(self, frame: np.ndarray) -> np.ndarray:
        while frame.shape[1] > 1.7 * self._size[0] and min(frame.shape) > 1:
            frame = cv2.resize(frame, (frame.shape[1] // 2, frame.shape[0] // 2))  # means of four
        return cv2.resize(frame, self._size)
