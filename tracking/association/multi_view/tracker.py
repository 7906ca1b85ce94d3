"""From the detections of several calibrated cameras to 3D tracks.

1. The cameras' clocks are brought within a frame of each other (`alignment`).
2. Window by window (`windows`), detections are chained where that is safe (`tracklets`), the
   recording's own scales are measured (`scales`), and a beam search shares the tracklets among
   the fish (`search`). If their number is not given but turns out constant, it is done again.
   Where detections have looks, each fish's is learnt (`recognition`) for one more search.
3. Trails are joined across gaps (`identities`), and crossings reviewed by looks (`review`).
4. Paths are smoothed (`smoothing`) and written out (`results`).
"""

from dataclasses import replace

import numpy as np

from tracking.association.multi_view.camera_alignment import whole_offset
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import locate
from tracking.association.multi_view.diagnostics import describe, warn_of_trouble
from tracking.association.multi_view.noise_model import typical
from tracking.association.multi_view.output_tables import tabulate, to_table
from tracking.association.multi_view.rays import walls_of
from tracking.association.multi_view.smoothing import RecordingModel
from tracking.association.multi_view.stitching import overhung, proven, steady_count, stitch_tracks
from tracking.association.multi_view.swap_correction import correct_swaps
from tracking.association.multi_view.tracks import SwapCandidate, Track
from tracking.association.multi_view.windows import WindowStatistics, search_windows, split
from tracking.association.observations import Observations
from tracking.errors import ShoalError, suggest
from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig
from tracking.tables import WORLD_COLUMNS, Tracks


def track_views(observations: Observations, rig: Rig) -> Tracks:
    """Track in 3D. Frames in `world` are those of the rig's first camera that has detections.

    If no fish is seen by two cameras, `world` is empty and there are no `views`.
    """
    fps, fish = observations.fps, observations.fish
    feeds = _synchronised(_feeds(observations, rig), walls_of(rig.water), fps)
    frames = _frames(feeds)
    setting, trails, doubts = _follow(feeds, rig, fps, fish)
    if fish is None and (fish := steady_count(trails, frames, fps)):
        setting, trails, doubts = _follow(feeds, rig, fps, fish)
    warn_of_trouble(feeds, trails, setting)
    if setting is None:
        return Tracks(to_table([], WORLD_COLUMNS), notes=describe(None, [], fish))

    trails, crossings = correct_swaps(trails, locate(doubts, trails, feeds, fps), feeds)
    if fish:
        trails = [overhung(trail, frames, fps) for trail in trails]
    world, tables = tabulate(trails, crossings, setting, observations.frames)
    views = {feed.camera.name: table for feed, table in zip(feeds, tables, strict=True)}
    return Tracks(world, views, describe(setting, crossings, fish))


def _follow(
    feeds: list[CameraDetections], rig: Rig, fps: float, fish: int | None
) -> tuple[RecordingModel | None, list[Track], list[SwapCandidate]]:
    """One trail for each fish, by motion and geometry alone; no setting if there is none."""
    found = search_windows(feeds, split(_frames(feeds)), walls_of(rig.water), fps, fish)
    trails = proven(found.trails, fps, closed=fish is not None)
    if not trails:
        return None, [], []
    setting = _setting(feeds, rig, fps, found.surveys)
    trails, doubts = stitch_tracks(trails, setting, fish)
    return setting, trails, found.doubts + doubts


def _feeds(observations: Observations, rig: Rig) -> list[CameraDetections]:
    """The feeds in the rig's order, those without a detection last."""
    for name in observations.detections:
        if name not in rig.cameras:
            raise ShoalError(f"The rig has no camera '{name}'. {suggest(name, rig.cameras)}")
    feeds = [
        CameraDetections.of(replace(camera, name=name), observations.detections[name])
        for name, camera in rig.cameras.items()
        if name in observations.detections
    ]
    return sorted(feeds, key=lambda feed: not len(feed.frame))


def _frames(feeds: list[CameraDetections]) -> range:
    """From the first frame with a detection to the last."""
    ends = [int(feed.frame[at]) for feed in feeds if len(feed.frame) for at in (0, -1)]
    return range(min(ends, default=1), max(ends, default=0) + 1)


def _synchronised(
    feeds: list[CameraDetections], walls: Array, fps: float
) -> list[CameraDetections]:
    """The feeds on the first one's clock, to the nearest frame, judged where they are busiest."""
    window = max(split(_frames(feeds)), key=lambda w: min(len(f.rows_in(w)) for f in feeds[:2]))
    shifts = [0] + [whole_offset(feeds[0], feed, window, fps, walls) for feed in feeds[1:]]
    return [
        replace(feed, frame=feed.frame - shift, shift=shift)
        for feed, shift in zip(feeds, shifts, strict=True)
    ]


def _setting(
    feeds: list[CameraDetections], rig: Rig, fps: float, surveys: dict[range, WindowStatistics]
) -> RecordingModel:
    return RecordingModel(
        feeds,
        rig.water,
        fps,
        scales=typical([survey.scales for survey in surveys.values()]),
        gap=float(np.median([survey.gap for survey in surveys.values()])),
        pixel=float(np.median([survey.pixel for survey in surveys.values()])),
        times=np.array([(window.start + window.stop) / 2 for window in surveys]),
        leads=np.array([survey.leads for survey in surveys.values()]),
    )
