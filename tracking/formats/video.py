"""Writing 8-bit RGB frames as H.264 in MP4 that browsers play, by x264, in BT.601 YCbCr."""

from fractions import Fraction
from pathlib import Path
from typing import Self

import av
import cv2
import numpy as np

_THREADS = 4  # x264's bytes depend on this number, so it does not follow the machine
_KEY_FRAME_INTERVAL = 24  # frequent, so that a background is sampled from key frames alone
_CHROMA_GAIN = 224 / 255  # from full to limited range, ITU-R BT.601
_BT601, _BT709, _SRGB, _LIMITED_RANGE = 6, 1, 13, 1  # code points of ITU-T H.273, and FFmpeg's


class VideoWriter:
    """Write RGB frames to an MP4 file. Use it as a context manager.

    Args:
        size: (width, height). An odd size is kept, as 4:4:4, which not every browser plays.
        quality: From 1 to 100, like JPEG's: 90 looks lossless, 60 is visibly compressed.
        compact: Spend about three times as long for a much smaller file, as for a report.
    """

    def __init__(
        self,
        path: str | Path,
        size: tuple[int, int],
        fps: float,
        quality: float = 90,
        *,
        compact: bool = False,
    ) -> None:
        self._size = (int(size[0]), int(size[1]))
        self._even = not (size[0] % 2 or size[1] % 2)
        self._convert = _Yuv420(*self._size)
        self._count = 0
        options = {"movflags": "+faststart", "fflags": "+bitexact"}
        self._container = av.open(str(Path(path).absolute()), "w", format="mp4", options=options)
        settings = {
            "crf": f"{18 + 0.35 * (90 - quality):g}",  # x264's scale runs from 51 down to 0
            "preset": "veryfast" if compact else "ultrafast",
            "g": "250" if compact else str(_KEY_FRAME_INTERVAL),
        }
        rate = Fraction(fps).limit_denominator(1001)
        self._stream = self._container.add_stream("libx264", rate=rate, options=settings)
        codec = self._stream.codec_context
        codec.width, codec.height = self._size
        codec.pix_fmt = "yuv420p" if self._even else "yuv444p"
        codec.thread_type, codec.thread_count = "FRAME", _THREADS
        # OpenCV converts with BT.601. Untagged, players would assume BT.709 for large frames.
        codec.colorspace, codec.color_range = _BT601, _LIMITED_RANGE
        codec.color_primaries, codec.color_trc = _BT709, _SRGB

    def write(self, rgb: np.ndarray) -> None:
        """Add one (height, width, 3) uint8 frame, or a grey one. The array may be reused."""
        if rgb.shape[1::-1] != self._size:
            raise ValueError(f"a frame of {rgb.shape[1::-1]} in a video of {self._size}")
        if rgb.ndim == 2:
            rgb = cv2.cvtColor(rgb, cv2.COLOR_GRAY2RGB)
        if self._even:
            # Not from_numpy_buffer: in PyAV 18.1.0 it rounds the height down to a multiple of 4.
            frame = av.VideoFrame.from_ndarray(self._convert(rgb), format="yuv420p")
        else:
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format="rgb24")
            frame = frame.reformat(format="yuv444p", dst_colorspace="ITU601")
        frame.pts = self._count
        self._count += 1
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        self._container.mux(self._stream.encode(None))
        self._container.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self.close()
        else:
            self._container.close()


class _Yuv420:
    """Converts RGB to three planes in one array, faster than FFmpeg does.

    OpenCV takes the colour of each 2×2 block from its top-left pixel, which would move colour
    half a pixel off the truth, so the chroma planes are replaced by the blocks' means. The arrays
    are reused, since fresh memory costs more than the arithmetic.
    """

    def __init__(self, width: int, height: int) -> None:
        self._planes = np.empty((height * 3 // 2, width), np.uint8)
        self._half = np.empty((height // 2, width // 2, 3), np.uint8)

    def __call__(self, rgb: np.ndarray) -> np.ndarray:
        planes, half = self._planes, self._half
        cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420, planes)
        cv2.resize(rgb, half.shape[1::-1], half, interpolation=cv2.INTER_AREA)
        cv2.cvtColor(half, cv2.COLOR_RGB2YCrCb, half)
        blue, red = planes[len(rgb) :].reshape(2, *half.shape[:2])
        for plane, channel in ((red, 1), (blue, 2)):
            cv2.extractChannel(half, channel, plane)
            cv2.convertScaleAbs(plane, plane, _CHROMA_GAIN, 128 * (1 - _CHROMA_GAIN))
        return planes
