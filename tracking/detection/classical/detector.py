"""The classical detector: background subtraction, then blob tracking and blob splitting."""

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
    return detect_with_statistics(stats, footage, options)


def detect_with_statistics(
    stats: FootageStatistics, footage: Footage, options: DetectorOptions
) -> pd.DataFrame:
    """What `detect_classical` does once it has the statistics."""
    tracker = BlobTracker(stats.fish, options.fps, gate_factor(options.settings))
    buffer = DetectionBuffer(stats, options)
    for frame, planes in enumerate(footage.planes(), start=1):
        picture = stats.preprocessor.picture(planes)
        tracks = tracker.advance(stats.blobs(picture))
        buffer.add(frame, planes, tracks)
        if rate := options.background_rate(frame, _TIME_CONSTANT):
            _learn(stats, picture, tracks, rate)
    return buffer.table()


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
