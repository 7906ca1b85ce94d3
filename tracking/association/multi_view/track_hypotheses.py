"""Track hypotheses: each leaf of the track tree is one possible history of one fish.

A leaf has a Kalman filter and a score. Global hypotheses share leaves, so each is filtered once.
Odds are in nats, and assumptions where no source is given.
"""

import math
from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.kalman_filter import (
    MEAN,
    copy_state,
    hiding_probability,
    predict,
    update,
)
from tracking.association.multi_view.rays import mismatch, outside
from tracking.association.multi_view.score_model import BIRTH_COST, FRAME_COST, ScoreModel
from tracking.geometry.arrays import Array
from tracking.kernels import in_place_kernel

FIRST_MISS, REPEATED_MISS = (0.008, 0.7), (0.5, 1.0)
"""The chance that a camera loses a fish, and that it then does not find it in the next frame: in
the open, and right behind another. Counted on tracks of the 3D-ZeF detections."""
REDETECTION_COST = 2.0
"""Against a camera finding a fish again in a given frame."""
MAX_OUTSIDE_COST = 4.0
"""The most that one frame outside the water counts against a fish."""
JUMP_COST = 20.0
"""Against a fish that was just seen turning up somewhere else altogether."""
GATE = -10.0
"""A tracklet that lowers a leaf's score by more than this is not tried."""
MAX_SWITCH_COST = 30.0
"""The most that appearance counts against a leaf for going from one fish to another."""

MERGE_CELL = 0.75
"""Leaves are alike within cells of this many radii and standard deviations of velocity."""
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing

TRACKLET, PARENT, FRESH, RIVAL, RIVAL_ENTRY, MARGIN, ENTRY_SIZE = range(7)
"""The columns of the tree, in which each entry says that a leaf took a tracklet.

They are: the tracklet; the leaf's entry before; whether the fish starts anew here; and for the
closest rival hypothesis in which another fish is in its place, that fish, its entry there, and the
margin in hundredths of a nat.
"""


class TrackHypotheses(NamedTuple):
    """A pool of S leaves.

    Attributes:
        state: (S, D + 2, D) filters.
        score: (S,) log odds of the leaf against its tracklets being clutter.
        identity_odds: (S, fish) log odds of each fish, by appearance, against the likeliest.
        identity: (S,) that likeliest fish.
        latest: (S, cameras) the last tracklet taken in each camera, or -1.
        until: (S,) the frame at which the last of those ends.
        entry: (S,) the last entry in the tree, or -1.
        key: (S,) equal for leaves whose futures are alike.
    """

    state: Array
    score: Array
    identity_odds: Array
    identity: np.ndarray
    latest: np.ndarray
    until: np.ndarray
    entry: np.ndarray
    key: np.ndarray


def empty_pool(size: int, model: ScoreModel) -> TrackHypotheses:
    """A pool whose leaves have all seen nothing."""
    return TrackHypotheses(
        np.zeros((size, *model.prior.shape)),
        np.zeros(size),
        np.zeros((size, model.appearance.shape[1])),
        np.zeros(size, np.uint64),
        np.full((size, len(model.noise.jitter)), -1),
        np.full(size, -(2**40)),
        np.full(size, -1),
        np.zeros(size, np.uint64),
    )


@in_place_kernel
def _take(state: Array, tracklet: int, frame: int, model: ScoreModel) -> float:
    """Update a filter by a tracklet's detection; returns the log odds against that being chance."""
    i = model.first[tracklet] + frame - model.start[tracklet]
    camera = model.camera[tracklet]
    density = update(state, camera, model.planes[i], model.white[i], model.drift[i])
    return density - model.as_clutter[i]


@in_place_kernel
def advance_leaves(pool: TrackHypotheses, live: np.ndarray, frame: int, model: ScoreModel) -> None:
    """Advance leaves to a frame, along the tracklets that they already hold."""
    for leaf in live:
        if frame - pool.until[leaf] < model.max_age:
            predict(pool.state[leaf], model.noise)
            for held in pool.latest[leaf]:
                if held >= 0 and frame < model.stop[held]:
                    pool.score[leaf] += _take(pool.state[leaf], held, frame, model)


@in_place_kernel
def apply_penalties(pool: TrackHypotheses, live: np.ndarray, frame: int, model: ScoreModel) -> None:
    """Penalise leaves for being outside the water, and for being seen by fewer than two cameras."""
    cameras = pool.latest.shape[1]
    for leaf in live:
        if frame - pool.until[leaf] >= model.max_age:
            continue  # a penalty here would pay a lost fish to borrow a neighbour's detections
        state = pool.state[leaf]
        beyond = outside(model.walls, state[MEAN, 0], state[MEAN, 1], state[MEAN, 2])
        variance = 4 * model.noise.ray_sd**2 + state[0, 0] + state[1, 1] + state[2, 2]
        pool.score[leaf] -= min(beyond**2 / (2 * variance), MAX_OUTSIDE_COST)
        coverage = 0
        for held in pool.latest[leaf]:
            coverage += held >= 0 and frame < model.stop[held]
        if coverage and not model.known_count:
            pool.score[leaf] -= FRAME_COST
        for camera in range(cameras if coverage < 2 else 0):
            held = pool.latest[leaf, camera]
            if held < 0 or frame >= model.stop[held]:
                just_now = held >= 0 and frame == model.stop[held]
                share = (2 - coverage) / (cameras - coverage)
                pool.score[leaf] += share * _miss(state, camera, frame, just_now, model)


@in_place_kernel
def _miss(state: Array, camera: int, frame: int, just_now: bool, model: ScoreModel) -> float:
    """The log chance that a camera misses a fish, which is high behind another detection.

    That also says where a hidden fish is, so the filter is drawn toward what hides it.
    """
    radius, slot = model.noise.radius, frame * len(model.noise.jitter) + camera
    hidden, occluder = 0.0, -1
    for i in model.by_frame[model.bounds[slot] : model.bounds[slot + 1]]:
        near = hiding_probability(state, model.planes[i], radius)
        if just_now and near > 0.01:  # heads must come closer to merge than to stay merged
            near = 0.2 * near + 0.8 * hiding_probability(state, model.planes[i], radius / 3)
        if near > hidden:
            hidden, occluder = near, i
    in_the_open, behind = FIRST_MISS if just_now else REPEATED_MISS
    chance = in_the_open + hidden * (behind - in_the_open)
    if hidden > 0.01:
        update(state, camera, model.planes[occluder], radius**2 / (1 - in_the_open / chance), 0.0)
    return math.log(chance)


@in_place_kernel
def extend(
    pool: TrackHypotheses,
    leaf: int,
    child: int,
    tracklet: int,
    model: ScoreModel,
    entry: np.ndarray,
) -> bool:
    """Write into `child` and `entry` the leaf that also takes a tracklet, if it plausibly can."""
    frame, camera = model.start[tracklet], model.camera[tracklet]
    held, state = pool.latest[leaf, camera], pool.state[child]
    if held >= 0 and frame < model.stop[held]:
        return False
    lost = frame - pool.until[leaf] >= model.max_age
    gain = anew = -(0.0 if model.known_count else BIRTH_COST) - (0.0 if lost else JUMP_COST)
    if not lost:
        copy_state(pool.state[leaf], state)
        gain = _take(state, tracklet, frame, model)
        gain -= REDETECTION_COST if held >= 0 and frame > model.stop[held] else 0.0
    fresh = lost or (frame >= pool.until[leaf] and anew > gain)
    if fresh:
        copy_state(model.prior, state)
        gain = anew + _take(state, tracklet, frame, model)
    gain += model.reward[tracklet]
    for other in range(pool.latest.shape[1]):
        pool.latest[child, other] = -1 if fresh else pool.latest[leaf, other]
        if pool.latest[child, other] >= 0 and gain > GATE:
            gain -= _lookahead_cost(tracklet, pool.latest[child, other], model)
    pool.latest[child, camera] = tracklet
    pool.score[child] = pool.score[leaf] + gain
    if lost or gain > GATE:
        pool.score[child] += _update_identity(pool, leaf, child, model.appearance[tracklet], lost)
    pool.until[child] = max(pool.until[leaf], model.stop[tracklet])
    entry[TRACKLET], entry[PARENT], entry[FRESH] = tracklet, pool.entry[leaf], fresh
    entry[RIVAL] = -1
    return lost or gain > GATE


@in_place_kernel
def _update_identity(
    pool: TrackHypotheses, leaf: int, child: int, appearance: Array, lost: bool
) -> float:
    """A Viterbi step over which fish a leaf is; returns the cost of a tracklet's appearance."""
    identity_odds, best = pool.identity_odds[child], -np.inf
    for fish in range(len(identity_odds)):
        identity_odds[fish] = appearance[fish] + (0.0 if lost else pool.identity_odds[leaf, fish])
        if identity_odds[fish] > best:
            best, pool.identity[child] = identity_odds[fish], fish
    for fish in range(len(identity_odds)):
        identity_odds[fish] = max(identity_odds[fish] - best, -MAX_SWITCH_COST)
    return best


@in_place_kernel
def _lookahead_cost(tracklet: int, held: int, model: ScoreModel) -> float:
    """The penalty for frames to come in which two tracklets' rays are 3 σ apart."""
    frame, total = model.start[tracklet], 0.0
    for i in range(min(model.stop[tracklet], model.stop[held]) - frame):
        a, b = model.first[tracklet] + i, model.first[held] + frame - model.start[held] + i
        variance = model.variance[a] + model.variance[b]
        total += max(math.log(mismatch(model.rays, a, b, model.walls) ** 2 / (9 * variance)), 0.0)
    return total


@in_place_kernel
def hash_leaf(pool: TrackHypotheses, leaf: int, frame: int, model: ScoreModel) -> None:
    """Hash a leaf's identity, running tracklets and rounded position and velocity; 0 if lost."""
    key, mean, noise = np.uint64(0), pool.state[leaf, MEAN], model.noise
    if frame - pool.until[leaf] < model.max_age:
        key = pool.identity[leaf] * _HASH_FACTOR
        for held in pool.latest[leaf]:
            if held >= 0 and frame < model.stop[held]:
                key += model.tag[held]
        for i in range(6):
            cell = MERGE_CELL * (noise.radius if i < 3 else noise.speed[i - 3])
            key = (key + np.uint64(2**40 + mean[i] / cell)) * _HASH_FACTOR
            key ^= key >> np.uint64(29)
    pool.key[leaf] = key
