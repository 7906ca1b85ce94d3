"""Sampling frames, and downscaling their luma and chroma to the working size, called a picture."""

from dataclasses import dataclass

import cv2
import numpy as np

from tracking.formats.footage import Footage
from tracking.formats.images import Planes

NEUTRAL_CHROMA = 128

_SAMPLES = (7, 21)  # fewest and most frames to estimate a background from
_SAMPLED_PIXELS = 100e6  # in all of them together, which bounds the memory


@dataclass(frozen=True)
class Preprocessor:
    """How frames become pictures, which are (channels, height, width) uint8 arrays.

    Attributes:
        shrink: Frame pixels along the side of one picture pixel; a power of two.
        colour: Whether the two chroma channels follow the luma.
        negative: Whether luma is inverted, so that bright fish look like dark ones.
        soft: Whether luma is blurred, which lets faint fish rise above the noise.
    """

    shrink: int = 1
    colour: bool = False
    negative: bool = False
    soft: bool = False

    def picture(self, planes: Planes) -> np.ndarray:
        """The picture of one frame."""
        luma = _shrunk(planes[0], self.shrink)
        if self.soft:
            luma = cv2.GaussianBlur(luma, (5, 5), 0)
        height, width = luma.shape
        picture = np.empty((3 if self.colour else 1, height, width), np.uint8)
        if self.negative:
            np.invert(luma, out=picture[0])
        else:
            picture[0] = luma
        if self.colour and len(planes) == 1:
            picture[1:] = NEUTRAL_CHROMA
        elif self.colour:
            for channel, plane in zip(picture[1:], planes[1:], strict=True):
                full = _doubled(plane) if self.shrink == 1 else _shrunk(plane, self.shrink // 2)
                channel[:] = full[:height, :width]
        return picture

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        """Picture coordinates as frame coordinates."""
        return (points + 0.5) * self.shrink - 0.5

    def to_picture(self, points: np.ndarray) -> np.ndarray:
        """Frame coordinates as picture coordinates."""
        return (points + 0.5) / self.shrink - 0.5

    def close_up(self, planes: Planes, window: tuple[slice, slice], zoom: int) -> np.ndarray:
        """A window of the picture as an RGB or grey image, `zoom` (≤ shrink) times as large."""
        (top, bottom), (left, right) = (
            (each.start * self.shrink, each.stop * self.shrink) for each in window
        )
        halves = (
            plane[top // 2 : (bottom + 1) // 2, left // 2 : (right + 1) // 2]
            for plane in planes[1:]
        )
        finer = Preprocessor(self.shrink // zoom, self.colour)
        patch = finer.picture((planes[0][top:bottom, left:right], *halves))
        return to_rgb(*patch) if self.colour else patch[0]


def sample_frames(footage: Footage) -> list[Planes]:
    """Copies of frames from all over a recording, from which a detector sets itself up."""
    count = int(np.clip(_SAMPLED_PIXELS / np.prod(footage.size), *_SAMPLES))
    return [tuple(plane.copy() for plane in planes) for planes in footage.sample(count)]


def to_rgb(luma: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Three planes of one size as an RGB image."""
    return cv2.cvtColor(cv2.merge([luma, v, u]), cv2.COLOR_YCrCb2RGB)


def has_colour(planes: Planes) -> bool:
    """Whether a frame is in colour, and not grey stored in a colour format."""
    return any(np.ptp(plane[::4, ::4]) > 4 for plane in planes[1:])


def _shrunk(plane: np.ndarray, factor: int) -> np.ndarray:
    # OpenCV halves an image ten times as fast as it shrinks it by any other factor.
    while factor > 1:
        height, width = plane.shape[0] // 2, plane.shape[1] // 2
        even = plane[: 2 * height, : 2 * width]
        plane = cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA)
        factor //= 2
    return plane


def _doubled(plane: np.ndarray) -> np.ndarray:
    return cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)
