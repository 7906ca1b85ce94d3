"""A rectangle of some footage, perhaps mirrored, as footage of its own. Units are pixels."""

from collections.abc import Collection, Iterable, Iterator

import cv2
import numpy as np

from tracking.errors import ShoalError, suggest
from tracking.formats.footage import Footage
from tracking.formats.images import Planes, resized

_FLIPS = {"horizontal": 1, "vertical": 0}  # OpenCV's codes


class FootageRegion:
    """`crop`, (left, top, width, height), of every frame, and then `flip`; see `Footage`."""

    def __init__(
        self, whole: Footage, camera: str, crop: Iterable[float] | None, flip: str | None
    ) -> None:
        box = [0, 0, *whole.size] if crop is None else list(crop)
        if len(box) != 4 or not all(float(number).is_integer() for number in box):
            raise ShoalError(f"--crop {camera}: give LEFT,TOP,WIDTH,HEIGHT in whole pixels.")
        left, top, width, height = map(int, box)
        inside = left + width <= whole.size[0] and top + height <= whole.size[1]
        if min(left, top) < 0 or min(width, height) < 2 or not inside:
            raise ShoalError(
                f"--crop {camera}={left},{top},{width},{height} is not a region of {whole.path}, "
                f"which is {whole.size[0]}×{whole.size[1]}. Give LEFT,TOP,WIDTH,HEIGHT within it."
            )
        if flip is not None and flip not in _FLIPS:
            raise ShoalError(f"--flip {camera} cannot be '{flip}'. {suggest(str(flip), _FLIPS)}")
        self._whole, self.box, self.flip = whole, (left, top, width, height), flip
        self.path, self.fps, self.count = whole.path, whole.fps, whole.count
        self.size = (width, height)

    @property
    def lost(self) -> np.ndarray:
        return self._whole.lost

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        return (resized(self._cut(image), size) for image in self._whole.frames(grey, step))

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        return ((number, self._cut(image)) for number, image in self._whole.pick(numbers))

    def planes(self) -> Iterator[Planes]:
        return map(self._cut_planes, self._whole.planes())

    def sample(self, count: int) -> Iterator[Planes]:
        return map(self._cut_planes, self._whole.sample(count))

    def _cut_planes(self, planes: Planes) -> Planes:
        return (self._cut(planes[0]), *(self._cut(chroma, 2) for chroma in planes[1:]))

    def _cut(self, image: np.ndarray, subsampling: int = 1) -> np.ndarray:
        left, top = (start // subsampling for start in self.box[:2])
        width, height = (-(-side // subsampling) for side in self.box[2:])
        region = image[top : top + height, left : left + width]
        return cv2.flip(region, _FLIPS[self.flip]) if self.flip else region.copy()
