"""Background subtraction with a global threshold (Otsu, intermodes, Kapur), in grey levels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from tracking.detection.background_model import pixel_median
from tracking.detection.options import DetectorOptions
from tracking.detection.preprocessing import Preprocessor
from tracking.formats.footage import Footage
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS

Threshold = Callable[[np.ndarray], int]
"""From the 256 counts of differences to the grey level above which a pixel is a fish."""
Feature = dict[str, float]
"""A detection with `x` and `y` in a blob's own window."""

_SAMPLES = 40
_HALVED_FROM = 1500  # px of width; 3D-ZeF works at half its size
_LEAST_AREA = 25  # px at the working size; 3D-ZeF's is 100 at full size
_LEAST_DIFFERENCE = 8  # grey levels; an assumption
_BORDER = 12  # px kept around a blob


@dataclass(frozen=True, eq=False)
class ForegroundPatch:
    """A connected patch of foreground with a border: its uint8 `mask` and its `grey` picture."""

    mask: np.ndarray
    grey: np.ndarray
    left: int
    top: int


def blobs_in(grey: np.ndarray, foreground: np.ndarray) -> Iterator[ForegroundPatch]:
    """The large enough blobs of a uint8 foreground mask, with their holes filled."""
    outlines, _ = cv2.findContours(foreground, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for outline in outlines:
        if cv2.contourArea(outline) >= _LEAST_AREA:
            x, y, width, height = cv2.boundingRect(outline)
            left, top = max(x - _BORDER, 0), max(y - _BORDER, 0)
            window = grey[top : y + height + _BORDER, left : x + width + _BORDER]
            mask = np.zeros_like(window)
            cv2.drawContours(mask, [outline], 0, 1, cv2.FILLED, offset=(-left, -top))
            yield ForegroundPatch(mask, window, left, top)


def foreground_blobs(
    footage: Footage, threshold: Threshold, *, mean: bool = False
) -> Iterator[tuple[int, Preprocessor, ForegroundPatch]]:
    """Each frame's number with each blob that differs from the median frame, or from the mean."""
    preprocessor = Preprocessor(shrink=2 if footage.size[0] >= _HALVED_FROM else 1)
    samples = [preprocessor.picture(planes) for planes in footage.sample(_SAMPLES)]
    centre = np.rint(np.mean(samples, axis=0)) if mean else pixel_median(samples)
    background = centre[0].astype(np.uint8)

    def difference(picture: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(cv2.absdiff(picture[0], background), (5, 5), 0)

    counts = sum(np.bincount(difference(sample).ravel(), minlength=256) for sample in samples)
    level = max(threshold(np.asarray(counts, float)), _LEAST_DIFFERENCE)
    for frame, planes in enumerate(footage.planes(), start=1):
        picture = preprocessor.picture(planes)
        for blob in blobs_in(picture[0], (difference(picture) > level).view(np.uint8)):
            yield frame, preprocessor, blob


def detections_of(
    blobs: Iterator[tuple[int, Preprocessor, ForegroundPatch]],
    features: Callable[[ForegroundPatch], list[Feature]],
) -> pd.DataFrame:
    """The table of the blobs' features, each with its blob's box and area, in frame pixels."""
    rows = []
    for frame, preprocessor, blob in blobs:
        x, y, width, height = cv2.boundingRect(blob.mask)
        scale, corner = preprocessor.shrink, np.array([blob.left, blob.top])
        box = *preprocessor.to_frame(corner + np.array([x, y]) - 0.5), width * scale, height * scale
        for feature in features(blob):
            head = preprocessor.to_frame(corner + np.array([feature.pop("x"), feature.pop("y")]))
            row = dict(zip(DETECTION_COLUMNS + BOX_COLUMNS, (frame, *head, 1.0, *box), strict=True))
            row |= {key: value * (1 if key == "angle" else scale) for key, value in feature.items()}
            rows.append(row | {"area": np.count_nonzero(blob.mask) * scale**2})
    empty = pd.DataFrame({"frame": np.empty(0, int), "x": [], "y": [], "confidence": []})
    return pd.DataFrame(rows) if rows else empty


def looks_down(options: DetectorOptions) -> bool:
    """Whether a camera sees fish from above. One without calibration is taken to."""
    return options.camera is None or abs(options.camera.R[2, 2]) > np.sqrt(0.5)


def otsu(counts: np.ndarray) -> int:
    """The level that parts the histogram with the most variance between its two classes."""
    weight, moment = np.cumsum(counts), np.cumsum(counts * np.arange(256))
    between = (moment[-1] * weight - moment * weight[-1]) ** 2
    return int(np.argmax(between / np.maximum(weight * (weight[-1] - weight), 1)))


def intermodes(counts: np.ndarray) -> int:
    """Prewitt and Mendelsohn: smooth until two peaks are left, and take the level between."""
    while True:
        padded = np.pad(counts, 1)
        peaks = np.flatnonzero((counts > padded[:-2]) & (counts >= padded[2:]))
        if len(peaks) <= 2:
            return int(peaks.mean()) if len(peaks) == 2 else otsu(counts)
        counts = np.convolve(np.pad(counts, 1, mode="edge"), np.ones(3) / 3, mode="valid")


def entropy(counts: np.ndarray) -> int:
    """Kapur: the level at which the entropies of the two classes add up to the most."""
    sums = np.cumsum(counts), np.cumsum(counts * np.log(np.maximum(counts, 1)))
    total = np.zeros(256)
    for count, weighted in (sums, (sums[0][-1] - sums[0], sums[1][-1] - sums[1])):
        total += np.log(np.maximum(count, 1)) - weighted / np.maximum(count, 1)
    return int(total.argmax())
