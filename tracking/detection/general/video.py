"""The general detector on footage."""

from pathlib import Path

import pandas as pd

from tracking.detection.general.loading import SHIPPED_HEAD, load_general
from tracking.detection.options import DetectorOptions
from tracking.formats.footage import Footage


def detect_general(
    footage: Footage, options: DetectorOptions, head: Path = SHIPPED_HEAD
) -> pd.DataFrame:
    """A `Detector` that looks at every frame on its own."""
    model, least = load_general(head), options.settings.low_confidence or 0.5
    frames = enumerate(footage.frames(), start=1)
    return pd.concat([model.find(image, least).assign(frame=frame) for frame, image in frames])
