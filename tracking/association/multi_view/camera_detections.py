"""One camera's detections as arrays in order of time: heads in px, and relative weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.detections import optional_column
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera

MERGED_NOISE = 2.0
"""How much less exact a head is when cut from a blob of several fish (an assumption)."""


@dataclass(frozen=True, eq=False)
class CameraDetections:
    """What one camera saw. A *row* is an index into these arrays and into `table`.

    Attributes:
        table: The detections, sorted by frame, with all their columns.
        frame: (N,) frame numbers on the first camera's clock.
        pixels: (N, 2) heads.
        weight: (N,) confidence over the camera's median confidence, at most 1.
        noise_factor: (N,) factor on the camera's noise, for a merged or weak detection.
    """

    camera: Camera
    table: pd.DataFrame
    frame: np.ndarray
    pixels: Array
    weight: Array
    noise_factor: Array

    @classmethod
    def of(cls, camera: Camera, table: pd.DataFrame) -> "CameraDetections":
        """Take a table with `frame,x,y,confidence`, whose order within a frame does not matter."""
        frame = table["frame"].to_numpy(np.int64)
        pixels = table[["x", "y"]].to_numpy(float)
        order = np.lexsort((pixels[:, 1], pixels[:, 0], frame))
        order = order[np.isfinite(pixels).all(axis=1)[order]]
        table = table.iloc[order].reset_index(drop=True)
        confidence = optional_column(table, "confidence", 1.0)
        usual = np.median(confidence) if len(table) else 0.0
        weight = np.clip(confidence / usual, 0.05, 1) if usual > 0 else np.ones(len(table))
        merged = optional_column(table, "merged", 0) > 0
        noise_factor = np.where(merged, MERGED_NOISE, 1.0) / np.maximum(weight, 0.3)
        return cls(camera, table, frame[order], pixels[order], weight, noise_factor)

    def rows_in(self, window: range) -> np.ndarray:
        """The rows of a range of frames."""
        return np.arange(*np.searchsorted(self.frame, [window.start, window.stop]))
