"""TIFF stacks as frames, read page by page: plain, BigTIFF, ImageJ, OME and Micro-Manager."""

import math
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from tracking.errors import ShoalError, warn
from tracking.formats import chapters
from tracking.formats.frame_numbers import Numbering, number_by_time
from tracking.formats.image_sequence import ImageSequence
from tracking.formats.images import check_pixels

_SECONDS = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60, "h": 3600, "hr": 3600}
_WHITE_IS_ZERO, _PALETTE = 0, 3  # TIFF's PhotometricInterpretation
_MOST_CHANNELS = 4  # an assumption
_DAMAGE = (ValueError, RuntimeError, LookupError, TypeError, SyntaxError, EOFError, struct.error)


def is_stack(path: Path) -> bool:
    """Whether a TIFF file holds more than one picture, or did before it was truncated."""
    with _opened(path) as tiff:
        stated = (tiff.imagej_metadata or {}).get("images", 1)
        if stated > 1 or len(tiff.pages) > 1 or _is_cut_off(tiff):
            return True
        return bool(tiff.is_shaped and tiff.series[0].is_truncated)


class TiffStack(ImageSequence):
    """The pages of one or more files, in order. Channels and slices make one picture."""

    def __init__(self, path: Path, files: list[Path], camera: str | None = None) -> None:
        self._parts: list[_StackFile] = []
        for file in files:
            if not any(file.name in part.linked for part in self._parts):
                self._parts.append(_StackFile.read(file, camera))
        first = self._parts[0]
        for part in self._parts:
            if (part.shape, part.pages.shape[1]) != (first.shape, first.pages.shape[1]):
                chapters.refuse(first.path, part.path, "their pages differ in size")
        if (planes := first.pages.shape[1]) not in (1, 3):
            warn(f"{path} has {planes} channels or slices. Their mean is used.", camera=camera)
        self._starts = np.cumsum([0, *(len(part.pages) for part in self._parts)])
        numbering = Numbering(np.arange(1, self._starts[-1] + 1), first.fps)
        if len(first.times) == self._starts[-1]:
            numbering = number_by_time(first.times, first.fps)
        numbering.report(path, camera)
        super().__init__(path, numbering.numbers)
        self.fps = numbering.fps
        (image,) = self._read([0], False)
        self.size = (image.shape[1], image.shape[0])
        for part, start in zip(self._parts[1:], self._starts[1:].tolist(), strict=False):
            if start > 1 and len(part.pages) > 1:
                frames = self._numbers[start - 2 : start + 2].tolist()
                chapters.check_join(list(self._at(frames, True)), part.path, frames[2], camera)

    def _read(self, pictures: Iterable[int], grey: bool) -> Iterator[np.ndarray]:
        for index, group in groupby(pictures, lambda n: np.searchsorted(self._starts, n, "right")):
            yield from self._parts[index - 1].pictures(n - self._starts[index - 1] for n in group)


@dataclass(frozen=True, eq=False)
class _StackFile:
    """One file, with any others that its OME metadata links.

    Attributes:
        pages: (frames, channels and slices), the indices into `_pages` that make each frame.
        shape: Of a page.
        times: Of the frames in seconds, if stated.
    """

    path: Path
    pages: np.ndarray
    shape: tuple[int, ...]
    linked: frozenset[str]
    fps: float | None
    times: np.ndarray

    @classmethod
    def read(cls, path: Path, camera: str | None) -> "_StackFile":
        with _opened(path) as tiff:
            series = tiff.series[0]
            key, pages = series.keyframe, _pages(tiff)
            check_pixels((key.imagewidth, key.imagelength), path)
            stated = max(len(pages), (tiff.imagej_metadata or {}).get("images", 1))
            grid = _by_frame(series, len(pages))
            whole = np.array([_is_whole(page) for page in pages])[grid].all(axis=1)
            grid = grid[np.logical_and.accumulate(whole)]
            if not len(grid):
                raise ValueError("no whole page")
            linked = {page.parent.filename for page in pages if hasattr(page, "parent")}
            if (grid.size < stated and not tiff.is_ome) or not whole.all() or _is_cut_off(tiff):
                warn(
                    f"{path} ends after {len(grid)} frames, sooner than its header says: it may be "
                    "truncated, or one of its files missing. The frames that are there are used.",
                    "footage-truncated",
                    camera=camera,
                )
            if tiff.is_ome and len(tiff.series) > 1:
                warn(f"{path} has {len(tiff.series)} series. The first is used.", camera=camera)
            return cls(path, grid, key.shape, frozenset(linked), _rate(tiff), _times(tiff))

    def pictures(self, frames: Iterable[int]) -> Iterator[np.ndarray]:
        with _opened(self.path) as tiff, ExitStack() as stack:
            key, pages = tiff.series[0].keyframe, _pages(tiff)
            fallbacks: dict[str, Image.Image] = {}

            def read(page: Any) -> np.ndarray:
                if isinstance(page, int):
                    tiff.filehandle.seek(page)
                    samples = tiff.filehandle.read_array(tiff.byteorder + key.dtype.char, key.size)
                    return _shown(samples.reshape(key.shape), key)
                file = page.parent.filehandle
                if file.closed:
                    file.open()
                    stack.callback(file.close)
                try:
                    return _shown(page.asarray(), key)
                except (ValueError, NotImplementedError, ImportError):
                    # Without imagecodecs, tifffile decodes neither LZW, JPEG nor 12 packed bits.
                    if file.path not in fallbacks:
                        fallbacks[file.path] = stack.enter_context(Image.open(file.path))
                    return _by_pillow(fallbacks[file.path], page.index)

            for frame in frames:
                planes = [read(pages[index]) for index in self.pages[frame]]
                if len(planes) == 3 and planes[0].ndim == 2:
                    yield np.dstack(planes)
                else:
                    yield np.mean(planes, 0).astype(planes[0].dtype) if planes[1:] else planes[0]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    logger = tifffile.logger()
    silenced, logger.disabled = logger.disabled, True  # damage is reported here, in one line
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    except PermissionError:
        raise
    except (*_DAMAGE, OSError, zlib.error, tifffile.TiffFileError) as error:
        raise ShoalError(
            f"{path} is a damaged or truncated TIFF, or of a kind that cannot be read ({error}). "
            "Copy it again, or save it uncompressed."
        ) from error
    finally:
        logger.disabled = silenced


def _pages(tiff: Any) -> list[Any]:
    """The pages with pictures; or their offsets, if one header stands for all, as past 4 GB."""
    series = tiff.series[0]
    key = series.keyframe
    stated = max(series.size // key.size, (tiff.imagej_metadata or {}).get("images", 1))
    if len(tiff.pages) == 1 < stated and key.is_final and not tiff.is_ome:
        start = key.dataoffsets[0]
        there = min(stated, (tiff.filehandle.size - start) // key.nbytes)
        return [int(start + index * key.nbytes) for index in range(there)]
    if tiff.is_ome or len(tiff.series) == 1:
        return list(series)
    alike = [page for each in tiff.series if each.keyframe.shape == key.shape for page in each]
    return sorted(alike, key=lambda page: page.index)


def _by_frame(series: Any, count: int) -> np.ndarray:
    """The indices of `count` pages, with a row for each frame."""
    axes = zip(series.axes, series.shape, strict=True)
    sizes = {axis: size for axis, size in axes if axis not in series.keyframe.axes}
    pages = np.arange(count)
    if not sizes or math.prod(sizes.values()) != count:
        return pages[:, None]
    if list(sizes) == ["C"] and count <= _MOST_CHANNELS:
        return pages[None]
    # Programs call the frames of a plain stack slices, or even channels.
    time = "T" if "T" in sizes else max(sizes, key=sizes.__getitem__)
    pages = np.moveaxis(pages.reshape(*sizes.values()), list(sizes).index(time), 0)
    return pages.reshape(sizes[time], -1)


def _is_whole(page: Any) -> bool:
    if page is None or isinstance(page, int):
        return page is not None
    return bool(page.dataoffsets[-1] + page.databytecounts[-1] <= page.parent.filehandle.size)


def _is_cut_off(tiff: Any) -> bool:
    """Whether the last page that was found points to another."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    return any(tiff.filehandle.read(tiff.tiff.offsetsize))


def _shown(samples: np.ndarray, key: Any) -> np.ndarray:
    """A page's samples as upright grey or RGB."""
    if key.axes.startswith("S"):
        samples = np.moveaxis(samples, 0, -1)
    if samples.ndim == 3:
        samples = samples[..., :3] if samples.shape[2] >= 3 else samples[..., 0]
    if samples.dtype == bool:
        samples = samples.astype(np.uint8) * 255
    if key.photometric == _PALETTE:
        colours = key.colormap.T
        samples = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[samples]
    elif key.photometric == _WHITE_IS_ZERO and samples.dtype == np.uint8:
        samples = 255 - samples
    orientation = key.tags.valueof("Orientation", 1)
    samples = samples.swapaxes(0, 1) if orientation > 4 else samples
    rows, columns = (-1 if orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return np.ascontiguousarray(samples[::rows, ::columns])


def _by_pillow(image: Image.Image, page: int) -> np.ndarray:
    image.seek(page)
    samples = np.array(image if image.mode[0] in "LIF" else image.convert("RGB"))
    return samples[..., 0].copy() if image.mode == "LA" else samples


def _rate(tiff: Any) -> float | None:
    """Frames a second, from ImageJ's frame interval or rate, or OME's time increment."""
    imagej = tiff.imagej_metadata or {}
    interval, unit = imagej.get("finterval"), imagej.get("tunit")
    if not interval and tiff.is_ome:
        interval, unit = (next(_ome(tiff, f"TimeIncrement{end}"), None) for end in ("", "Unit"))
    seconds = float(interval or 0) * _SECONDS.get(str(unit), 1)
    rate = 1 / seconds if seconds > 0 else float(imagej.get("fps", 0))
    return float(f"{rate:.6g}") if 0 < rate < math.inf else None


def _times(tiff: Any) -> np.ndarray:
    if not tiff.is_ome:
        return np.zeros(0)
    unit = _SECONDS.get(next(_ome(tiff, "DeltaTUnit"), "s"), 1)
    times = np.sort([float(time) * unit for time in _ome(tiff, "DeltaT")])
    return times[np.isfinite(times)]


def _ome(tiff: Any, attribute: str) -> Iterator[str]:
    return (match[1] for match in re.finditer(f'\\b{attribute}="([^"]*)"', tiff.ome_metadata))
