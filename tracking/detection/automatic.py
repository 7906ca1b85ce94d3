"""Choosing the detector that does better on a kind of footage."""

import pandas as pd

from tracking.detection.classical.detector import detect_with_statistics
from tracking.detection.classical.footage_statistics import FootageStatistics, footage_statistics
from tracking.detection.learned.detector import detect_fish
from tracking.detection.options import DetectorOptions
from tracking.formats.footage import Footage

CHOSEN = "detector"
"""The entry of a table's `attrs` that names the detector that was chosen."""

_FEWEST_FRAMES = 3  # that have a background to subtract
# Assumptions, each checked on real and rendered footage.
_MAX_AREA_SD = 0.5  # `Typical.area_sd`: twice that of most tanks
_MAX_CROWDING = (
    0.18  # `FootageStatistics.crowding`: between that of 5 and of 10 fish in the 3D-ZeF tank
)


def detect_automatically(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """`classical` where all that moves looks alike and seldom piles up; `learned` elsewhere.

    Elsewhere is a crowded tank, open or turbid water, a moving camera, fish that keep still, and
    single images.
    """
    stats = footage_statistics(footage, options) if footage.count >= _FEWEST_FRAMES else None
    if stats is not None and _suits_classical(stats):
        name, table = "classical", detect_with_statistics(stats, footage, options)
    else:
        name, table = "learned", detect_fish(footage, options)
    table.attrs[CHOSEN] = name
    return table


def _suits_classical(stats: FootageStatistics) -> bool:
    return (
        not stats.fish.fades
        and stats.fish.area_sd < _MAX_AREA_SD
        and stats.crowding < _MAX_CROWDING
    )
