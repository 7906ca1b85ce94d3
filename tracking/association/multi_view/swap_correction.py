"""A second look at the doubtful crossings, by what each fish looks like before and after.

The crossings cut the trails into stretches, each of which is one fish for sure. A fish's looks
add up over all its stretches, so a crossing is judged by everything known of both fish, and a
beam search finds the set of swaps that is best together.
"""

import numpy as np

from tracking.association.appearance.model import learn_appearance, pooled_evidence
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.tracks import Track
from tracking.geometry.arrays import Array
from tracking.reid.appearance_descriptor import LOOK_COLUMNS

WIDTH = 100
"""Sets of swaps that are kept."""


def correct_swaps(
    trails: list[Track], crossings: list[Crossing], feeds: list[CameraDetections]
) -> tuple[list[Track], list[Crossing]]:
    """The trails with the swaps that looks call for, and the crossings with their new odds.

    Without descriptors in the detections, or if they tell nothing, nothing changes.
    """
    if not crossings or not any(LOOK_COLUMNS[0] in feed.table for feed in feeds):
        return trails, crossings
    looks = _learn(trails, crossings, feeds)
    if not looks.size:
        return trails, crossings
    swaps = _best_swaps(looks, crossings, len(trails))
    trails, holder, reviewed = list(trails), list(range(len(trails))), []
    for crossing, swap in zip(crossings, swaps, strict=True):
        a, b = crossing.fish
        if swap:
            i, j = holder[a], holder[b]
            trails[i], trails[j] = _exchanged(trails[i], trails[j], crossing.cuts)
            holder[a], holder[b] = j, i
        odds = -crossing.odds if swap else crossing.odds
        reviewed.append(Crossing((holder[a], holder[b]), crossing.cuts, odds))
    return trails, _with_looks(reviewed, looks, len(trails))


def _learn(trails: list[Track], crossings: list[Crossing], feeds: list[CameraDetections]) -> Array:
    """Each stretch's precision-weighted look and precision (stretches, 2, D).

    With F trails, stretch f is the start of trail f, and stretches F + 2k and F + 2k + 1 follow
    crossing k on its two trails.
    """
    stretch = [np.full(len(trail.rows), fish, np.int32) for fish, trail in enumerate(trails)]
    following = [trail.stop for trail in trails]
    unsure = []
    for k, crossing in reversed(list(enumerate(crossings))):
        for side, fish in enumerate(crossing.fish):
            start = trails[fish].start
            stretch[fish][crossing.last - start : following[fish] - start] = (
                len(trails) + 2 * k + side
            )
            following[fish] = crossing.last
            unsure.append((fish, slice(crossing.first - start, crossing.last - start)))
    for fish, span in unsure:
        stretch[fish][span] = -1
    views = {}
    for camera, feed in enumerate(feeds):
        numbers = np.full(len(feed.frame), -1)
        for trail, own in zip(trails, stretch, strict=True):
            seen = trail.rows[:, camera] >= 0
            numbers[trail.rows[seen, camera]] = own[seen]
        views[feed.camera.name] = feed.table.assign(tracklet=numbers)
    learnt = learn_appearance(views, len(trails) + 2 * len(crossings))
    return np.stack([learnt.precision * learnt.mean, learnt.precision], axis=1)


def _best_swaps(looks: Array, crossings: list[Crossing], fish: int) -> list[bool]:
    """Whether to swap at each crossing."""
    pooled, holder, score = looks[None, :fish].copy(), np.arange(fish)[None], np.zeros(1)
    steps = []
    for k, crossing in enumerate(crossings):
        pair, size = list(crossing.fish), len(score)
        past = np.concatenate([pooled[:, pair], pooled[:, pair[::-1]]])
        joined = past + looks[fish + 2 * k : fish + 2 * k + 2]
        score = np.concatenate([score, score - crossing.odds])
        score += (pooled_evidence(joined) - pooled_evidence(past)).sum(axis=1)
        holder = np.tile(holder, (2, 1))
        holder[size:, pair] = holder[size:, pair[::-1]]
        best = {holder[h].tobytes(): h for h in np.argsort(score, kind="stable")}
        kept = np.array(sorted(best.values(), key=lambda h: -score[h])[:WIDTH], np.int16)
        pooled, holder, score = pooled[kept % size], holder[kept], score[kept]
        pooled[:, pair] = joined[kept]
        steps.append((kept, size))
    swaps, at = [], 0
    for kept, size in reversed(steps):
        swapped, at = divmod(int(kept[at]), size)
        swaps.append(bool(swapped))
    return swaps[::-1]


def _exchanged(first: Track, second: Track, cuts: np.ndarray) -> tuple[Track, Track]:
    """Two trails with each camera's detections exchanged from that camera's cut on."""
    start, stop = min(first.start, second.start), max(first.stop, second.stop)
    a, b = first.padded(start, stop).rows, second.padded(start, stop).rows
    after = np.arange(start, stop)[:, None] >= cuts
    return (
        Track(start, np.where(after, b, a)).trimmed(),
        Track(start, np.where(after, a, b)).trimmed(),
    )


def _with_looks(crossings: list[Crossing], looks: Array, fish: int) -> list[Crossing]:
    """Add to each crossing's odds what the two fish's whole pasts and futures say."""
    following = looks[fish:].reshape(len(crossings), 2, *looks.shape[1:])
    past, future = looks[:fish].copy(), np.zeros_like(looks[:fish])
    np.add.at(future, [crossing.fish for crossing in crossings], following)
    result = []
    for crossing, stretches in zip(crossings, following, strict=True):
        pair = list(crossing.fish)
        gain = pooled_evidence(past[pair] + future[pair])
        gain -= pooled_evidence(past[pair] + future[pair[::-1]])
        result.append(Crossing(crossing.fish, crossing.cuts, crossing.odds + float(gain.sum())))
        past[pair] += stretches
        future[pair] -= stretches
    return result
