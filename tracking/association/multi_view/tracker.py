"""Multiple-hypothesis tracking in 3D, from detections of calibrated cameras that share a clock.

1. Window by window (`windows`), detections are chained into tracklets, the rays are aligned
   (`camera_alignment`), the `noise_model` is measured, and `multiple_hypothesis_search` assigns the
   tracklets to fish. If their number is not given but turns out constant, it is done again.
   With appearance descriptors, each fish's is learnt (`appearance_scores`) for one more search.
2. Tracks are joined across gaps (`stitching`), and crossings are checked (`swap_correction`).
3. Paths are smoothed (`smoothing`) and written out (`output_tables`).
"""

from dataclasses import replace

import numpy as np

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import find_crossings
from tracking.association.multi_view.diagnostics import describe, warn_of_disagreement
from tracking.association.multi_view.noise_model import median_noise
from tracking.association.multi_view.output_tables import tabulate, to_table
from tracking.association.multi_view.rays import walls_of
from tracking.association.multi_view.smoothing import RecordingModel
from tracking.association.multi_view.stitching import (
    confirmed_tracks,
    constant_count,
    extended,
    stitch_tracks,
)
from tracking.association.multi_view.swap_correction import correct_swaps
from tracking.association.multi_view.tracks import SwapCandidate, Track
from tracking.association.multi_view.windows import search_windows
from tracking.association.observations import Observations
from tracking.errors import ShoalError, suggest
from tracking.geometry.rig import Rig
from tracking.tables import WORLD_COLUMNS, Tracks


def track_views(observations: Observations, rig: Rig) -> Tracks:
    """Track in 3D. If no fish is seen by two cameras, `world` is empty and there are no `views`."""
    fps, fish = observations.fps, observations.fish
    views = _views(observations, rig)
    frames = _frames(views)
    recording, tracks, swaps = _track(views, rig, observations)
    if fish is None and (fish := constant_count(tracks, frames, fps)):
        recording, tracks, swaps = _track(views, rig, replace(observations, fish=fish))
    warn_of_disagreement(views, tracks, recording)
    if recording is None:
        return Tracks(to_table([], WORLD_COLUMNS), notes=describe(None, [], fish))

    tracks, crossings = correct_swaps(tracks, find_crossings(swaps, tracks, views, fps), views)
    if fish:
        tracks = [extended(track, frames, fps) for track in tracks]
    world, tables = tabulate(tracks, crossings, recording, observations.frames)
    by_name = {view.camera.name: table for view, table in zip(views, tables, strict=True)}
    return Tracks(world, by_name, describe(recording, crossings, fish))


def _track(
    views: list[CameraDetections], rig: Rig, observations: Observations
) -> tuple[RecordingModel | None, list[Track], list[SwapCandidate]]:
    """One track for each fish, by motion and geometry alone; no model if there is none."""
    found, swaps, windows = search_windows(views, _frames(views), walls_of(rig.water), observations)
    if not (tracks := confirmed_tracks(found, observations)):
        return None, [], []
    noise, leads, gap, pixel, _ = zip(*windows.values(), strict=True)
    recording = RecordingModel(
        views,
        rig.water,
        observations.fps,
        noise=median_noise(noise),
        gap=float(np.median(gap)),
        pixel=float(np.median(pixel)),
        times=np.array([(window.start + window.stop) / 2 for window in windows]),
        leads=np.array(leads),
        settings=observations.settings,
    )
    tracks, at_gaps = stitch_tracks(tracks, recording, observations.fish)
    return recording, tracks, swaps + at_gaps


def _views(observations: Observations, rig: Rig) -> list[CameraDetections]:
    """The views in the rig's order, those without a detection last."""
    for name in observations.detections:
        if name not in rig.cameras:
            raise ShoalError(f"The rig has no camera '{name}'. {suggest(name, rig.cameras)}")
    views = [
        CameraDetections.of(replace(camera, name=name), observations.detections[name])
        for name, camera in rig.cameras.items()
        if name in observations.detections
    ]
    return sorted(views, key=lambda view: not len(view.frame))


def _frames(views: list[CameraDetections]) -> range:
    """From the first frame with a detection to the last."""
    ends = [int(view.frame[at]) for view in views if len(view.frame) for at in (0, -1)]
    return range(min(ends, default=1), max(ends, default=0) + 1)
