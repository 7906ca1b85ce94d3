"""CenterNet (Zhou et al., 2019) on one picture: heatmap peaks decoded to boxes and heads, px."""

import json
import math
from copy import copy

import numpy as np

from tracking.detection.learned import heatmaps
from tracking.detection.learned.peaks import (
    CONFIDENCE,
    CONTRAST,
    MOTION,
    PROBABILITIES,
    decode_peaks,
    measure_contrast,
)
from tracking.detection.learned.sparse_network import CellMaps, SparseNetwork
from tracking.errors import ShoalError
from tracking.formats.jsonfile import check_version
from tracking.formats.onnx_header import OnnxHeader
from tracking.settings import Settings, confidence_range, rescaled

_LOWEST_PEAK = -1.2  # logit; an assumption, checked on real and rendered footage


class FrameDetections:
    """N animals, in pixels. The attributes are views of `rows`, whose layout is that of `peaks`.

    Attributes:
        points: (N, 3, 2) the box's first and last corner, and the head.
        motions: (N, 2) from the box's centre to where that was in the previous frame.
        confidence: (N,) from 0 to 1.
        contrast: (N, 2) how far each stands out: in grey levels, and as Weber contrast.
        probabilities: (N, classes) of each class.
    """

    def __init__(self, rows: np.ndarray) -> None:
        self.rows, self.confidence = rows, rows[:, CONFIDENCE]
        self.points, self.motions = rows[:, :MOTION].reshape(-1, 3, 2), rows[:, MOTION:CONFIDENCE]
        self.contrast, self.probabilities = rows[:, CONTRAST:PROBABILITIES], rows[:, PROBABILITIES:]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: np.ndarray | slice) -> "FrameDetections":
        return FrameDetections(self.rows[rows])

    def __add__(self, other: "FrameDetections") -> "FrameDetections":
        return FrameDetections(np.concatenate((self.rows, other.rows)))

    @property
    def lengths(self) -> np.ndarray:
        """(N,) the diagonals of the boxes."""
        return np.maximum(np.hypot(*(self.points[:, 1] - self.points[:, 0]).T), 1.0)

    def scaled(self, factors: np.ndarray | float) -> "FrameDetections":
        """As in a picture that is `factors`, across and down, times as large."""
        found = FrameDetections(self.rows.copy())
        found.points[:] = (self.points + 0.5) * factors - 0.5
        found.motions *= factors
        return found


class CenterNet:
    """A model from `shoal train`.

    Attributes:
        classes: The names of classes 1, 2, ...
    """

    def __init__(self, header: OnnxHeader) -> None:
        self.classes = class_names(header)
        self._run = SparseNetwork(header, heatmaps.CLASSES.start + len(self.classes))
        self._settings = Settings()

    def with_settings(self, settings: Settings) -> "CenterNet":
        """The same model, with confidences rescaled so that all thresholds follow the user's."""
        net = copy(self)
        net._settings = settings
        return net

    def find(
        self,
        picture: np.ndarray,
        background: np.ndarray | None,
        previous: np.ndarray | None,
        cells: np.ndarray,
    ) -> FrameDetections:
        """The animals in the boolean `cells` of a grey picture, which they tile."""
        low = confidence_range(self._settings)[0]
        maps = self._run(picture, background, previous, cells)
        lowest = min(_LOWEST_PEAK, math.log(low / (1 - low)))
        found = FrameDetections(decode_peaks(*maps, len(self.classes), lowest))
        measure_contrast(found.rows, picture, picture if background is None else background)
        found.confidence[:] = rescaled(self._settings, found.confidence)
        return found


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


def decode(maps: np.ndarray) -> FrameDetections:
    """The animals in a whole picture's (maps, rows, columns), most confident first."""
    classes = len(maps) - heatmaps.CLASSES.start
    return FrameDetections(decode_peaks(*CellMaps.of(maps), classes, _LOWEST_PEAK))
