"""The types that methods share: a photo's features, px, and its comparison with a gallery."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import cv2
import numpy as np

from tracking.formats.images import resized

SHORTLIST = 20
"""For how many of a photo's best candidates the matched keypoints are kept."""


@dataclass(frozen=True, eq=False)
class Features:
    """A photo's keypoints, or one descriptor of the whole animal and no points.

    Attributes:
        descriptors: (N, D).
        points: (N, 2) float32 places in the working image, px.
        to_photo: (3,) the scale, then the shift in x and y, from there to the photo's pixels.
        shapes: (N, 2, 2) float32 maps from a keypoint's own axes to the working image's; empty
            for methods that verify no geometry.
        weights: (N,) from 0 to 1, how much a match of each counts; empty like `shapes`.
        words: (N,) each descriptor's cell in the index; empty for methods that have none.
    """

    descriptors: np.ndarray
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.float32))
    to_photo: np.ndarray = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))
    shapes: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, 2), np.float32))
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    words: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint16))

    def in_photo(self, chosen: np.ndarray) -> np.ndarray:
        """(K, 2) places of the chosen keypoints in the upright photo, px."""
        return (self.points[chosen] + 0.5) * self.to_photo[0] - 0.5 + self.to_photo[1:]


@dataclass(frozen=True, eq=False)
class Comparison:
    """One photo against each of a gallery's G photos.

    Attributes:
        ranking: (G,) higher is more alike.
        score: (G,) what the yes/no threshold applies to.
        matches: Per gallery photo on the shortlist, (K, 2) keypoint numbers: ours, then its.
    """

    ranking: np.ndarray
    score: np.ndarray
    matches: dict[int, np.ndarray] = field(default_factory=dict)


class Matcher(Protocol):
    """A gallery, ready to be searched."""

    def compare(self, query: Features, own: int = -1) -> Comparison:
        """Compare with every photo but the gallery's number `own`, which is the query itself."""


Describe = Callable[[np.ndarray, np.ndarray | None], Features]
"""From an RGB image and perhaps a boolean mask of the animal to its features."""


def shortlist(ranking: np.ndarray) -> list[int]:
    """The best candidates that have any match at all."""
    return [int(i) for i in np.argsort(-ranking, kind="stable")[:SHORTLIST] if ranking[i] > 0]


def working_image(
    image: np.ndarray, mask: np.ndarray | None, scale: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grey image at `scale`, its uint8 mask (all ones without one), and `Features.to_photo`."""
    grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    size = (max(round(grey.shape[1] * scale), 16), max(round(grey.shape[0] * scale), 16))
    if scale < 1:
        grey = resized(grey, size)
    else:
        grey = cv2.resize(grey, size, interpolation=cv2.INTER_CUBIC)
    if mask is None:
        region = np.ones_like(grey)
    else:
        region = cv2.resize(mask.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST_EXACT)
    return grey, region, np.array([1 / scale, 0.0, 0.0])


def root_sift(descriptors: np.ndarray) -> np.ndarray:
    """RootSIFT (Arandjelović and Zisserman 2012) of (N, 128) histograms, as uint8 of norm 512."""
    shares = descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1e-6)
    return np.minimum(np.sqrt(shares) * 512 + 0.5, 255).astype(np.uint8)
