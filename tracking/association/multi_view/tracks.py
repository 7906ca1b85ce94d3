"""Tracks as rows of detections, and swap candidates, backtracked from the search's track tree."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.ray_tracklets import RayTracklets
from tracking.association.multi_view.score_model import ScoreModel
from tracking.association.multi_view.track_hypotheses import (
    FRESH,
    MARGIN,
    PARENT,
    RIVAL,
    RIVAL_ENTRY,
    TRACKLET,
)

MAX_MARGIN = 30.0
"""A crossing decided by more nats than this is not remembered."""
LOOKBACK = 200
"""Tracklets that are looked back over to find where two hypotheses part."""


@dataclass(frozen=True, eq=False)
class Track:
    """One fish from frame `start` on: rows (frames, cameras) of the views, -1 where unseen."""

    start: int
    rows: np.ndarray

    @property
    def stop(self) -> int:
        """The frame after the last."""
        return self.start + len(self.rows)

    @property
    def coverage(self) -> np.ndarray:
        """How many cameras see the fish in each frame."""
        return (self.rows >= 0).sum(axis=1)

    def between(self, start: int, stop: int) -> "Track":
        """The part within a range of frames, which may be empty."""
        start = max(start, self.start)
        return Track(start, self.rows[start - self.start : max(stop - self.start, 0)])

    def trimmed(self) -> "Track":
        """Without the unseen frames at either end."""
        seen = self.start + np.flatnonzero(self.coverage)
        return self.between(int(seen[0]), int(seen[-1]) + 1) if len(seen) else self.between(0, 0)

    def padded(self, start: int, stop: int) -> "Track":
        """With unseen frames added, so that it covers at least a range of frames."""
        before, after = max(self.start - start, 0), max(stop - self.stop, 0)
        rows = np.pad(self.rows, ((before, after), (0, 0)), constant_values=-1)
        return Track(self.start - before, rows)


@dataclass(frozen=True, eq=False)
class SwapCandidate:
    """Two fish may be the other way round from some point on.

    Attributes:
        anchors: (2, 2) for each fish, the camera and row of one of its detections.
        cuts: (cameras,) the frame from which each camera's detections would change owner.
        margin: The log odds against that, from motion and geometry.
    """

    anchors: np.ndarray
    cuts: np.ndarray
    margin: float


def concatenate(tracks: list[Track]) -> Track:
    """One track of several that follow one another."""
    start = tracks[0].start
    rows = np.full((tracks[-1].stop - start, tracks[0].rows.shape[1]), -1, np.int32)
    for track in tracks:
        rows[track.start - start : track.stop - start] = track.rows
    return Track(start, rows)


def label_detections(
    tracks: list[Track], views: list[CameraDetections], labels: list[np.ndarray] | None = None
) -> list[np.ndarray]:
    """Per camera, each detection's track number, or its track's label in that frame; else -1."""
    result = [np.full(len(view.frame), -1, np.int32) for view in views]
    for fish, track in enumerate(tracks):
        for column, rows in zip(result, track.rows.T, strict=True):
            column[rows[rows >= 0]] = labels[fish][rows >= 0] if labels else fish
    return result


def backtrack(
    tree: np.ndarray, last: np.ndarray, tracklets: RayTracklets, model: ScoreModel, origin: int
) -> tuple[list[Track], list[SwapCandidate]]:
    """What a search found, in a window that starts at frame `origin`."""
    histories = [tree[list(_ancestry(tree, entry))[::-1]] for entry in last]
    tracks, swaps = [], []
    for history in histories:
        for life in np.split(history[:, TRACKLET], np.flatnonzero(history[:, FRESH]))[1:]:
            tracks.append(_track(life, tracklets, model, origin))
        close = (history[:, RIVAL] >= 0) & (history[:, MARGIN] < 100 * MAX_MARGIN)
        for at in np.flatnonzero(close):
            rival = histories[history[at, RIVAL]][:, TRACKLET]
            cuts = _cuts(history[at::-1], tree, model)
            if cuts is None or not len(rival):
                continue
            beside = rival[max(np.searchsorted(model.start[rival], cuts.max(), "right") - 1, 0)]
            index = model.first[[history[at, TRACKLET], beside]]
            anchors = np.column_stack([tracklets.camera[index], tracklets.row[index]])
            swaps.append(SwapCandidate(anchors, origin + cuts, history[at, MARGIN] / 100))
    return tracks, swaps


def assigned_fish(tree: np.ndarray, last: np.ndarray, count: int) -> np.ndarray:
    """The fish (tracklets,) that a search gave each tracklet to, or -1."""
    owner = np.full(count, -1)
    for fish, entry in enumerate(last):
        owner[tree[list(_ancestry(tree, entry)), TRACKLET]] = fish
    return owner


def _ancestry(tree: np.ndarray, entry: int) -> Iterator[int]:
    while entry >= 0:
        yield entry
        entry = tree[entry, PARENT]


def _track(taken: np.ndarray, tracklets: RayTracklets, model: ScoreModel, origin: int) -> Track:
    index = np.concatenate([np.arange(tracklets.first[k], tracklets.first[k + 1]) for k in taken])
    start = int(model.start[taken[0]])
    shape = (model.stop[taken].max() - start, len(model.noise.jitter))
    rows = np.full(shape, -1, np.int32)
    rows[tracklets.frame[index] - start, tracklets.camera[index]] = tracklets.row[index]
    return Track(origin + start, rows)


def _cuts(backwards: np.ndarray, tree: np.ndarray, model: ScoreModel) -> np.ndarray | None:
    """Per camera, the frame since which a fish has had what its rival has in the other hypothesis.

    None if that is all its life, for then the two hypotheses differ in the fish's number alone.
    """
    cameras = len(model.noise.jitter)
    backwards = backwards[: backwards[:, FRESH].argmax() + 1]
    theirs = tree[list(islice(_ancestry(tree, backwards[0, RIVAL_ENTRY]), LOOKBACK)), TRACKLET]
    own = backwards[:, TRACKLET]
    shared = np.isin(own, theirs)
    if shared[-1] or not shared.any():
        return None
    brief = model.stop[own] - model.start[own] <= 2  # which may differ without meaning anything
    cuts = np.full(cameras, model.start[own[shared]].max())
    for camera in range(cameras):
        here = (model.camera[own] == camera) & (shared | ~brief)
        if len(run := own[here][np.logical_and.accumulate(shared[here])]):
            cuts[camera] = model.start[run[-1]]
    return cuts
