"""A story is one possible history of one fish: its filter, and the tracklets it has taken.

Hypotheses share stories, so each is filtered once however many hold it. The odds here are
assumptions, in nats.
"""

import math
from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.evidence import Evidence
from tracking.association.multi_view.motion import (
    SCORE,
    STATE_SIZE,
    copy_state,
    nearness,
    observe,
    position_variance,
    predict,
)
from tracking.association.multi_view.rays import mismatch, outside
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

VANISHING, STAYING_UNSEEN = 0.03, 0.4
"""The chance that a camera loses, and then does not find again, a fish that nothing hides."""
ASHORE = 4.0
"""The most that one frame outside the water counts against a fish."""
LEAP = 20.0
"""Against a fish that was just seen turning up somewhere else altogether."""
HOPELESS = -10.0
"""A tracklet that lowers a story's score by more than this is not tried."""

TRACKLET, PARENT, FRESH, REPLACED, RIVAL, RIVAL_ENTRY, MARGIN, ENTRY_SIZE = range(8)
"""The columns of the journal, in which each entry says that a story took a tracklet.

They are: the tracklet; the story's entry before; whether the fish starts anew here; the tracklet
that it had in this camera before; and for the closest rival in which it changes places with
another fish, that fish, its entry in the rival, and the margin in hundredths of a nat.
"""


class Stories(NamedTuple):
    """A pool of S stories.

    Attributes:
        state: (S, STATE_SIZE) filters.
        latest: (S, cameras) the last tracklet taken in each camera, or -1.
        until: (S,) the frame at which the last of those ends.
        entry: (S,) the last entry in the journal, or -1.
        key: (S,) equal for stories whose futures are alike.
    """

    state: Array
    latest: np.ndarray
    until: np.ndarray
    entry: np.ndarray
    key: np.ndarray


def empty_pool(size: int, cameras: int) -> Stories:
    """A pool whose stories have all seen nothing."""
    return Stories(
        np.zeros((size, STATE_SIZE)),
        np.full((size, cameras), -1),
        np.full(size, -(2**40)),
        np.full(size, -1),
        np.zeros(size, np.uint64),
    )


@kernel
def follow(pool: Stories, live: np.ndarray, frame: int, facts: Evidence) -> None:
    """Advance stories to a frame, along the tracklets that they already hold."""
    for story in live:
        if frame - pool.until[story] >= facts.patience:
            continue
        state = pool.state[story]
        predict(state, facts.scales.decay, facts.scales.speed)
        for camera in range(pool.latest.shape[1]):
            held = pool.latest[story, camera]
            if held >= 0 and frame < facts.stop[held]:
                i = facts.first[held] + frame - facts.start[held]
                observe(state, facts.planes[i], facts.variance[i])
                state[SCORE] -= facts.as_clutter[i]


@kernel
def charge(pool: Stories, live: np.ndarray, frame: int, facts: Evidence) -> None:
    """Charge stories for being outside the water, and for being seen by fewer than two cameras.

    Going unseen is cheap behind another detection, which also tells where a hidden fish is.
    """
    cameras = pool.latest.shape[1]
    blur = 4 * facts.scales.noise[0] ** 2
    for story in live:
        state = pool.state[story]
        if frame - pool.until[story] >= facts.patience // 2:
            state[SCORE] += 2 * math.log(STAYING_UNSEEN) if facts.closed else 0.0
            continue
        beyond = outside(facts.walls, state[0], state[1], state[2])
        state[SCORE] -= min(beyond**2 / (2 * (blur + position_variance(state))), ASHORE)
        views = 0
        for held in pool.latest[story]:
            views += held >= 0 and frame < facts.stop[held]
        if views >= 2:
            continue
        for camera in range(cameras):
            held = pool.latest[story, camera]
            if held >= 0 and frame < facts.stop[held]:
                continue
            hidden, slot = 0.0, frame * cameras + camera
            for i in facts.by_frame[facts.bounds[slot] : facts.bounds[slot + 1]]:
                hidden = max(hidden, nearness(state, facts.planes[i], facts.scales.reach))
            lost_now = held >= 0 and frame == facts.stop[held]
            chance = (VANISHING, 0.3) if lost_now else (STAYING_UNSEEN, 0.95)
            share = (2 - views) / (cameras - views)
            state[SCORE] += share * math.log(chance[0] + hidden * (chance[1] - chance[0]))


@kernel
def extend(
    pool: Stories, story: int, child: int, tracklet: int, facts: Evidence, entry: np.ndarray
) -> bool:
    """Write into `child` and `entry` the story that also takes a tracklet, if it plausibly can."""
    frame, camera, i = facts.start[tracklet], facts.camera[tracklet], facts.first[tracklet]
    held = pool.latest[story, camera]
    if held >= 0 and frame < facts.stop[held]:
        return False
    state, before = pool.state[child], pool.state[story, SCORE]
    lost = frame - pool.until[story] >= facts.patience
    anew = before - facts.arrival - (0.0 if lost else LEAP)
    if not lost:
        copy_state(pool.state[story], state)
        observe(state, facts.planes[i], facts.variance[i])
        state[SCORE] -= facts.as_clutter[i]
    fresh = lost or (frame >= pool.until[story] and anew > state[SCORE])
    if fresh:
        copy_state(facts.unseen, state)
        observe(state, facts.planes[i], facts.variance[i])
        state[SCORE] = anew
    state[SCORE] += facts.reward[tracklet]
    for other in range(pool.latest.shape[1]):
        pool.latest[child, other] = -1 if fresh else pool.latest[story, other]
        if pool.latest[child, other] >= 0 and state[SCORE] - before > HOPELESS:
            state[SCORE] -= _clash(tracklet, pool.latest[child, other], facts)
    pool.latest[child, camera] = tracklet
    pool.until[child] = max(pool.until[story], facts.stop[tracklet])
    entry[TRACKLET], entry[PARENT], entry[FRESH] = tracklet, pool.entry[story], fresh
    entry[REPLACED], entry[RIVAL] = -1 if fresh else held, -1
    return lost or state[SCORE] - before > HOPELESS


@kernel
def _clash(tracklet: int, held: int, facts: Evidence) -> float:
    """A look ahead: the charge for frames to come in which two tracklets' rays are far apart."""
    frame, noise = facts.start[tracklet], facts.scales.noise
    variance = noise[facts.camera[tracklet]] ** 2 + noise[facts.camera[held]] ** 2
    a, b = facts.first[tracklet], facts.first[held] + frame - facts.start[held]
    total = 0.0
    for i in range(min(facts.stop[tracklet], facts.stop[held]) - frame):
        squared = mismatch(facts.rays, a + i, b + i, facts.walls) ** 2 / variance
        total += max(math.log(squared / 9), 0.0)
    return total


@kernel
def rekey(pool: Stories, story: int, frame: int, facts: Evidence, journal: np.ndarray) -> None:
    """Hash the tracklets that a story holds or held lately; 0 if it has lost its fish."""
    key = np.uint64(0)
    if frame - pool.until[story] < facts.patience:
        for held in pool.latest[story]:
            if held >= 0:
                key += facts.tag[held]
        entry = pool.entry[story]
        while entry >= 0 and facts.start[journal[entry, TRACKLET]] > frame - facts.settling:
            if journal[entry, REPLACED] >= 0:
                key += facts.tag[journal[entry, REPLACED]]
            entry = journal[entry, PARENT]
    pool.key[story] = key * (key >> np.uint64(29))  # not linear, so that sums tell groupings apart
