"""The classical detector: background subtraction, then blob tracking and blob splitting."""

from itertools import islice

import cv2
import numpy as np
import pandas as pd

from tracking.detection.classical.blob_tracker import BlobTrack, BlobTracker
from tracking.detection.classical.detection_buffer import DetectionBuffer
from tracking.detection.classical.footage_statistics import FootageStatistics, footage_statistics
from tracking.detection.classical.ghost_removal import clear_ghosts_among
from tracking.detection.options import DetectorOptions
from tracking.detection.preprocessing import sample_frames
from tracking.errors import warn
from tracking.formats.footage import Footage
from tracking.settings import gate_factor
from tracking.tables import DETECTION_COLUMNS

# Assumptions.
_TIME_CONSTANT = 10.0  # s, of the background
_FISH_LIKE = 0.4  # share of the typical strength from which a blob is kept out of the background


def detect_classical(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Find the fish that a still camera sees. Every scale and threshold comes from the footage.

    Rows also have a box, `angle`, `area`, `merged`, `blob_track` and appearance descriptors.
    """
    stats = footage_statistics(sample_frames(footage), options)
    if stats is None:
        warn(f"{footage.path}: nothing moves against the background, so no fish were found.")
        return pd.DataFrame(columns=DETECTION_COLUMNS, dtype=float).astype({"frame": int})
    return ClassicalPass(stats, footage, options).finish()


class ClassicalPass:
    """The detector on its way through some footage, which can be paused to judge it.

    Attributes:
        counts: The number of fish in each frame so far.
    """

    def __init__(
        self, stats: FootageStatistics, footage: Footage, options: DetectorOptions
    ) -> None:
        self._stats, self._options, self._frames = stats, options, iter(footage.planes())
        self._tracker = BlobTracker(stats.fish, options.fps, gate_factor(options.settings))
        self._buffer = DetectionBuffer(stats, options)
        self.counts: list[int] = []

    def advance(self, last: int | None) -> None:
        """Go on to the frame `last`, or to the end."""
        wanted = None if last is None else max(last - len(self.counts), 0)
        for planes in islice(self._frames, wanted):
            picture, frame = self._stats.preprocessor.picture(planes), len(self.counts) + 1
            tracks = self._tracker.advance(self._stats.blobs(picture))
            self._buffer.add(frame, planes, tracks)
            self.counts.append(len(tracks))
            if rate := self._options.background_rate(frame, _TIME_CONSTANT):
                _learn(self._stats, picture, tracks, rate)

    def finish(self) -> pd.DataFrame:
        """The detections of the whole footage."""
        self.advance(None)
        return self._buffer.table()


def _learn(
    stats: FootageStatistics, picture: np.ndarray, tracks: list[BlobTrack], rate: float
) -> None:
    """Update the background everywhere but under the fish, however long they rest."""
    blobs = list(dict.fromkeys(track.blob for track in tracks))
    clear_ghosts_among(stats.background, picture, blobs, stats.fish.strength)
    free = np.full(picture.shape[1:], 255, np.uint8)
    for blob in blobs:
        if blob.strength > _FISH_LIKE * stats.fish.strength:
            free[blob.window] &= cv2.bitwise_not(blob.grown())
    stats.background.learn(picture, free, rate)
