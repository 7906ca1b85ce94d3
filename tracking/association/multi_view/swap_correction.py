"""Corrects identity swaps at ambiguous crossings by appearance. Odds are in nats.

The crossings cut the tracks into stretches of one fish each. A fish's descriptors are pooled over
all its stretches, and a beam search finds the set of swaps that is best together.
"""

import numpy as np

from tracking.association.appearance.model import learn_appearance, pooled_log_likelihood
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.tracks import Track, label_detections
from tracking.detections import APPEARANCE_COLUMNS
from tracking.geometry.arrays import Array

WIDTH = 100
"""Sets of swaps that are kept."""


def correct_swaps(
    tracks: list[Track], crossings: list[Crossing], views: list[CameraDetections]
) -> tuple[list[Track], list[Crossing]]:
    """The tracks with the swaps that appearance calls for, and the crossings with their new odds.

    Without descriptors in the detections, or if they tell nothing, nothing changes.
    """
    if not crossings or not any(APPEARANCE_COLUMNS[0] in view.table for view in views):
        return tracks, crossings
    information = _learn(tracks, crossings, views)
    if not information.size:
        return tracks, crossings
    swaps = _best_swaps(information, crossings, len(tracks))
    tracks, owner, reviewed = list(tracks), list(range(len(tracks))), []
    for crossing, swap in zip(crossings, swaps, strict=True):
        a, b = crossing.fish
        if swap:
            i, j = owner[a], owner[b]
            tracks[i], tracks[j] = _exchanged(tracks[i], tracks[j], crossing.cuts)
            owner[a], owner[b] = j, i
        odds = -crossing.odds if swap else crossing.odds
        reviewed.append(Crossing((owner[a], owner[b]), crossing.cuts, odds))
    return tracks, _with_appearance_odds(reviewed, information, len(tracks))


def _learn(tracks: list[Track], crossings: list[Crossing], views: list[CameraDetections]) -> Array:
    """Each stretch's precision-weighted descriptor and precision (stretches, 2, D).

    With F tracks, stretch f is the start of track f, and stretches F + 2k and F + 2k + 1 follow
    crossing k on its two tracks.
    """
    stretch = [np.full(len(track.rows), fish, np.int32) for fish, track in enumerate(tracks)]
    following = [track.stop for track in tracks]
    ambiguous = []
    for k, crossing in reversed(list(enumerate(crossings))):
        for side, fish in enumerate(crossing.fish):
            start, number = tracks[fish].start, len(tracks) + 2 * k + side
            stretch[fish][crossing.last - start : following[fish] - start] = number
            following[fish] = crossing.last
            ambiguous.append((fish, slice(crossing.first - start, crossing.last - start)))
    for fish, span in ambiguous:
        stretch[fish][span] = -1
    labelled = zip(views, label_detections(tracks, views, stretch), strict=True)
    tables = {view.camera.name: view.table.assign(tracklet=labels) for view, labels in labelled}
    return learn_appearance(tables, len(tracks) + 2 * len(crossings)).information


def _best_swaps(information: Array, crossings: list[Crossing], fish: int) -> list[bool]:
    """Whether to swap at each crossing."""
    pooled, owner, score = information[None, :fish].copy(), np.arange(fish)[None], np.zeros(1)
    steps = []
    for k, crossing in enumerate(crossings):
        pair, size = list(crossing.fish), len(score)
        past = np.concatenate([pooled[:, pair], pooled[:, pair[::-1]]])
        joined = past + information[fish + 2 * k : fish + 2 * k + 2]
        score = np.concatenate([score, score - crossing.odds])
        score += (pooled_log_likelihood(joined) - pooled_log_likelihood(past)).sum(axis=1)
        owner = np.tile(owner, (2, 1))
        owner[size:, pair] = owner[size:, pair[::-1]]
        best = {owner[h].tobytes(): h for h in np.argsort(score, kind="stable")}
        kept = np.array(sorted(best.values(), key=lambda h: -score[h])[:WIDTH], np.int16)
        pooled, owner, score = pooled[kept % size], owner[kept], score[kept]
        pooled[:, pair] = joined[kept]
        steps.append((kept, size))
    swaps, at = [], 0
    for kept, size in reversed(steps):
        swapped, at = divmod(int(kept[at]), size)
        swaps.append(bool(swapped))
    return swaps[::-1]


def _exchanged(first: Track, second: Track, cuts: np.ndarray) -> tuple[Track, Track]:
    """Two tracks with each camera's detections exchanged from that camera's cut on."""
    start, stop = min(first.start, second.start), max(first.stop, second.stop)
    a, b = first.padded(start, stop).rows, second.padded(start, stop).rows
    after = np.arange(start, stop)[:, None] >= cuts
    a, b = np.where(after, b, a), np.where(after, a, b)
    return Track(start, a).trimmed(), Track(start, b).trimmed()


def _with_appearance_odds(
    crossings: list[Crossing], information: Array, fish: int
) -> list[Crossing]:
    """Add to each crossing's odds what the two fish's whole pasts and futures say."""
    following = information[fish:].reshape(len(crossings), 2, *information.shape[1:])
    past, future = information[:fish].copy(), np.zeros_like(information[:fish])
    np.add.at(future, [crossing.fish for crossing in crossings], following)
    result = []
    for crossing, stretches in zip(crossings, following, strict=True):
        pair = list(crossing.fish)
        gain = pooled_log_likelihood(past[pair] + future[pair])
        gain -= pooled_log_likelihood(past[pair] + future[pair[::-1]])
        result.append(Crossing(crossing.fish, crossing.cuts, crossing.odds + float(gain.sum())))
        past[pair] += stretches
        future[pair] -= stretches
    return result
