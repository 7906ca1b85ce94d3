"""The general detector on footage: the network on key frames, and optical flow between them."""

from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from tracking.detection.general.boxes import centres, sides
from tracking.detection.general.chains import PLACE_COLUMNS, Chains
from tracking.detection.general.confirmation import confirmed
from tracking.detection.general.key_frames import KeyFrameDetector
from tracking.detection.general.loading import SHIPPED_HEAD, load_general
from tracking.detection.general.rests import ForegroundHistory
from tracking.detection.options import DetectorOptions
from tracking.detection.preprocessing import sample_frames
from tracking.formats.footage import Footage
from tracking.settings import rescaled
from tracking.tables import BOX_COLUMNS

# Assumptions, each checked on real and rendered footage.
_SHORTEST, _USUAL, _LONGEST = 1 / 15, 0.2, 1.0  # s between key frames: darting, swimming, at rest
_MOST_FRAMES = 100  # between key frames, which bounds the memory
_FAR = 0.3  # lengths that fish move before the network looks again
_THUMBNAIL, _CUT = (32, 24), 0.5  # px, and the correlation below which two frames are unrelated


def detect_general(
    footage: Footage, options: DetectorOptions, head: Path = SHIPPED_HEAD
) -> pd.DataFrame:
    """Find fish of any kind, with a still or a moving camera. Rows also have a box and `angle`."""
    detector = KeyFrameDetector(load_general(head), sample_frames(footage), options)
    return detect_with_key_frames(detector, footage, options)


def detect_with_key_frames(
    detector: KeyFrameDetector, footage: Footage, options: DetectorOptions
) -> pd.DataFrame:
    """What `detect_general` does once its detector is set up."""
    chains, foreground = Chains(detector.preprocessor.shrink, options), detector.foreground
    history = ForegroundHistory(footage.size)
    shortest, usual, longest = (
        min(options.frames_in(seconds), _MOST_FRAMES) for seconds in (_SHORTEST, _USUAL, _LONGEST)
    )
    keys: list[int] = []
    earlier = None
    for frame, planes in enumerate(footage.planes(), start=1):
        picture = detector.preprocessor.picture(planes)
        moved = chains.advance(picture[0].copy())
        if earlier is not None and frame < footage.count and _are_related(earlier, picture):
            waited = frame - keys[-1]
            if waited % shortest or (waited < usual and moved < _FAR):
                continue
            if waited < longest and foreground and not foreground.stirs(earlier, picture):
                continue
        chains.link(detector.find(planes, picture, earlier))
        if foreground is not None:
            history.add(frame, foreground.mask)
            seconds = (frame - keys[-1]) / options.fps if keys else 0.0
            foreground.learn(seconds, options.settings.background_time_constant)
        keys.append(frame)
        earlier = picture
    rows = confirmed(chains.table(), keys, history if foreground else None, options)
    return _detections(rows, footage.size, options)


def _are_related(first: np.ndarray, second: np.ndarray) -> bool:
    small = (cv2.resize(p[0], _THUMBNAIL, interpolation=cv2.INTER_AREA) for p in (first, second))
    old, new = (each - each.mean() for each in small)
    return bool(np.sum(old * new) >= _CUT * (np.sum(old**2) + np.sum(new**2)) / 2 - old.size)


def _detections(
    rows: pd.DataFrame, size: tuple[int, int], options: DetectorOptions
) -> pd.DataFrame:
    places = rows[PLACE_COLUMNS].to_numpy().clip(0, np.tile(size, 3)) - 0.5
    across, down = (places[:, 4:] - centres(places)).T
    table = pd.DataFrame({"frame": rows["frame"].to_numpy(), "x": places[:, 4], "y": places[:, 5]})
    table["confidence"] = rescaled(options.settings, rows["confidence"].to_numpy(), inverse=True)
    table[BOX_COLUMNS] = np.hstack((places[:, :2], sides(places)))
    table["angle"] = np.degrees(np.arctan2(down, across))
    return table[(sides(places) >= 1).all(axis=1)]
