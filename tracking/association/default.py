"""The default tracker: in 3D where cameras are calibrated together, else camera by camera."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.association.multi_view.tracker import track_views
from tracking.association.observations import Observations
from tracking.association.single_view.detection_arrays import DetectionArrays, as_probability
from tracking.association.single_view.enclosure import enclosed_count
from tracking.association.single_view.mirror_images import mirror_images
from tracking.association.single_view.tracker import track_view
from tracking.detections import APPEARANCE_COLUMNS
from tracking.errors import warn
from tracking.settings import Settings, rescaled
from tracking.tables import SOURCES, Tracks

_KEPT = 0.95  # share of the tracked detections that an estimated count must keep; an assumption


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
    views = tracks.views or {name: _track_alone(name, given) for name in detections}
    return replace(tracks, views=views)


def _track_alone(name: str, observations: Observations) -> pd.DataFrame:
    """One camera's tracks, without mirror images, and joined if the fish evidently stay."""
    table, settings = observations.detections[name], observations.settings
    if settings.drop_mirror_images and len(table):
        table = table.sort_values("frame", kind="stable")
        if (images := mirror_images(DetectionArrays.of(table))).any():
            table = table[~images]
            warn(
                f"{images.mean():.0%} of the detections in '{name}' mirror other fish, and are "
                "left out. If they are fish, give --set drop_mirror_images=false.",
                camera=name,
            )
    tracks, size = track_view(table, observations), observations.sizes.get(name)
    if observations.fish is not None or size is None or not settings.estimate_count:
        return tracks
    if (fish := enclosed_count(tracks, size, observations.frames)) is None:
        return tracks
    joined = track_view(table, replace(observations, fish=fish))
    before, after = (np.sum(each["source"] != SOURCES[0]) for each in (tracks, joined))
    if after < _KEPT * before:
        return tracks
    warn(
        f"No fish seems to leave the picture of '{name}', so {tracks['id'].nunique()} tracks are "
        f"joined as with --fish {fish}. If fish come and go, give --set estimate_count=false.",
        camera=name,
    )
    return joined


def _selected(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The detections with the settings for confidence and appearance applied."""
    if not settings.use_appearance:
        table = table.drop(columns=APPEARANCE_COLUMNS, errors="ignore")
    if table.empty or not (settings.low_confidence or settings.high_confidence):
        return table
    confidence = as_probability(table["confidence"].to_numpy(float))
    kept = confidence >= (settings.low_confidence or 0)
    return table.assign(confidence=rescaled(settings, confidence))[kept]
