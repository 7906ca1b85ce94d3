"""Choosing the detector that does better on a kind of footage."""

import pandas as pd

from tracking.detection.classical import follow_fish
from tracking.detection.learned.detector import detect_fish
from tracking.detection.options import DetectorOptions
from tracking.detection.survey import Survey, survey
from tracking.formats.footage import Footage

CHOSEN = "detector"
"""The entry of a table's `attrs` that names the detector that was chosen."""

_FEWEST_FRAMES = 3  # that have a background to subtract
_VARIED = 0.5  # `Typical.variety`: twice that of most tanks, by real and rendered footage


def detect_automatically(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """`classical` where all that moves looks alike, as fish in a tank do; `learned` elsewhere.

    Elsewhere is open or turbid water, a moving camera, fish that keep still, and single images.
    """
    found = survey(footage, options) if footage.count >= _FEWEST_FRAMES else None
    if found is not None and _is_uniform(found):
        name, table = "classical", follow_fish(found, footage, options)
    else:
        name, table = "learned", detect_fish(footage, options)
    table.attrs[CHOSEN] = name
    return table


def _is_uniform(found: Survey) -> bool:
    return not found.fish.fades and found.fish.variety < _VARIED
