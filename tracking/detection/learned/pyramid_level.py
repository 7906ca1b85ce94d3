"""One level of the pyramid: scales each frame, keeps its background, and runs the network."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background_model import static_background
from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.heatmaps import MULTIPLE
from tracking.detection.learned.search_windows import Window, changed_cells, windows_around

# Assumptions.
_MARGIN = 3  # px around a box that are kept out of it
_WATCHED, _WATCH = 0.45, 3  # confidence from which a place is searched, for so many more frames
_WIDER = 1.7  # factor by which watched places, and the slowness of small windows, add to the time
_OVERHEAD = 0.06  # the time for scaling and comparing a pixel, against the network's


class PyramidLevel:
    """Finds animals in grey frames after scaling them, with results in the frames' pixels.

    Args:
        samples: Frames from all over the recording, which give the background.
        scale: The network's pixels to one of the frame's.
    """

    def __init__(self, net: CenterNet, samples: Sequence[np.ndarray], scale: float) -> None:
        self._net, self.scale = net, scale
        full = np.array(samples[0].shape[::-1])
        size = MULTIPLE * np.maximum(np.rint(full * scale / MULTIPLE), 1).astype(int)
        self._size, self._factors = (int(size[0]), int(size[1])), full / size
        self._background = static_background([self._scaled(sample) for sample in samples])
        self._last: np.ndarray | None = None
        self._watch = np.zeros(size[::-1] // MULTIPLE, np.int8)

    def find(
        self, frame: np.ndarray, *, follows: bool = True, whole: bool = True
    ) -> FrameDetections:
        """The animals in a frame, which `follows` the one given before or stands alone.

        Unless `whole`, the network runs only where the frame differs from the background and
        where animals were a moment ago.
        """
        picture, previous = self._picture(frame), self._last if follows else None
        self._last = picture
        background = None if self._background is None else self._background.picture[0]
        windows = None if whole else self._windows(picture)
        found = self._net.find(picture, background, previous, windows)
        self._watch -= self._watch > 0
        boxes = found.points[found.confidence > _WATCHED, :2].clip(0) // MULTIPLE
        for (left, top), (right, bottom) in boxes.astype(int):
            self._watch[top : bottom + 1, left : right + 1] = _WATCH
        return found.scaled(self._factors)

    def glance(self, frame: np.ndarray, *, whole: bool) -> FrameDetections:
        """As `find`, for a frame that stands alone and leaves no trace."""
        picture = self._picture(frame)
        background = None if self._background is None else self._background.picture[0]
        windows = None if whole else self._windows(picture)
        return self._net.find(picture, background, None, windows).scaled(self._factors)

    def skip(self, frame: np.ndarray) -> None:
        """Take note of a frame without looking for animals in it."""
        self._last = self._picture(frame)

    def cost(self, frame: np.ndarray) -> float:
        """The time that a frame takes, as a number of pixels that the network processes."""
        picture = self._picture(frame)
        windows = self._windows(picture)
        searched = picture.size if windows is None else sum(picture[w].size for w in windows)
        return min(_WIDER * searched, picture.size) + _OVERHEAD * picture.size

    def change(self, frame: np.ndarray) -> float:
        """The mean squared difference of a frame from the background; 0 without one."""
        if self._background is None:
            return 0.0
        picture = self._picture(frame)
        return cv2.norm(picture, self._background.picture[0], cv2.NORM_L2SQR) / picture.size

    def contrast(self) -> np.ndarray | None:
        """How far each pixel of the last frame, scaled, is from the background; or None."""
        if self._background is None:
            return None
        return cv2.absdiff(self._last, self._background.picture[0])

    def learn(self, found: FrameDetections, rate: float) -> None:
        """Update the background from the last frame, everywhere but under its animals."""
        if self._background is None or self._last is None:
            return
        free = np.full(self._last.shape, 255, np.uint8)
        for first, last, _ in np.rint(found.scaled(1 / self._factors).points).astype(int):
            cv2.rectangle(free, (first - _MARGIN).tolist(), (last + _MARGIN).tolist(), 0, -1)
        self._background.learn(self._last[None], free, rate)

    def _windows(self, picture: np.ndarray) -> list[Window] | None:
        if self._background is None:
            return None
        changed = changed_cells(picture, self._background.picture[0])
        return windows_around(changed | (self._watch > 0))

    def _picture(self, frame: np.ndarray) -> np.ndarray:
        picture = self._scaled(frame)
        return picture if self._background is None else self._background.relit(picture[None])[0]

    def _scaled(self, frame: np.ndarray) -> np.ndarray:
        while frame.shape[1] > 1.7 * self._size[0] and min(frame.shape) > 1:
            frame = cv2.resize(frame, (frame.shape[1] // 2, frame.shape[0] // 2))  # means of four
        return cv2.resize(frame, self._size)
