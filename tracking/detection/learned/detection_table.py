"""Collects the network's detections of each frame into a table, in frame pixels."""

import numpy as np
import pandas as pd

from tracking.detection.learned.centernet import FrameDetections
from tracking.detections import APPEARANCE_COLUMNS, MOTION_COLUMNS
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS

_COLUMNS = [*DETECTION_COLUMNS, *BOX_COLUMNS, "angle", "class", *MOTION_COLUMNS, "contrast"]


class DetectionTable:
    """Collects the animals in frames of one size, (width, height), to which they are clipped."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._last_corner = np.subtract(size, 0.5)
        self._rows = [np.empty((0, len(_COLUMNS)))]
        self._descriptors = [np.empty((0, len(APPEARANCE_COLUMNS)), np.float32)]

    def add(
        self, frame: int, found: FrameDetections, descriptors: np.ndarray | None = None
    ) -> None:
        first, last, head = found.points.clip(-0.5, self._last_corner).transpose(1, 0, 2)
        across, down = (head - (first + last) / 2).T
        angle, kind = np.degrees(np.arctan2(down, across)), found.probabilities.argmax(axis=1) + 1
        columns = [head, found.confidence, first, last - first, angle, kind]
        columns += [found.motions, found.contrast[:, 0]]
        if descriptors is None:
            descriptors = np.full((len(found), len(APPEARANCE_COLUMNS)), np.nan, np.float32)
        inside = (last > first).all(axis=1)
        self._rows.append(np.column_stack((np.full(len(found), frame), *columns))[inside])
        self._descriptors.append(descriptors[inside])

    def finished(self) -> pd.DataFrame:
        """Head, confidence and box, then `angle`, `class`, motion, `contrast`, appearance."""
        rows = pd.DataFrame(np.concatenate(self._rows), columns=_COLUMNS)
        descriptors = pd.DataFrame(np.concatenate(self._descriptors), columns=APPEARANCE_COLUMNS)
        return pd.concat([rows.astype({"frame": np.int64, "class": np.int64}), descriptors], axis=1)
