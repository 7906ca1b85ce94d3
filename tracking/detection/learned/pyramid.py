"""A two-level image pyramid, which finds animals of very different sizes in one recording."""

from collections.abc import Sequence

import numpy as np

from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.heatmaps import LENGTHS
from tracking.detection.learned.pyramid_level import PyramidLevel

# Assumptions, each checked on real and rendered footage.
_COARSER = 3.0  # factor between the scale for most animals and that for the largest
_HINT, _LARGE_THRESHOLD = 0.35, 0.55  # confidence at which a large animal is watched, and taken
_IDLE_FRAMES = 3  # that the coarser scale skips while there is no hint of one
_RIVAL = 0.4  # share of a large animal's length above which a box inside it is not a second one


class Pyramid:
    """Finds animals frame after frame, as a `PyramidLevel` does, up to three times as long."""

    def __init__(self, net: CenterNet, samples: Sequence[np.ndarray], scale: float) -> None:
        self.usual, self._coarse = (PyramidLevel(net, samples, scale / by) for by in (1, _COARSER))
        self._idle = 0

    def find(self, frame: np.ndarray, *, whole: bool) -> FrameDetections:
        usual = self.usual.find(frame, whole=whole)
        if self._idle and not whole:
            self._idle -= 1
            self._coarse.skip(frame)
            return usual
        coarse = self._coarse.find(frame, whole=whole)
        large = coarse[coarse.lengths > LENGTHS[1] / self.usual.scale]
        self._idle = 0 if (large.confidence > _HINT).any() else _IDLE_FRAMES
        return _with_large(usual, large[large.confidence > _LARGE_THRESHOLD])

    def learn(self, found: FrameDetections, rate: float) -> None:
        self.usual.learn(found, rate)
        self._coarse.learn(found, rate)


def _with_large(usual: FrameDetections, large: FrameDetections) -> FrameDetections:
    """Add the large animals, unless the usual scale has a more confident rival there."""
    middles = usual.points[:, :2].mean(axis=1)[:, None]
    within = ((middles > large.points[:, 0]) & (middles < large.points[:, 1])).all(axis=2)
    rivals = within & (usual.lengths[:, None] > _RIVAL * large.lengths)
    beaten = (rivals & (usual.confidence[:, None] > large.confidence)).any(axis=0)
    return usual[~rivals[:, ~beaten].any(axis=1)] + large[~beaten]
