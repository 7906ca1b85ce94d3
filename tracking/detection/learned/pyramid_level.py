"""One level of the pyramid: scales each frame, keeps its background, and runs the network."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background_model import static_background
from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.heatmaps import MULTIPLE
from tracking.detection.learned.search_cells import cells_under, changed_cells

# Assumptions.
_MARGIN = 3  # px around a box that are kept out of the background
_WATCHED, _WATCH = 0.45, 3  # confidence from which a place is searched, so many more times
_NEAR = 8  # px around a box in which an animal is looked for again
_WIDER = 1.7  # factor by which watched places add to the time
_OVERHEAD = 0.06  # the time for scaling and comparing a pixel, against the network's
_NEARLY = 0.12  # octaves from a power of two within which halving alone scales a frame


class PyramidLevel:
    """Finds animals in *pictures*, which are grey frames scaled. Results are in the frames' pixels.

    Args:
        samples: Frames from all over the recording, which give the background.
        scale: The network's pixels to one of the frame's, roughly.

    Attributes:
        factors: The frame's pixels to one of a picture's, across and down.
    """

    def __init__(self, net: CenterNet, samples: Sequence[np.ndarray], scale: float) -> None:
        self._net, self.scale = net, scale
        full = np.array(samples[0].shape[::-1])
        size = MULTIPLE * np.maximum(np.rint(full * scale / MULTIPLE), 1).astype(int)
        halvings = -round(math.log2(scale))
        if halvings >= 0 and abs(math.log2(scale) + halvings) < _NEARLY:
            size = np.maximum(full >> halvings, 1)
        self._size, self.factors = (int(size[0]), int(size[1])), full / size
        self._model = static_background([self._scaled(sample) for sample in samples])
        self._watch = np.zeros(-(-size[::-1] // MULTIPLE), np.int8)

    @property
    def background(self) -> np.ndarray | None:
        """The picture without animals; None if the camera moves."""
        return None if self._model is None else self._model.picture[0]

    def picture(self, frame: np.ndarray) -> np.ndarray:
        """A frame scaled, and in the background's light."""
        picture = self._scaled(frame)
        return picture if self._model is None else self._model.relit(picture[None])[0]

    def find(
        self, picture: np.ndarray, previous: np.ndarray | None, *, whole: bool = True
    ) -> FrameDetections:
        """The animals in a picture, given that of the frame before if there is one.

        Unless `whole`, the network runs only where the picture differs from the background and
        where animals were a moment ago.
        """
        found = self._net.find(picture, self.background, previous, self._cells(picture, whole))
        self._watch -= self._watch > 0
        boxes = found.points[found.confidence > _WATCHED, :2]
        self._watch[cells_under(boxes, self._watch.shape)] = _WATCH
        return found.scaled(self.factors)

    def find_in(
        self, boxes: np.ndarray, picture: np.ndarray, previous: np.ndarray
    ) -> FrameDetections:
        """As `find`, in and around boxes (N, 2 corners, 2) of the frame, and leaving no trace."""
        cells = cells_under(boxes / self.factors, self._watch.shape, _NEAR)
        return self._net.find(picture, self.background, previous, cells).scaled(self.factors)

    def glance(self, frame: np.ndarray, *, whole: bool) -> FrameDetections:
        """As `find`, for a frame that stands alone and leaves no trace."""
        picture = self.picture(frame)
        found = self._net.find(picture, self.background, None, self._cells(picture, whole))
        return found.scaled(self.factors)

    def cost(self, frame: np.ndarray) -> float:
        """The time that a frame takes, as a number of pixels that the network processes."""
        picture = self.picture(frame)
        searched = self._cells(picture, whole=False).mean()
        return float(min(_WIDER * searched, 1) + _OVERHEAD) * picture.size

    def change(self, frame: np.ndarray) -> float:
        """The mean squared difference of a frame from the background; 0 without one."""
        if self.background is None:
            return 0.0
        return cv2.norm(self.picture(frame), self.background, cv2.NORM_L2SQR) / self.background.size

    def learn(self, picture: np.ndarray, found: FrameDetections, rate: float) -> None:
        """Update the background from a picture, everywhere but under its animals."""
        if self._model is None:
            return
        free = np.full(picture.shape, 255, np.uint8)
        for first, last, _ in np.rint(found.scaled(1 / self.factors).points).astype(int):
            cv2.rectangle(free, (first - _MARGIN).tolist(), (last + _MARGIN).tolist(), 0, -1)
        self._model.learn(picture[None], free, rate)

    def _cells(self, picture: np.ndarray, whole: bool) -> np.ndarray:
        if whole or self.background is None:
            return np.ones(self._watch.shape, bool)
        return changed_cells(picture, self.background) | (self._watch > 0)

    def _scaled(self, frame: np.ndarray) -> np.ndarray:
        width, height = self._size
        while frame.shape[1] > 1.7 * width and min(frame.shape) > 1:
            frame = cv2.resize(frame, (frame.shape[1] // 2, frame.shape[0] // 2))  # means of four
        if frame.shape != (height, width):
            frame = cv2.resize(frame, self._size)
        below, right = -height % MULTIPLE, -width % MULTIPLE
        return cv2.copyMakeBorder(frame, 0, below, 0, right, cv2.BORDER_REPLICATE)
