"""A video file's packets, and the time in seconds of the picture in each, read without decoding."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats.images import check_pixels
from tracking.formats.video_pictures import Display

# Tags need not be UTF-8. PyAV 19 always allows that, and has no such argument.
_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_NO_TIMESTAMPS = 0x80  # FFmpeg's AVFMT_NOTIMESTAMPS
_MOST_REORDERED = 64  # packets between a picture's place in the file and in time; an assumption
_PROBED = 6  # interlaced frames that are decoded to find how many packets make one


@contextmanager
def open_video(path: Path) -> Iterator[Any]:
    """The file's video stream."""
    try:
        # Only local files: a playlist under a video's name must not reach the network.
        options = {"protocol_whitelist": "file"}
        with av.open(str(path.absolute()), options=options, **_ANY_METADATA) as container:
            cover = av.stream.Disposition.attached_pic
            streams = [each for each in container.streams.video if not each.disposition & cover]
            if not streams or container.format.name == "tty" or not streams[0].codec_context:
                raise ShoalError(f"{path} holds no video that can be read. Give a video or images.")
            yield streams[0]
    except av.FFmpegError as error:
        raise ShoalError(
            f"{path} is not a video that can be read ({error.strerror}). If it was "
            "truncated in copying or recording, copy it again or repair it."
        ) from error


def packets(stream: Any) -> Iterator[Any]:
    """Packets with a picture, without a last one that the end of the file cut short."""
    held = None
    with suppress(av.InvalidDataError):  # nothing further can be found, as in a truncated file
        for packet in stream.container.demux(stream):
            if packet.size:
                if held is not None:
                    yield held
                held = packet
    if held is not None and not held.is_corrupt:
        yield held


def decode(stream: Any, chosen: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    """The frames of (label, packet) pairs that can be decoded, with the label as their `pts`."""
    codec = stream.codec_context
    for label, packet in chosen:
        packet.pts, packet.dts = label, None
        with suppress(av.FFmpegError):
            yield from codec.decode(packet)
    with suppress(av.FFmpegError):
        yield from codec.decode(None)
    codec.flush_buffers()


@dataclass(frozen=True, eq=False)
class VideoIndex:
    """What one file holds. Make one with `VideoIndex.read`.

    Attributes:
        times: Of each picture, sorted.
        pictures: For each packet, its picture's index into `times`; -1 if that is never shown.
        keys: For each packet, whether it is a whole picture that needs no other.
        stated_fps: The rate in the header, if there is one.
        timed: Whether the file has timestamps. If not, `times` are evenly spaced.
        restarts: The pictures at which the timestamps went back, and were made to run on.
    """

    path: Path
    display: Display
    times: np.ndarray
    pictures: np.ndarray
    keys: np.ndarray
    stated_fps: float | None
    timed: bool
    restarts: np.ndarray

    @classmethod
    def read(cls, path: Path, camera: str | None = None) -> "VideoIndex":
        display, probed = _probe(path)
        with open_video(path) as stream:
            rows = [(p.pts, p.dts, p.is_keyframe, p.is_discard) for p in packets(stream)]
            shown, decoded, keys, discarded = np.array(rows, float).T
            form = stream.container.format
            shown = decoded if form.name == "avi" else shown  # which FFmpeg only guesses there
            # FFmpeg gives a bare stream times and a rate of its own invention.
            bare = form.flags & _NO_TIMESTAMPS or form.name.endswith(("_pipe", "image2", "mpjpeg"))
            timed = not bare and bool(np.isfinite([shown, decoded]).any())
            rate = stream.guessed_rate or stream.average_rate
            fps = float((rate if timed else stream.codec_context.framerate) or 0) or None
            times, restarts = np.arange(len(rows)) / (fps or 1), np.zeros(0, int)
            if timed:
                times, restarts = _continuous(shown, decoded)
                times = times * float(stream.time_base)
                if _ends_early(stream, times, fps or 1):
                    warn(
                        f"{path} ends after {len(times)} frames, sooner than its header says: it "
                        "may be truncated. The frames that are there are used.",
                        "footage-truncated",
                        camera=camera,
                    )
        # Neither what an edit list hides is shown, nor what depends on frames before the start.
        visible = (discarded == 0) & (times >= times[keys.argmax()])
        visible[: keys.argmax()] = False
        if not visible.any():
            raise ShoalError(f"{path} holds no frames. Check that it plays.")
        order = np.flatnonzero(visible)[np.argsort(times[visible], kind="stable")]
        starts = _frame_starts(times[order], np.sort(times[probed]))
        pictures = np.full(len(rows), -1)
        pictures[order] = np.cumsum(starts) - 1
        whole = (keys == 1) & visible & starts.all()
        times = times[order][starts] if timed else np.arange(starts.sum()) / (fps or 1)
        return cls(path, display, times, pictures, whole, fps, timed, pictures[restarts].clip(0))


def _probe(path: Path) -> tuple[Display, list[int]]:
    """How frames are shown and, if they are interlaced, the packets that start the first few."""
    with open_video(path) as stream:
        check_pixels((stream.codec_context.width, stream.codec_context.height), path)
        frames = decode(stream, enumerate(packets(stream)))
        if (first := next(frames, None)) is None:
            raise ShoalError(f"{path} holds no frames. Check that it plays.")
        display = Display.of(stream, first)
        probed = [first, *islice(frames, _PROBED)] if display.first_field is not None else []
        return display, [frame.pts for frame in probed if frame.pts is not None]


def _frame_starts(times: np.ndarray, probed: np.ndarray) -> np.ndarray:
    """Which of the packets at sorted `times` are not the second field of a frame."""
    starts = np.ones(len(times), bool)
    if len(probed) > 1:
        nearest, last = 0.75 * np.diff(probed).min(), -np.inf
        for index, time in enumerate(times.tolist()):
            starts[index] = time - last >= nearest
            last = time if starts[index] else last
    return starts


def _continuous(shown: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each packet's time from its PTS and DTS, and the packets at which the clock restarted."""
    if np.isfinite(shown).sum() < np.isfinite(decoded).sum():
        shown = decoded
    times = _filled(shown)
    clock = _filled(decoded) if np.isfinite(decoded).any() else np.sort(times)
    if len(times) < 3:
        return times, np.zeros(0, int)
    step = float(np.median(np.diff(clock)))
    ends = clock[:-2], clock[2:]
    stray = 1 + np.flatnonzero((ends[0] < ends[1]) & (np.clip(clock[1:-1], *ends) != clock[1:-1]))
    stray = stray[np.abs(clock[stray + 1] - clock[stray - 1]) < 3 * step]
    mended = (clock[stray - 1] + clock[stray + 1]) / 2
    times[stray] += mended - clock[stray]
    clock[stray] = mended
    restarts = 1 + np.flatnonzero(np.diff(clock) < -2 * step)
    for before, after in pairwise(np.split(times, restarts)):
        after += before.max() + step - after.min()
    if np.abs(np.argsort(times, kind="stable") - np.arange(len(times))).max() > _MOST_REORDERED:
        times = np.maximum.accumulate(clock)
    return times, restarts


def _filled(stamps: np.ndarray) -> np.ndarray:
    """`stamps` with those that are absent interpolated, and continued evenly at the ends."""
    known, index = np.flatnonzero(np.isfinite(stamps)), np.arange(len(stamps))
    step = np.median(np.diff(stamps[known]) / np.diff(known)) if len(known) > 1 else 1
    beyond = index - index.clip(known[0], known[-1])
    return np.interp(index, known, stamps[known]) + beyond * step


def _ends_early(stream: Any, times: np.ndarray, rate: float) -> bool:
    container = stream.container
    last = np.diff(np.sort(times)[-2:]).sum() * rate
    periods = np.ptp(times) * rate + max(1, last)  # more than the frames, if some were dropped
    if stream.frames and len(times) >= stream.frames:
        return False
    if stream.frames and container.format.name == "avi":  # its duration is a guess
        return bool(periods + 0.5 < stream.frames * float(stream.time_base) * rate)
    if not stream.frames and len(container.streams) > 1:  # the sound may outlast the picture
        return False
    if container.format.name in ("mpegts", "mpeg"):  # no header states a length
        return False
    # Some containers count their duration from time 0, and others from the first frame.
    return bool(periods + 2 < ((container.duration or 0) / av.time_base - times.min()) * rate)
