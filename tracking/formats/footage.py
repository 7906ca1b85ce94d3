"""One camera's frames, whether they are a video, a folder of images or a single image."""

import re
from collections.abc import Collection, Iterator
from itertools import compress
from pathlib import Path
from typing import Protocol

import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.images import (
    IMAGE_SUFFIXES,
    Planes,
    list_images,
    read_image,
    resized,
    to_planes,
)
from tracking.formats.text import require_file
from tracking.formats.video_reader import Video, spread

VIDEO_SUFFIXES = (".mp4", ".avi", ".mov", ".mkv", ".m4v", ".mpg", ".mts", ".webm", ".wmv")
"""What is looked for in folders. A video that is named outright may have any suffix."""


class Footage(Protocol):
    """Frames that can be read any number of times. The first is frame 1."""

    @property
    def path(self) -> Path: ...

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) of an upright frame."""

    @property
    def fps(self) -> float | None:
        """Frames a second, by the timestamps; None for images."""

    @property
    def count(self) -> int:
        """The number of frames that are there, whatever a header says."""

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        """Yield frames 1, 1 + step, ... as new RGB or grey uint8 arrays, scaled to `size`."""

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        """Yield those of the frames `numbers` that exist, in order, as (number, RGB)."""

    def planes(self) -> Iterator[Planes]:
        """Yield every frame's luma and chroma, read-only and in the source's own range of levels.

        For most video these are the decoder's own planes: nothing is converted or copied.
        """

    def sample(self, count: int) -> Iterator[Planes]:
        """As `planes`, for roughly `count` frames from all over; key frames, if enough."""


def open_footage(path: str | Path) -> Footage:
    """Open a video, a folder of images or one image."""
    path = Path(path)
    if path.is_dir():
        files = list_images(path)
        if not files:
            raise ShoalError(f"{path} holds no images. Give a video, or a folder of JPEG or PNG.")
        _check_numbering(path, files)
        return Images(path, files)
    require_file(path)
    return Images(path, [path]) if path.suffix.lower() in IMAGE_SUFFIXES else Video(path)


class Images:
    """Image files of one size, as frames; see `Footage`."""

    fps: float | None = None

    def __init__(self, path: Path, files: list[Path]) -> None:
        self.path = path
        self.files = files
        self.count = len(files)
        height, width = read_image(files[0], grey=True).shape
        self.size = (width, height)

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        return (resized(self._read(file, grey), size) for file in self.files[::step])

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        present = sorted(number for number in set(numbers) if 1 <= number <= self.count)
        return ((number, self._read(self.files[number - 1], False)) for number in present)

    def planes(self) -> Iterator[Planes]:
        return map(to_planes, self.frames())

    def sample(self, count: int) -> Iterator[Planes]:
        return (
            to_planes(self._read(f, False)) for f in compress(self.files, spread(count, self.count))
        )

    def _read(self, file: Path, grey: bool) -> np.ndarray:
        image = read_image(file, grey=grey)
        if image.shape[1::-1] != self.size:
            raise ShoalError(
                f"{file} is {image.shape[1]}×{image.shape[0]}, but {self.files[0].name} is "
                f"{self.size[0]}×{self.size[1]}. Keep only one recording's frames in a folder."
            )
        return image


def _check_numbering(folder: Path, files: list[Path]) -> None:
    """Say so if the numbers in the names are not the frame numbers that they will get."""
    found = [re.search(r"([0-9]+)[^0-9]*$", file.stem) for file in files]
    if not any(found) or len(files) == 1:
        return
    for frame, (file, number) in enumerate(zip(files, found, strict=True), start=1):
        if number is None or int(number[1]) != frame:
            warn(
                f"{folder}: frames count from 1 in order of name, so {file.name} is frame {frame}."
            )
            return
