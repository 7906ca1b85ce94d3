"""One camera's frames: a video or its chapters, a TIFF stack, a folder of images or one image."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats import chapters
from tracking.formats.frame_numbers import number_by_name, report_lost
from tracking.formats.image_sequence import Images
from tracking.formats.images import IMAGE_SUFFIXES, Planes, is_animated, list_images
from tracking.formats.text import require_file
from tracking.formats.video_reader import Video

VIDEO_SUFFIXES = (
    *(".mp4", ".avi", ".mov", ".mkv", ".m4v", ".mpg", ".mts", ".webm", ".wmv", ".mpeg", ".m2ts"),
    *(".ts", ".mxf", ".flv", ".3gp", ".ogv", ".dv", ".h264", ".h265", ".hevc", ".mjpeg", ".mjpg"),
)
"""What is looked for in folders. A video that is named outright may have any suffix."""

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8")
_COVERS = 2  # images beside videos, beyond one thumbnail each, that are not taken for frames


class Footage(Protocol):
    """Frames that can be read any number of times. The first is frame 1.

    Frame numbers are proportional to time. Every number has a picture: for a frame that was lost,
    the one before it.
    """

    @property
    def path(self) -> Path: ...

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) of an upright frame."""

    @property
    def fps(self) -> float | None:
        """Frames a second, by the timestamps; None if the files do not say."""

    @property
    def count(self) -> int:
        """The number of the last frame that is there, whatever a header says."""

    @property
    def lost(self) -> np.ndarray:
        """The sorted numbers of the frames with no picture of their own.

        Frames that cannot be decoded are added once all have been read.
        """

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


def open_footage(path: str | Path, *more: str | Path, camera: str | None = None) -> Footage:
    """Open a video, a TIFF stack or an image; or several of one recording, or a folder of them.

    Warnings about the footage carry the name `camera`.
    """
    path = Path(path)
    if path.is_dir() and not more:
        files = list_footage(path)
        if not files:
            raise ShoalError(f"{path} holds no images or video. Give a folder with either.")
    else:
        files = [require_file(file) for file in (path, *more)]
    suffixes = {file.suffix.lower() for file in files}
    if suffixes <= set(TIFF_SUFFIXES):
        from tracking.formats.tiff_stack import TiffStack, is_stack  # tifffile is slow to import

        if is_stack(files[0]):
            return TiffStack(path, chapters.in_order(files), camera)
    if not suffixes & IMAGE_SUFFIXES or is_animated(files[0]):
        return Video(path if files[1:] else files[0], chapters.in_order(files), camera)
    if more:
        raise ShoalError(
            f"{path}: give the folder that holds the images, or name each camera, as in top={path}."
        )
    images = Images(path, files, numbers := number_by_name(files))
    _check_numbering(path, files, numbers, camera)
    report_lost(images.lost, f"{path} has no image for", camera)
    return images


def list_footage(folder: Path) -> list[Path]:
    """The folder's images; or its videos, if the images are few enough to be their thumbnails."""
    images = list_images(folder)
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    videos = [path for path in visible if path.suffix.lower() in VIDEO_SUFFIXES and path.is_file()]
    return sorted(videos) if videos and len(images) <= len(videos) + _COVERS else images


def _check_numbering(
    folder: Path, files: list[Path], numbers: np.ndarray, camera: str | None
) -> None:
    """Say so if the numbers in the names are not the frame numbers that they get."""
    found = [re.search(r"([0-9]+)[^0-9]*$", file.stem) for file in files]
    if not any(found) or len(files) == 1:
        return
    for frame, file, number in zip(numbers, files, found, strict=True):
        if number is None or int(number[1]) != frame:
            warn(
                f"{folder}: frames count from 1 in order of name, so {file.name} is frame {frame}.",
                camera=camera,
            )
            return
