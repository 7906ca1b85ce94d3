"""The last step of the 3D-ZeF baseline: a main tracklet for each fish grows by greedy linking."""

import math
from typing import Any

import numpy as np

from tracking.geometry.arrays import Array

Tracklet3D = dict[int, tuple[Array, Any]]
"""A 3D tracklet: by frame, a point and whatever goes with it."""

_MARGIN = 0.02  # β, as published


def link(tracklets: list[Tracklet3D], fish: int) -> list[Tracklet3D]:
    """`fish` tracks made of the tracklets; fewer if never that many are seen together."""
    if not tracklets or not fish:
        return []
    spans = np.array([(min(tracklet), max(tracklet)) for tracklet in tracklets])
    mains = _main_tracklets(spans, fish)
    tracks, extents = [dict(tracklets[k]) for k in mains], spans[mains]
    gallery = np.setdiff1d(np.arange(len(tracklets)), mains)
    while len(gallery):
        apart = np.maximum(spans[gallery, :1] - extents[:, 1], extents[:, 0] - spans[gallery, 1:])
        nearest = np.where(apart > 0, apart, np.inf).min(axis=1).argmin()
        k, gallery = gallery[nearest], np.delete(gallery, nearest)
        chosen = _choose(tracklets[k], spans[k], tracks, extents, apart[nearest])
        if chosen is not None:
            tracks[chosen] = tracklets[k] | tracks[chosen]
            extents[chosen] = min(tracks[chosen]), max(tracks[chosen])
    return tracks


def _main_tracklets(spans: np.ndarray, fish: int) -> np.ndarray:
    """The concurrent tracklets with the longest median overlap."""
    best, best_score = np.empty(0, int), (0, 0.0)
    by_length = np.argsort(spans[:, 0] - spans[:, 1], kind="stable")
    for frame in np.unique(spans[:, 0]):
        active = by_length[(spans[by_length, 0] <= frame) & (spans[by_length, 1] >= frame)][:fish]
        first, last = spans[active].T
        overlaps = np.minimum.outer(last, last) - np.maximum.outer(first, first)
        score = len(active), float(np.median(overlaps))
        if score > best_score:
            best, best_score = active, score
    return best


def _choose(
    tracklet: Tracklet3D,
    span: np.ndarray,
    tracks: list[Tracklet3D],
    extents: np.ndarray,
    apart: np.ndarray,
) -> int | None:
    """The track with the least mean of normalised distances; None if the choice is too close."""
    candidates = np.flatnonzero(apart > 0)
    measures: list[tuple[float, ...]] = []
    if len(candidates):
        for t in candidates:
            side = int(span[0] <= extents[t, 1])  # which end of the tracklet faces the track
            mine, theirs = span[side], extents[t, 1 - side]
            measures.append((math.dist(tracklet[mine][0], tracks[t][theirs][0]), apart[t]))
    else:
        candidates = np.arange(len(tracks))
        for track in tracks:
            frames = np.array(list(track))
            closest = frames[np.abs(frames[:, None] - span).argmin(axis=0)]
            ends = zip(span, closest, strict=True)
            gap = sum(math.dist(tracklet[mine][0], track[theirs][0]) for mine, theirs in ends)
            measures.append((gap, np.abs(closest - span).sum(), len(tracklet.keys() & track)))
    cost = (measures / (np.sum(measures, axis=0) + 1e-9)).mean(axis=1)
    if len(cost) > 1 and np.ptp(cost) < _MARGIN:
        return None
    return int(candidates[cost.argmin()])
