"""The default tracker: in 3D where cameras are calibrated together, else camera by camera."""

from dataclasses import replace

import pandas as pd

from tracking.association.multi_view.tracker import track_views
from tracking.association.observations import Observations
from tracking.association.single_view.detection_arrays import as_probability
from tracking.association.single_view.tracker import track_view
from tracking.detections import APPEARANCE_COLUMNS
from tracking.settings import Settings
from tracking.tables import Tracks


def track_default(observations: Observations) -> Tracks:
    """Link detections into tracks, which are 3D given a rig and two or more of its cameras.

    If the cameras never see a fish together, each is tracked on its own.
    """
    settings, fish, tracks = observations.settings, observations.fish, Tracks()
    detections = {name: _selected(rows, settings) for name, rows in observations.detections.items()}
    if fish == 0:
        detections, fish = {name: table.iloc[:0] for name, table in detections.items()}, None
    given = replace(observations, detections=detections, fish=fish)
    if observations.rig is not None and len(detections) >= 2:
        tracks = track_views(given, observations.rig)
    views = tracks.views or {name: track_view(table, given) for name, table in detections.items()}
    return replace(tracks, views=views)


def _selected(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The detections with the settings for confidence and appearance applied."""
    if not settings.use_appearance:
        table = table.drop(columns=APPEARANCE_COLUMNS, errors="ignore")
    if table.empty or not (settings.low_confidence or settings.high_confidence):
        return table
    confidence = as_probability(table["confidence"].to_numpy(float))
    kept = confidence >= (settings.low_confidence or 0)
    return table.assign(confidence=settings.rescaled(confidence))[kept]
