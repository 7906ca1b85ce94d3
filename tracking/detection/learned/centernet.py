"""CenterNet (Zhou et al., 2019) on one picture: heatmap peaks decoded to boxes and heads, px."""

import json
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, logit, softmax

from tracking.detection.background_model import PEDESTAL
from tracking.detection.learned import heatmaps
from tracking.detection.learned.heatmaps import STRIDE, network_input
from tracking.detection.learned.onnx_runtime import OnnxRuntime
from tracking.detection.learned.search_windows import Window
from tracking.errors import ShoalError
from tracking.formats.jsonfile import check_version
from tracking.formats.onnx_header import OnnxHeader
from tracking.linking.assignment import assign_greedily
from tracking.settings import Settings, confidence_range, rescaled

# Assumptions, each checked on real and rendered footage.
_LOWEST_PEAK = -1.2  # logit
_MOST_PEAKS = 3000
_SAME_BOX = 0.08  # mean distance of corners and head, over the length, within which two are one
_HEAD_GATE = 0.3  # the same, for a head peak to belong to a middle peak
_CLOSE = 0.1  # the same, below which confidence decides that, more than distance
_LONE_MIDDLE, _LONE_HEAD = 0.78, 0.85  # factors on the confidence of a peak without its partner
_FRONT = np.linspace(0, 0.6, 4)  # of the way from the head to the middle
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class FrameDetections:
    """N animals, in pixels.

    Attributes:
        points: (N, 3, 2) the box's first and last corner, and the head.
        motions: (N, 2) from the box's centre to where that was in the previous frame.
        confidence: (N,) from 0 to 1.
        probabilities: (N, classes) of each class.
        contrast: (N, 2) how far each stands out: in grey levels, and as Weber contrast.
    """

    points: np.ndarray
    motions: np.ndarray
    confidence: np.ndarray
    probabilities: np.ndarray
    contrast: np.ndarray

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: np.ndarray) -> "FrameDetections":
        return FrameDetections(*(values[rows] for values in vars(self).values()))

    def __add__(self, other: "FrameDetections") -> "FrameDetections":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return FrameDetections(*map(np.concatenate, pairs))

    @property
    def lengths(self) -> np.ndarray:
        """(N,) the diagonals of the boxes."""
        return np.maximum(np.hypot(*(self.points[:, 1] - self.points[:, 0]).T), 1.0)

    def scaled(self, factors: np.ndarray) -> "FrameDetections":
        """As in a picture that is `factors`, across and down, times as large."""
        points = (self.points + 0.5) * factors - 0.5
        return replace(self, points=points, motions=self.motions * factors)


class CenterNet:
    """A model from `shoal train`.

    Attributes:
        classes: The names of classes 1, 2, ...
    """

    def __init__(self, header: OnnxHeader) -> None:
        self.classes = class_names(header)
        self._run, self._settings = OnnxRuntime(header), Settings()

    def with_settings(self, settings: Settings) -> "CenterNet":
        """The same model, with confidences rescaled so that all thresholds follow the user's."""
        net = copy(self)
        net._settings = settings
        return net

    def find(
        self,
        picture: np.ndarray,
        background: np.ndarray | None = None,
        previous: np.ndarray | None = None,
        windows: Sequence[Window] | None = None,
    ) -> FrameDetections:
        """The animals in a grey picture, or in its `windows`. Sides are multiples of `MULTIPLE`."""
        lowest = min(_LOWEST_PEAK, logit(confidence_range(self._settings)[0]))
        found = decode(self._maps(picture, background, previous, windows), lowest)
        found = replace(found, contrast=_contrast(found.points, picture, background))
        return replace(found, confidence=rescaled(self._settings, found.confidence))

    def _maps(
        self,
        picture: np.ndarray,
        background: np.ndarray | None,
        previous: np.ndarray | None,
        windows: Sequence[Window] | None,
    ) -> np.ndarray:
        """The network's output, which has no peak outside the windows."""
        if windows is None:
            return self._run(network_input(picture, background, previous))[0][0]
        shape = np.floor_divide(picture.shape, STRIDE)
        maps = np.zeros((heatmaps.CLASSES.start + len(self.classes), *shape), np.float32)
        maps[: heatmaps.OFFSETS.start] = -np.inf
        for window in windows:
            others = (None if each is None else each[window] for each in (background, previous))
            rows, columns = (slice(w.start // STRIDE, w.stop // STRIDE) for w in window)
            maps[:, rows, columns] = self._run(network_input(picture[window], *others))[0][0]
        return maps


def class_names(header: OnnxHeader) -> list[str]:
    """The classes that a model from `shoal train` records."""
    try:
        version, names = (
            json.loads(header.metadata[key]) for key in (heatmaps.VERSION_KEY, heatmaps.CLASSES_KEY)
        )
    except (KeyError, ValueError, RecursionError):
        version = names = None
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise ShoalError(f"{header.path} has lost its list of classes. Use the file Shoal wrote.")
    check_version({"format_version": version}, header.path)
    return names


def decode(maps: np.ndarray, lowest: float = _LOWEST_PEAK) -> FrameDetections:
    """The animals in (maps, rows, columns), most confident first.

    Every cell describes a whole animal, so either its middle or its head can reveal it. Where
    both do, the middle gives the box and the head its own place.
    """
    middles = _suppress_duplicates(_peaks(maps, heatmaps.CENTRE, lowest))
    heads = _suppress_duplicates(_peaks(maps, heatmaps.HEAD, lowest))
    gaps = _gaps(middles, heads)
    costs = (gaps + _CLOSE) / np.outer(middles.confidence, heads.confidence) ** 2
    pairs = assign_greedily(np.where(gaps < _HEAD_GATE, costs, np.inf))
    first, second = np.array(list(pairs), int), np.array(list(pairs.values()), int)
    points, confidence = middles.points.copy(), _LONE_MIDDLE * middles.confidence
    points[first, 2] = heads.points[second, 2]
    both = (middles.confidence[first] + heads.confidence[second]) / 2
    confidence[first] = np.maximum(confidence[first], both)
    lone = heads[np.delete(np.arange(len(heads)), second)]
    lone = replace(lone, confidence=_LONE_HEAD * lone.confidence)
    return _suppress_duplicates(replace(middles, points=points, confidence=confidence) + lone)


def _peaks(maps: np.ndarray, which: int, lowest: float) -> FrameDetections:
    logits = maps[which]
    rows, columns = np.nonzero((logits >= cv2.dilate(logits, _NEIGHBOURS)) & (logits > lowest))
    highest = np.argsort(-logits[rows, columns], kind="stable")[:_MOST_PEAKS]
    rows, columns = rows[highest], columns[highest]
    cells = maps[:, rows, columns].T.astype(np.float64)
    offsets = cells[:, heatmaps.OFFSETS].reshape(-1, 4, 2) * heatmaps.UNIT
    points = offsets[:, :3] + heatmaps.cell_centres(np.column_stack((columns, rows)))[:, None]
    points[:, 1] = np.maximum(points[:, 1], points[:, 0] + 1)
    probabilities = softmax(cells[:, heatmaps.CLASSES], axis=1)
    contrast = np.zeros((len(cells), 2))
    return FrameDetections(points, offsets[:, 3], expit(cells[:, which]), probabilities, contrast)


def _contrast(points: np.ndarray, picture: np.ndarray, background: np.ndarray | None) -> np.ndarray:
    """How far the front half of each animal is from its box's corners or from the background."""

    def levels(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
        x, y = np.rint(places).astype(int).clip(0, np.subtract(plane.shape[::-1], 1)).T
        return plane[y, x].astype(float)

    first, last, head = points.transpose(1, 0, 2)
    front = head[:, None] + _FRONT[:, None] * ((first + last) / 2 - head)[:, None]
    corners = first[:, None] + _CORNERS * (last - first)[:, None]
    body = levels(picture, front)
    behind = [np.median(levels(picture, corners), axis=0)]
    behind += [] if background is None else [levels(background, front)]
    contrast = np.max([np.abs(body - each).mean(axis=0) for each in behind], axis=0)
    brighter = np.maximum(body.mean(axis=0), behind[0]) + PEDESTAL
    return np.column_stack((contrast, contrast / brighter))


def _gaps(first: FrameDetections, second: FrameDetections) -> np.ndarray:
    """(N, M) mean distances of corners and heads, as shares of the shorter animal's length."""
    apart = sum(cdist(first.points[:, point], second.points[:, point]) for point in range(3))
    return apart / (3 * np.minimum.outer(first.lengths, second.lengths))


def _suppress_duplicates(found: FrameDetections) -> FrameDetections:
    """Without those that repeat a more confident one."""
    found = found[np.argsort(-found.confidence, kind="stable")]
    repeats = np.triu(_gaps(found, found) < _SAME_BOX, 1)
    kept = np.ones(len(found), bool)
    for row in np.flatnonzero(repeats.any(axis=1)):
        if kept[row]:
            kept &= ~repeats[row]
    return found[kept]
