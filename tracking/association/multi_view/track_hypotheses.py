"""A story is one possible history of one fish: its filter, and the tracklets it has taken.

Hypotheses share stories, so each is filtered once however many hold it. Odds are in nats,
and assumptions where no source is given.
"""

import math
from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.kalman_filter import (
    MEAN,
    copy_state,
    nearness,
    observe,
    predict,
)
from tracking.association.multi_view.rays import mismatch, outside
from tracking.association.multi_view.score_model import ARRIVAL, UPKEEP, ScoreModel
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

VANISHING, STAYING_UNSEEN = (0.008, 0.7), (0.5, 1.0)
"""The chance that a camera loses a fish, and that it then does not find it in the next frame: in
the open, and right behind another. Counted on tracks of the 3D-ZeF detections."""
REAPPEARING = 2.0
"""Against a camera finding a fish again in a given frame."""
ASHORE = 4.0
"""The most that one frame outside the water counts against a fish."""
LEAP = 20.0
"""Against a fish that was just seen turning up somewhere else altogether."""
HOPELESS = -10.0
"""A tracklet that lowers a story's score by more than this is not tried."""
MISTAKEN = 30.0
"""The most that looks count against a story for going from one fish to another."""

ALIKE = 0.75
"""Stories are alike within cells of this many reaches and standard deviations of velocity."""
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing

TRACKLET, PARENT, FRESH, RIVAL, RIVAL_ENTRY, MARGIN, ENTRY_SIZE = range(7)
"""The columns of the journal, in which each entry says that a story took a tracklet.

They are: the tracklet; the story's entry before; whether the fish starts anew here; and for the
closest rival hypothesis in which another fish is in its place, that fish, its entry there, and the
margin in hundredths of a nat.
"""


class TrackHypotheses(NamedTuple):
    """A pool of S stories.

    Attributes:
        state: (S, D + 2, D) filters.
        score: (S,) log odds of the story against its tracklets being clutter.
        belief: (S, fish) log odds of its being each fish, by looks, against the likeliest.
        name: (S,) that likeliest fish.
        latest: (S, cameras) the last tracklet taken in each camera, or -1.
        until: (S,) the frame at which the last of those ends.
        entry: (S,) the last entry in the journal, or -1.
        key: (S,) equal for stories whose futures are alike.
    """

    state: Array
    score: Array
    belief: Array
    name: np.ndarray
    latest: np.ndarray
    until: np.ndarray
    entry: np.ndarray
    key: np.ndarray


def empty_pool(size: int, facts: ScoreModel) -> TrackHypotheses:
    """A pool whose stories have all seen nothing."""
    return TrackHypotheses(
        np.zeros((size, *facts.unseen.shape)),
        np.zeros(size),
        np.zeros((size, facts.likeness.shape[1])),
        np.zeros(size, np.uint64),
        np.full((size, len(facts.scales.jitter)), -1),
        np.full(size, -(2**40)),
        np.full(size, -1),
        np.zeros(size, np.uint64),
    )


@kernel
def _take(state: Array, tracklet: int, frame: int, facts: ScoreModel) -> float:
    """Update a filter by a tracklet's detection; returns the log odds against that being chance."""
    i = facts.first[tracklet] + frame - facts.start[tracklet]
    camera = facts.camera[tracklet]
    density = observe(state, camera, facts.planes[i], facts.white[i], facts.drift[i])
    return density - facts.as_clutter[i]


@kernel
def follow(pool: TrackHypotheses, live: np.ndarray, frame: int, facts: ScoreModel) -> None:
    """Advance stories to a frame, along the tracklets that they already hold."""
    for story in live:
        if frame - pool.until[story] < facts.patience:
            predict(pool.state[story], facts.scales)
            for held in pool.latest[story]:
                if held >= 0 and frame < facts.stop[held]:
                    pool.score[story] += _take(pool.state[story], held, frame, facts)


@kernel
def charge(pool: TrackHypotheses, live: np.ndarray, frame: int, facts: ScoreModel) -> None:
    """Charge stories for being outside the water, and for being seen by fewer than two cameras."""
    cameras = pool.latest.shape[1]
    for story in live:
        if frame - pool.until[story] >= facts.patience:
            continue  # a charge here would pay a lost fish to borrow a neighbour's detections
        state = pool.state[story]
        beyond = outside(facts.walls, state[MEAN, 0], state[MEAN, 1], state[MEAN, 2])
        variance = 4 * facts.scales.noise**2 + state[0, 0] + state[1, 1] + state[2, 2]
        pool.score[story] -= min(beyond**2 / (2 * variance), ASHORE)
        views = 0
        for held in pool.latest[story]:
            views += held >= 0 and frame < facts.stop[held]
        if views and not facts.closed:
            pool.score[story] -= UPKEEP
        for camera in range(cameras if views < 2 else 0):
            held = pool.latest[story, camera]
            if held < 0 or frame >= facts.stop[held]:
                just_now = held >= 0 and frame == facts.stop[held]
                share = (2 - views) / (cameras - views)
                pool.score[story] += share * _miss(state, camera, frame, just_now, facts)


@kernel
def _miss(state: Array, camera: int, frame: int, just_now: bool, facts: ScoreModel) -> float:
    """The log chance that a camera misses a fish, which is high behind another detection.

    That also says where a hidden fish is, so the filter is drawn toward what hides it.
    """
    reach, slot = facts.scales.reach, frame * len(facts.scales.jitter) + camera
    hidden, hider = 0.0, -1
    for i in facts.by_frame[facts.bounds[slot] : facts.bounds[slot + 1]]:
        near = nearness(state, facts.planes[i], reach)
        if just_now and near > 0.01:  # heads must come closer to merge than to stay merged
            near = 0.2 * near + 0.8 * nearness(state, facts.planes[i], reach / 3)
        if near > hidden:
            hidden, hider = near, i
    in_the_open, behind = VANISHING if just_now else STAYING_UNSEEN
    chance = in_the_open + hidden * (behind - in_the_open)
    if hidden > 0.01:
        observe(state, camera, facts.planes[hider], reach**2 / (1 - in_the_open / chance), 0.0)
    return math.log(chance)


@kernel
def extend(
    pool: TrackHypotheses,
    story: int,
    child: int,
    tracklet: int,
    facts: ScoreModel,
    entry: np.ndarray,
) -> bool:
    """Write into `child` and `entry` the story that also takes a tracklet, if it plausibly can."""
    frame, camera = facts.start[tracklet], facts.camera[tracklet]
    held, state = pool.latest[story, camera], pool.state[child]
    if held >= 0 and frame < facts.stop[held]:
        return False
    lost = frame - pool.until[story] >= facts.patience
    gain = anew = -(0.0 if facts.closed else ARRIVAL) - (0.0 if lost else LEAP)
    if not lost:
        copy_state(pool.state[story], state)
        gain = _take(state, tracklet, frame, facts)
        gain -= REAPPEARING if held >= 0 and frame > facts.stop[held] else 0.0
    fresh = lost or (frame >= pool.until[story] and anew > gain)
    if fresh:
        copy_state(facts.unseen, state)
        gain = anew + _take(state, tracklet, frame, facts)
    gain += facts.reward[tracklet]
    for other in range(pool.latest.shape[1]):
        pool.latest[child, other] = -1 if fresh else pool.latest[story, other]
        if pool.latest[child, other] >= 0 and gain > HOPELESS:
            gain -= _clash(tracklet, pool.latest[child, other], facts)
    pool.latest[child, camera] = tracklet
    pool.score[child] = pool.score[story] + gain
    if lost or gain > HOPELESS:
        pool.score[child] += _recognise(pool, story, child, facts.likeness[tracklet], lost)
    pool.until[child] = max(pool.until[story], facts.stop[tracklet])
    entry[TRACKLET], entry[PARENT], entry[FRESH] = tracklet, pool.entry[story], fresh
    entry[RIVAL] = -1
    return lost or gain > HOPELESS


@kernel
def _recognise(pool: TrackHypotheses, story: int, child: int, likeness: Array, lost: bool) -> float:
    """A Viterbi step over which fish a story is; returns what a tracklet's looks cost it."""
    belief, best = pool.belief[child], -np.inf
    for fish in range(len(belief)):
        belief[fish] = likeness[fish] + (0.0 if lost else pool.belief[story, fish])
        if belief[fish] > best:
            best, pool.name[child] = belief[fish], fish
    for fish in range(len(belief)):
        belief[fish] = max(belief[fish] - best, -MISTAKEN)
    return best


@kernel
def _clash(tracklet: int, held: int, facts: ScoreModel) -> float:
    """A look ahead: the charge for frames to come in which two tracklets' rays are 3 σ apart."""
    frame, total = facts.start[tracklet], 0.0
    for i in range(min(facts.stop[tracklet], facts.stop[held]) - frame):
        a, b = facts.first[tracklet] + i, facts.first[held] + frame - facts.start[held] + i
        variance = facts.variance[a] + facts.variance[b]
        total += max(math.log(mismatch(facts.rays, a, b, facts.walls) ** 2 / (9 * variance)), 0.0)
    return total


@kernel
def rekey(pool: TrackHypotheses, story: int, frame: int, facts: ScoreModel) -> None:
    """Hash a story's name, running tracklets and rounded position and velocity; 0 if it is lost."""
    key, mean, scales = np.uint64(0), pool.state[story, MEAN], facts.scales
    if frame - pool.until[story] < facts.patience:
        key = pool.name[story] * _SCRAMBLE
        for held in pool.latest[story]:
            if held >= 0 and frame < facts.stop[held]:
                key += facts.tag[held]
        for i in range(6):
            cell = ALIKE * (scales.reach if i < 3 else scales.speed[i - 3])
            key = (key + np.uint64(2**40 + mean[i] / cell)) * _SCRAMBLE
            key ^= key >> np.uint64(29)
    pool.key[story] = key
