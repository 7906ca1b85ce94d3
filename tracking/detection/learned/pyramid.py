"""A two-level image pyramid, which finds animals of very different sizes in one recording."""

from collections.abc import Sequence

import numpy as np

from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.heatmaps import LENGTHS
from tracking.detection.learned.pyramid_level import PyramidLevel
from tracking.settings import LOW_CONFIDENCE

# Assumptions, each checked on real and rendered footage.
_COARSER = 3.0  # factor between the scale for most animals and that for the largest
_HINT, _LARGE_THRESHOLD = 0.35, 0.55  # confidence at which a large animal is watched, and taken
_IDLE_FRAMES = 3  # key frames that the coarser scale skips while there is no hint of one
_RIVAL = 0.4  # share of a large animal's length above which a box inside it is not a second one


class Pyramid:
    """Finds animals in the pictures of its `usual` level, and others up to three times as long."""

    def __init__(self, net: CenterNet, samples: Sequence[np.ndarray], scale: float) -> None:
        self.usual = PyramidLevel(net, samples, scale)
        self._coarse = PyramidLevel(net, list(map(self.usual.picture, samples)), 1 / _COARSER)
        self._idle = 0

    def find(
        self, picture: np.ndarray, previous: np.ndarray | None, *, whole: bool
    ) -> FrameDetections:
        """See `PyramidLevel.find`."""
        found = self.usual.find(picture, previous, whole=whole)
        if self._idle and not whole:
            self._idle -= 1
        else:
            before = None if previous is None else self._coarse.picture(previous)
            coarse = self._coarse.find(self._coarse.picture(picture), before, whole=whole)
            large = self._large(coarse)
            self._idle = 0 if (large.confidence > _HINT).any() else _IDLE_FRAMES
            found = _with_large(found, large[large.confidence > _LARGE_THRESHOLD])
        return found[found.confidence >= LOW_CONFIDENCE]

    def find_in(
        self, boxes: np.ndarray, picture: np.ndarray, previous: np.ndarray
    ) -> FrameDetections:
        """See `PyramidLevel.find_in`."""
        found = self.usual.find_in(boxes, picture, previous)
        if not self._idle:
            pictures = map(self._coarse.picture, (picture, previous))
            large = self._large(self._coarse.find_in(boxes / self.usual.factors, *pictures))
            found = _with_large(found, large[large.confidence > _LARGE_THRESHOLD])
        return found[found.confidence >= LOW_CONFIDENCE]

    def learn(self, picture: np.ndarray, found: FrameDetections, rate: float) -> None:
        """See `PyramidLevel.learn`."""
        self.usual.learn(picture, found, rate)
        inside = found.scaled(1 / self.usual.factors)
        self._coarse.learn(self._coarse.picture(picture), inside, rate)

    def _large(self, coarse: FrameDetections) -> FrameDetections:
        """Those that are too long for the usual level, in the frame's pixels."""
        return coarse[coarse.lengths > LENGTHS[1]].scaled(self.usual.factors)


def _with_large(usual: FrameDetections, large: FrameDetections) -> FrameDetections:
    """Add the large animals, unless the usual scale has a more confident rival there."""
    middles = usual.points[:, :2].mean(axis=1)[:, None]
    within = ((middles > large.points[:, 0]) & (middles < large.points[:, 1])).all(axis=2)
    rivals = within & (usual.lengths[:, None] > _RIVAL * large.lengths)
    beaten = (rivals & (usual.confidence[:, None] > large.confidence)).any(axis=0)
    return usual[~rivals[:, ~beaten].any(axis=1)] + large[~beaten]
