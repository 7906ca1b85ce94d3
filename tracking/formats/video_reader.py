"""Reading a video, in one file or in chapters, with frames numbered by their timestamps."""

import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import compress, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import ShoalError, warn
from tracking.formats import chapters
from tracking.formats.bit_depth import SAMPLED, Levels
from tracking.formats.frame_numbers import Numbering, missing, number_by_time, report_lost
from tracking.formats.images import Planes, check_pixels, spread
from tracking.formats.video_packets import VideoIndex, decode, open_video, packets
from tracking.formats.video_pictures import deep_samples

_SAME_RATE = 0.01  # of chapters, whose rates are measured on few frames


class Video:
    """One video file, or chapters in order. Frames are never sought; see `Footage`."""

    def __init__(self, path: Path, files: list[Path], camera: str | None = None) -> None:
        self.path, self._camera = path, camera
        self._files = [VideoIndex.read(file, camera) for file in files]
        self._starts = np.cumsum([0, *(len(file.times) for file in self._files)])
        self._display = self._files[0].display
        self.size = self._display.size
        check_pixels(self.size, path)
        numbering = self._numbering()
        numbering.report(path, camera)
        self._numbers, self.fps = numbering.numbers, numbering.fps
        self.count, self.lost = int(self._numbers[-1]), missing(self._numbers)
        self._unchecked_joins = set(self._starts[1:-1].tolist())
        self._damage_reported = False
        if self._display.deep:
            levels = Levels.of(map(deep_samples, self._sample(SAMPLED)))
            self._display = replace(self._display, levels=levels)

    def frames(
        self, grey: bool = False, step: int = 1, size: tuple[int, int] | None = None
    ) -> Iterator[np.ndarray]:
        convert = self._display.grey if grey else self._display.rgb
        return (convert(frame, size) for frame in islice(self._every_frame(), 0, None, step))

    def pick(self, numbers: Collection[int]) -> Iterator[tuple[int, np.ndarray]]:
        wanted = set(numbers)
        first = int(np.searchsorted(self._numbers, min(wanted, default=1), "right")) - 1
        frames = islice(self._every_frame(max(first, 0)), max([0, *wanted]))
        return ((n, self._display.rgb(f)) for n, f in enumerate(frames, start=1) if n in wanted)

    def planes(self) -> Iterator[Planes]:
        return map(self._display.planes, self._every_frame())

    def sample(self, count: int) -> Iterator[Planes]:
        return map(self._display.planes, self._sample(count))

    def _numbering(self) -> Numbering:
        first = self._files[0]
        each = [number_by_time(file.times, file.stated_fps) for file in self._files]
        times = [first.times]
        for (one, a), (other, b) in pairwise(zip(self._files, each, strict=True)):
            if (one.display.stored, one.display.size) != (other.display.stored, other.display.size):
                chapters.refuse(one.path, other.path, "their frames differ in size")
            rates = ((a.fps, b.fps), (one.stated_fps, other.stated_fps))
            if not any(math.isclose(x or 0, y or 0, rel_tol=_SAME_RATE) for x, y in rates):
                chapters.refuse(one.path, other.path, "their frame rates differ")
            period = 1 / (a.fps or 1)
            runs_on = other.times[0] > one.times[-1]  # one clock for both, which shows any gap
            step = other.times[0] - one.times[-1] if runs_on else period
            times.append(other.times - other.times[0] + times[-1][-1] + step)
        whole = each[0] if len(each) == 1 else number_by_time(np.hstack(times), first.stated_fps)
        restarts = [f.restarts + start for f, start in zip(self._files, self._starts, strict=False)]
        jumps = tuple(sorted({*whole.jumps, *whole.numbers[np.hstack(restarts)].tolist()}))
        return replace(whole, fps=whole.fps if first.timed else first.stated_fps, jumps=jumps)

    def _every_frame(self, first: int = 0) -> Iterator[Any]:
        """A frame for each number. The one before a gap stands in for those that are lost.

        Those before the picture with the index `first` may be stand-ins too.
        """
        decoded = np.arange(len(self._numbers)) < first
        recent: deque[Any] = deque(maxlen=4 if self._unchecked_joins else 1)
        done = 0
        for picture, frame in self._decode(first):
            number = int(self._numbers[picture])
            yield from [recent[-1] if recent else frame] * (number - done - 1)
            decoded[picture], done = True, number
            recent.append(frame)
            if picture - 1 in self._unchecked_joins and len(recent) == 4:
                self._check_join(picture - 1, list(recent))
            if frame.is_corrupt:
                self._report_damage(number)
            if picture == len(decoded) - 1:
                break
            yield frame
        else:
            done += 1
        # Reported before the last frame, since a reader that counts frames asks for no more.
        if len(failed := np.setdiff1d(self._numbers[~decoded], self.lost)):
            self.lost = np.union1d(self.lost, failed)
            report_lost(failed, f"{self.path} is damaged, and has no picture for", self._camera)
        yield from list(recent)[-1:] * (self.count - done + 1)

    def _decode(self, first: int = 0) -> Iterator[tuple[int, Any]]:
        """Each picture that can be decoded, after its index in the whole recording.

        Where times say which picture is which, it starts two key frames before `first`.
        """
        for file, start in zip(self._files, self._starts.tolist(), strict=False):
            # AVI and bare streams list pictures as they are decoded, not as they are shown. The
            # decoder's order is then right, and a label says only how early a picture can be.
            by_decoding = bool((np.diff(file.pictures[file.pictures >= 0]) >= 0).all())
            last = -1
            with open_video(file.path) as stream:
                codec = stream.codec_context
                codec.thread_type = "AUTO"
                labelled: Iterator[tuple[int, Any]]
                labelled = zip(file.pictures.tolist(), packets(stream), strict=False)
                if not (by_decoding and codec.has_b_frames):
                    keys = np.flatnonzero(file.keys & (file.pictures <= first - start))
                    labelled = islice(labelled, int(keys[-2]) if len(keys) > 2 else 0, None)
                for frame in decode(stream, labelled):
                    picture = last + 1 if frame.pts is None else frame.pts
                    if by_decoding and codec.has_b_frames and picture >= 0:
                        early = 0 if frame.key_frame else codec.reorder_depth
                        picture = max(last + 1, picture - early)
                    if last < picture < len(file.times):
                        last = picture
                        yield start + picture, self._checked(frame)

    def _sample(self, count: int) -> Iterator[Any]:
        keys, total = sum(int(file.keys.sum()) for file in self._files), len(self._numbers)
        if 2 * keys < min(count, total):
            wanted = spread(count, total)
            yield from (frame for picture, frame in self._decode() if wanted[picture])
            return
        chosen = iter(spread(count, keys))
        for file in self._files:
            with open_video(file.path) as stream:
                for packet in compress(compress(packets(stream), file.keys), chosen):
                    yield from map(self._checked, decode(stream, [(0, packet)]))

    def _checked(self, frame: Any) -> Any:
        if (frame.width, frame.height) != self._display.stored:
            raise ShoalError(f"{self.path} changes its frame size. Convert it to one size.")
        return frame

    def _check_join(self, picture: int, frames: list[Any]) -> None:
        self._unchecked_joins.discard(picture)
        number = int(self._numbers[picture])
        if number == self._numbers[picture - 1] + 1:  # otherwise a gap explains any jump
            file = self._files[int(np.searchsorted(self._starts, picture))].path
            chapters.check_join(list(map(self._display.grey, frames)), file, number, self._camera)

    def _report_damage(self, number: int) -> None:
        if not self._damage_reported:
            self._damage_reported = True
            warn(
                f"{self.path} is damaged at frame {number}, and pictures from there on may be "
                "smeared. Copy it again, or check the tracks there.",
                "frames-damaged",
                camera=self._camera,
                frame=number,
            )
