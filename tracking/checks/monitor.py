"""Samples of a camera's frames, taken while a detector reads them, for the checks to work on."""

import math

import numpy as np

from tracking.checks.camera_motion import CameraMotionMonitor
from tracking.detection.preprocessing import Preprocessor

_LONGEST_STEP = 10  # frames between samples, which is how closely a knock is dated
_FEWEST_SAMPLES = 16  # of a short recording
_KEPT = 15  # samples that stay in memory
_KEPT_PIXELS = 1.3e6  # in each


class FrameMonitor:
    """Watches frames 1 to `count` of a picture of `size` (width, height).

    Attributes:
        motion: What the camera did.
        pictures: By frame number, a few grey pictures from all over, as `preprocessor` makes them.
        frames_seen: The number of the last frame that was added.
    """

    def __init__(self, size: tuple[int, int], count: int) -> None:
        self.size, self.motion = size, CameraMotionMonitor(size)
        halvings = math.ceil(math.log(size[0] * size[1] / _KEPT_PIXELS, 4))
        self.preprocessor = Preprocessor(2 ** max(halvings, 0))
        self.pictures: dict[int, np.ndarray] = {}
        self.frames_seen = 0
        self._step = min(max(count // _FEWEST_SAMPLES, 1), _LONGEST_STEP)
        sampled = np.arange(1, count + 1, self._step)
        self._kept = {int(part[0]) for part in np.array_split(sampled, _KEPT) if len(part)}

    def add(self, frame: int, luma: np.ndarray) -> None:
        """Take the next frame. One that has been seen before is passed over."""
        if frame <= self.frames_seen:
            return
        self.frames_seen = frame
        if (frame - 1) % self._step == 0:
            picture = self.preprocessor.picture((luma,))
            self.motion.add(frame, picture[0])
            if frame in self._kept:
                self.pictures[frame] = picture
