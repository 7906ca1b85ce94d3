"""Decoded video frames as a player shows them: 8-bit, deinterlaced, upright, of square pixels."""

import struct
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from tracking.formats.bit_depth import Levels
from tracking.formats.images import Planes, in_colour, resized, to_planes

_PLANAR_LUMA = {f"yuv{j}{kind}p" for j in ("", "j") for kind in (411, 420, 422, 440, 444)}
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
_FIRST_FIELD = {2: 0, 3: 1, 4: 0, 5: 1}  # by FFmpeg's AVFieldOrder; 0 is the top field
_BLACK, _WHITE = 16, 235  # limited-range luma, ITU-R BT.601
_NEARLY_SQUARE = 0.005  # scaling to an even size leaves pixels this far from square


@dataclass(frozen=True)
class Display:
    """How the frames of one stream are shown.

    Attributes:
        stored: (width, height) as decoded.
        aspect: A stored pixel's width over its height. The width is scaled by it.
        transposed, flip_x, flip_y: The display matrix, as steps in this order.
        first_field: 0 for the top and 1 for the bottom; None if not interlaced.
        deep: Whether frames are grey or RGB of over 8 bits, which a camera may not fill.
        levels: The scale of such frames.
    """

    stored: tuple[int, int]
    aspect: float
    transposed: bool
    flip_x: bool
    flip_y: bool
    first_field: int | None
    deep: bool
    levels: Levels | None = None

    @classmethod
    def of(cls, stream: Any, frame: Any) -> "Display":
        matrix = frame.side_data.get("DISPLAYMATRIX")
        a, b, _, c, d = struct.unpack_from("5i", bytes(matrix)) if matrix else (1, 0, 0, 0, 1)
        transposed = abs(b) > abs(a)  # (x, y) is shown at (a x + c y, b x + d y)
        flips = (c < 0, b < 0) if transposed else (a < 0, d < 0)
        aspect = float(stream.sample_aspect_ratio or 1)
        aspect = aspect if abs(aspect - 1) > _NEARLY_SQUARE and 0.1 < aspect < 10 else 1
        order = getattr(stream.codec_context, "field_order", 0)  # PyAV 17 does not tell
        field = _FIRST_FIELD.get(order, 0 if frame.interlaced_frame else None)
        form = frame.format
        deep = form.components[0].bits > 8 and (form.is_rgb or form.name.startswith("gray"))
        return cls((frame.width, frame.height), aspect, transposed, *flips, field, deep)

    @property
    def size(self) -> tuple[int, int]:
        """(width, height) as shown."""
        return self._turned((max(1, round(self.stored[0] * self.aspect)), self.stored[1]))

    def rgb(self, frame: Any, size: tuple[int, int] | None = None) -> np.ndarray:
        return self._shown(in_colour(self._converted(frame), True), size or self.size)

    def grey(self, frame: Any, size: tuple[int, int] | None = None) -> np.ndarray:
        """Full-range grey, straight from the luma plane where there is one."""
        if frame.format.name not in _PLANAR_LUMA:
            return self._shown(in_colour(self._converted(frame), False), size or self.size)
        luma = self._shown(_plane(frame.planes[0]), size or self.size)
        if frame.color_range == _FULL_RANGE or "j" in frame.format.name:
            return luma.copy()
        gain = 255 / (_WHITE - _BLACK)
        return cv2.addWeighted(luma, gain, luma, 0, -_BLACK * gain)

    def planes(self, frame: Any) -> Planes:
        if frame.format.name not in ("yuv420p", "yuvj420p"):
            return to_planes(self.rgb(frame))
        size = self.size
        half = ((size[0] + 1) // 2, (size[1] + 1) // 2)
        return tuple(map(self._shown, map(_plane, frame.planes), (size, half, half)))

    def _converted(self, frame: Any) -> np.ndarray:
        if self.levels:
            return self.levels.to_8_bits(deep_samples(frame))
        return np.ascontiguousarray(frame.to_ndarray(format="rgb24"))

    def _turned(self, size: tuple[int, int]) -> tuple[int, int]:
        return (size[1], size[0]) if self.transposed else (size[0], size[1])

    def _shown(self, image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
        if self.first_field is not None:
            image = _deinterlaced(image, self.first_field)
        stored = self._turned(size)
        if self.aspect != 1 and stored[0] > image.shape[1]:
            image = cv2.resize(image, (stored[0], len(image)), interpolation=cv2.INTER_CUBIC)
        image = resized(image, stored)
        if self.transposed:
            image = cv2.transpose(image)
        if self.flip_x or self.flip_y:
            image = cv2.flip(image, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return image


def deep_samples(frame: Any) -> np.ndarray:
    """A grey or RGB frame of over 8 bits, as uint16."""
    return frame.to_ndarray(format="rgb48le" if frame.format.is_rgb else "gray16le")


def _deinterlaced(image: np.ndarray, first: int) -> np.ndarray:
    """The picture at the time of its first field, by a vertical median on the other's rows.

    What stands still keeps its full resolution, and the comb on what moves is removed.
    """
    rows = np.arange(1 - first, len(image), 2)
    last = len(image) - 1
    above, below = image[np.abs(rows - 1)], image[last - np.abs(last - rows - 1)]
    image = image.copy()
    image[rows] = np.clip(image[rows], np.minimum(above, below), np.maximum(above, below))
    return image


def _plane(plane: Any) -> np.ndarray:
    """A read-only view, since the decoder predicts later frames from the same memory."""
    rows = np.frombuffer(plane, np.uint8, plane.height * plane.line_size)
    rows.flags.writeable = False
    return rows.reshape(plane.height, -1)[:, : plane.width]
