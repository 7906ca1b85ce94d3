"""Footage whose pictures can be read in any order, such as image files, on one 8-bit scale."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from tracking.errors import ShoalError
from tracking.formats.bit_depth import SAMPLED, Levels
from tracking.formats.frame_numbers import missing
from tracking.formats.images import Planes, in_colour, read_samples, resized, spread, to_planes


class ImageSequence(ABC):
    """Pictures with rising frame `numbers`; see `Footage`."""

    fps: float | None = None
    size: tuple[int, int]

    def __init__(self, path: Path, numbers: np.ndarray) -> None:
        self.path, self._numbers = path, numbers
        self.count, self.lost = int(numbers[-1]), missing(numbers)

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        return (resized(image, size) for image in self._at(range(1, self.count + 1, step), grey))

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        present = sorted(number for number in set(numbers) if 1 <= number <= self.count)
        return zip(present, self._at(present, False), strict=True)

    def planes(self) -> Iterator[Planes]:
        return map(to_planes, self.frames())

    def sample(self, count: int) -> Iterator[Planes]:
        return map(to_planes, self._at(self._numbers[spread(count, len(self._numbers))], False))

    @abstractmethod
    def _read(self, pictures: Iterable[int], grey: bool) -> Iterator[np.ndarray]:
        """Upright pictures by index, at their own depth. They may be grey or RGB either way."""

    def _at(self, frames: Iterable[int], grey: bool) -> Iterator[np.ndarray]:
        pictures = (int(np.searchsorted(self._numbers, frame, "right")) - 1 for frame in frames)
        for image in self._read(pictures, grey):
            image = image if image.dtype == np.uint8 else self._levels.to_8_bits(image)
            yield in_colour(image, not grey)

    @cached_property
    def _levels(self) -> Levels:
        chosen = np.flatnonzero(spread(SAMPLED, len(self._numbers))).tolist()
        return Levels.of(self._read(chosen, False))


class Images(ImageSequence):
    """Image files of one size, which are consecutive frames unless `numbers` are given."""

    def __init__(self, path: Path, files: list[Path], numbers: np.ndarray | None = None) -> None:
        super().__init__(path, np.arange(1, len(files) + 1) if numbers is None else numbers)
        self.files = files
        height, width = read_samples(files[0], grey=True).shape[:2]
        self.size = (width, height)

    def _read(self, pictures: Iterable[int], grey: bool) -> Iterator[np.ndarray]:
        for file in (self.files[picture] for picture in pictures):
            image = read_samples(file, grey=grey)
            if image.shape[1::-1] != self.size:
                raise ShoalError(
                    f"{file} is {image.shape[1]}×{image.shape[0]}, but {self.files[0].name} is "
                    f"{self.size[0]}×{self.size[1]}. Keep only one recording's frames in a folder."
                )
            yield image
