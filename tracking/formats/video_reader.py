"""Reading video as users bring it: wrong headers, variable rates, rotation and damage."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import compress, islice
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.images import Planes, check_pixels, resized, to_planes

_PLANAR_LUMA = {f"yuv{j}{kind}p" for j in ("", "j") for kind in (411, 420, 422, 440, 444)}
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_BLACK, _WHITE = 16, 235  # limited-range luma, ITU-R BT.601
# Tags need not be UTF-8. PyAV 19 always allows that, and has no such argument.
_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_GOLDEN = (5**0.5 - 1) / 2
_TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class Video:
    """A video file. Frames are decoded in order and never sought; see `Footage`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as (container, stream):
            check_pixels((stream.codec_context.width, stream.codec_context.height), path)
            first = next(container.decode(stream), None)
            if first is None:
                raise ShoalError(f"{path} holds no frames. Check that it plays.")
            self._turns = round(first.rotation / 90) % 4
            self._stated_count = stream.frames
            self._stated_fps = float(stream.guessed_rate or stream.average_rate or 0) or None
            self._stated_seconds = (container.duration or 0) / av.time_base
            self._has_sound = len(container.streams) > 1
        self.size = self._turned((first.width, first.height))

    @property
    def count(self) -> int:
        return len(self._index[0])

    @cached_property
    def fps(self) -> float | None:
        times = self._index[0]
        if len(times) < 3 or not times[-1] > times[0]:
            return self._stated_fps
        rate = (len(times) - 1) / float(times[-1] - times[0])
        steps = np.diff(times)
        if (np.abs(steps - np.median(steps)) > 0.5 * np.median(steps)).mean() > 0.01:
            warn(
                f"{self.path} has a variable frame rate, {rate:.2f} a second on average. Frames "
                "are numbered as they come, so their numbers are not proportional to time."
            )
        stated = self._stated_fps
        # Matroska rounds times to milliseconds; a header that agrees that well is more exact.
        if stated and abs((len(times) - 1) / stated - (times[-1] - times[0])) < 0.002:
            return stated
        return round(rate, 4)

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        stored = self._turned(size or self.size)
        for frame in islice(self._decode(), 0, None, step):
            yield self._upright(_luma(frame, stored) if grey else resized(_rgb(frame), stored))

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        wanted = set(numbers)
        for number, frame in enumerate(islice(self._decode(), max(wanted, default=0)), start=1):
            if number in wanted:
                yield number, self._upright(_rgb(frame))

    def planes(self) -> Iterator[Planes]:
        return map(self._planes, self._decode())

    def sample(self, count: int) -> Iterator[Planes]:
        keys = self._index[1]
        if 2 * keys >= min(count, self.count):
            return map(self._planes, self._key_frames(spread(count, keys)))
        return map(self._planes, compress(self._decode(), spread(count, self.count)))

    def _planes(self, frame: Any) -> Planes:
        if frame.format.name in ("yuv420p", "yuvj420p"):
            planes = tuple(_plane(plane) for plane in frame.planes)
        else:
            planes = to_planes(_rgb(frame))
        if (frame.width, frame.height) != self._turned(self.size):
            raise ShoalError(f"{self.path} changes its frame size. Convert it to one size.")
        return tuple(map(self._upright, planes))

    def _upright(self, image: np.ndarray) -> np.ndarray:
        return cv2.rotate(image, _TURNS[self._turns]) if self._turns else image

    def _key_frames(self, chosen: np.ndarray) -> Iterator[Any]:
        with self._open() as (container, stream):
            keys = (packet for packet in self._packets(container, stream) if packet.is_keyframe)
            for packet in compress(keys, chosen):
                yield from stream.decode(packet)
                yield from stream.decode(None)
                stream.codec_context.flush_buffers()

    def _turned(self, size: tuple[int, int]) -> tuple[int, int]:
        return (size[1], size[0]) if self._turns % 2 else (size[0], size[1])

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, Any]]:
        try:
            # Only local files: a playlist under a video's name must not reach the network.
            options = {"protocol_whitelist": "file"}
            path = str(self.path.absolute())
            with av.open(path, options=options, **_ANY_METADATA) as container:
                if not container.streams.video or container.format.name == "tty":
                    raise ShoalError(f"{self.path} holds no video. Give a video or images.")
                yield container, container.streams.video[0]
        except av.FFmpegError as error:
            raise ShoalError(
                f"{self.path} is not a video that can be read ({error.strerror}). If it was "
                "truncated in copying or recording, copy it again or repair it."
            ) from error

    def _packets(self, container: Any, stream: Any) -> Iterator[Any]:
        """Packets with a picture, without a last one that the end of the file cut short."""
        held = None
        for packet in container.demux(stream):
            if packet.size:
                if held is not None:
                    yield held
                held = packet
        if held is not None and not held.is_corrupt:
            yield held

    @cached_property
    def _index(self) -> tuple[np.ndarray, int]:
        """Each frame's time in seconds and the number of key frames, found without decoding."""
        stamps, keys = [], 0
        with self._open() as (container, stream):
            for packet in self._packets(container, stream):
                if not packet.is_discard:  # hidden by an edit list
                    stamps.append(packet.dts if packet.pts is None else packet.pts)
                    keys += packet.is_keyframe
            times = np.sort(np.array(stamps, float)) * float(stream.time_base or np.nan)
        if len(times) and self._ends_early(times):
            warn(
                f"{self.path} ends after {len(times)} frames, sooner than its header says: it may "
                "be truncated. The frames that are there are used."
            )
        return times, keys

    def _ends_early(self, times: np.ndarray) -> bool:
        rate = self._stated_fps or 1
        periods = (times[-1] - times[0]) * rate + 1  # more than the frames, if some were dropped
        if self._stated_count and len(times) >= self._stated_count:
            return False
        if self._stated_count and self.path.suffix.lower() == ".avi":  # duration is a guess there
            return bool(periods + 0.5 < self._stated_count)
        if not self._stated_count and self._has_sound:  # the sound may outlast the picture
            return False
        return bool(periods + 2 < self._stated_seconds * rate)

    def _decode(self) -> Iterator[Any]:
        expected, count = self.count, 0
        with self._open() as (container, stream):
            stream.codec_context.thread_type = "AUTO"
            try:
                for packet in self._packets(container, stream):
                    for frame in stream.decode(packet):
                        count += 1
                        yield frame
                for frame in stream.decode(None):
                    count += 1
                    yield frame
            except av.FFmpegError as error:
                raise ShoalError(
                    f"{self.path} is damaged near frame {count + 1}. Copy it again, or repair it."
                ) from error
        if count < expected:
            warn(f"{self.path}: only {count} of its {expected} frames can be decoded.")


def spread(count: int, total: int) -> np.ndarray:
    """A mask of about `count` of `total` places, one in each of equal stretches.

    The place within a stretch moves on by the golden ratio, since an even step would fall in
    with anything periodic, such as a flickering lamp.
    """
    stretch = np.arange(count)
    chosen = np.full(total, count >= total)
    chosen[((stretch + stretch * _GOLDEN % 1) * total / count).astype(int)] = True
    return chosen


def _rgb(frame: Any) -> np.ndarray:
    return np.ascontiguousarray(frame.to_ndarray(format="rgb24"))


def _plane(plane: Any) -> np.ndarray:
    """A read-only view, since the decoder predicts later frames from the same memory."""
    rows = np.frombuffer(plane, np.uint8, plane.height * plane.line_size)
    rows.flags.writeable = False
    return rows.reshape(plane.height, -1)[:, : plane.width]


def _luma(frame: Any, size: tuple[int, int]) -> np.ndarray:
    """Full-range grey at `size`, straight from the luma plane where there is one."""
    if frame.format.name not in _PLANAR_LUMA:
        return resized(cv2.cvtColor(_rgb(frame), cv2.COLOR_RGB2GRAY), size)
    luma = resized(_plane(frame.planes[0]), size)
    if frame.color_range == _FULL_RANGE or "j" in frame.format.name:
        return luma.copy()
    gain = 255 / (_WHITE - _BLACK)
    return cv2.addWeighted(luma, gain, luma, 0, -_BLACK * gain)
