"""Chooses the classical or the learned detector, by statistics of a few sample frames."""

from functools import partial

import pandas as pd

from tracking.detection.classical.detector import detect_with_statistics
from tracking.detection.classical.footage_statistics import FootageStatistics, footage_statistics
from tracking.detection.learned.detector import detect_fish
from tracking.detection.options import Detector, DetectorOptions
from tracking.detection.preprocessing import sample_frames
from tracking.formats.footage import Footage

_FEWEST_FRAMES = 3  # that have a background to subtract
# Assumptions, each checked on real and rendered footage.
_MAX_AREA_SD = 0.5  # twice that of most tanks
_MAX_CROWDING = 0.18  # between that of 5 and of 10 fish in the 3D-ZeF tank


def choose_detector(footage: Footage, options: DetectorOptions) -> tuple[str, Detector]:
    """The better detector and its name: `classical` if all that moves is alike and seldom merges.

    `learned` gets crowded tanks, open or turbid water, moving cameras, still fish and photos.
    """
    samples = sample_frames(footage)
    stats = footage_statistics(samples, options) if footage.count >= _FEWEST_FRAMES else None
    if stats is not None and _suits_classical(stats):
        return "classical", partial(detect_with_statistics, stats)
    return "learned", partial(detect_fish, samples=[planes[:1] for planes in samples])


def detect_automatically(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Run the detector that `choose_detector` picks."""
    return choose_detector(footage, options)[1](footage, options)


def _suits_classical(stats: FootageStatistics) -> bool:
    alike = not stats.fish.fades and stats.fish.area_sd < _MAX_AREA_SD
    return alike and stats.crowding < _MAX_CROWDING
