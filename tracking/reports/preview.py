"""Small copies of some frames, kept while a detector reads them, so that none is decoded twice."""

import math
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import CancelledError
from itertools import islice

import cv2
import numpy as np

from tracking.checks.monitor import FrameMonitor
from tracking.detection.preprocessing import to_rgb
from tracking.formats.footage import Footage
from tracking.formats.images import Planes
from tracking.progress import progress

_MOST_FRAMES = (250, 300)  # of one camera, and of all together
_SLOWEST = 10.0  # frames a second of the overlay video; a longer recording is shown in part
_LONGEST_SIDE = 720  # px


class Preview:
    """`Footage` that shows progress as it is read, and remembers what the report will show.

    Attributes:
        step: Frames 1, 1 + step, ... are remembered.
        shown: How many of them.
        scale: Their size over that of the footage.
        monitor: If set, it is shown every frame that is read.
    """

    def __init__(
        self, footage: Footage, name: str, frames: int, fps: float, cameras: int = 1
    ) -> None:
        self._footage, self._name = footage, name
        self.path, self.size, self.fps = footage.path, footage.size, footage.fps
        self.monitor: FrameMonitor | None = None
        self.count = min(frames, footage.count)
        most = max(1, min(_MOST_FRAMES[0], _MOST_FRAMES[1] // cameras))
        self.step = max(1, min(math.ceil(self.count / most), int(fps / _SLOWEST)))
        self.shown = min(most, math.ceil(self.count / self.step))
        self.scale = min(1.0, _LONGEST_SIDE / max(self.size))
        self._small = tuple(max(2, 2 * round(side * self.scale / 2)) for side in self.size)
        self._kept: list[Planes] = []
        self._cancelled = False

    @property
    def lost(self) -> np.ndarray:
        return self._footage.lost

    def cancel(self) -> None:
        """Make a thread that is reading the frames stop at the next one."""
        self._cancelled = True

    def planes(self) -> Iterator[Planes]:
        frames = islice(self._footage.planes(), self.count)
        for index, planes in enumerate(progress(frames, f"Reading {self._name}", self.count)):
            if self._cancelled:
                raise CancelledError
            if index == len(self._kept) * self.step and len(self._kept) < self.shown:
                self._kept.append(self._shrunk(planes))
            if self.monitor is not None:
                self.monitor.add(index + 1, planes[0])
            yield planes

    def sample(self, count: int) -> Iterator[Planes]:
        return self._footage.sample(count)

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        return self._footage.pick(numbers)

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        total = math.ceil(self.count / step)
        frames = islice(self._footage.frames(grey, step, size), total)
        return progress(frames, f"Reading {self._name}", total)

    def pictures(self) -> Iterator[tuple[int, np.ndarray]]:
        """The numbers of the frames to show, and their small RGB or grey images."""
        kept: Iterator[Planes] = iter(self._kept)
        if not self._kept:
            wanted = islice(self._footage.planes(), 0, self.shown * self.step, self.step)
            kept = map(self._shrunk, wanted)
        for index, (luma, *chroma) in enumerate(kept):
            if chroma:
                luma = to_rgb(luma, *(cv2.resize(plane, self._small) for plane in chroma))
            yield 1 + index * self.step, luma

    def _shrunk(self, planes: Planes) -> Planes:
        half = (self._small[0] // 2, self._small[1] // 2)
        sizes = (self._small, half, half)
        return tuple(cv2.resize(plane, size) for plane, size in zip(planes, sizes, strict=False))


def previews_of(footage: Mapping[str, Footage], frames: int, fps: float) -> dict[str, Preview]:
    """A preview of each camera's first `frames`. Together they are of a bounded size."""
    return {name: Preview(each, name, frames, fps, len(footage)) for name, each in footage.items()}
