"""What the search weighs: tracklets, and the log odds for and against a fish having made them.

The alternative to a fish is clutter that moves as smoothly as one, because mirror images and
shadows do. Following a tracklet well therefore earns nothing; only continuing a fish, and meeting
another camera's rays inside the water, does. All odds here are assumptions, in nats.
"""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.kalman_filter import copy_state, observe, predict, unseen_state
from tracking.association.multi_view.noise_model import NoiseModel
from tracking.association.multi_view.ray_tracklets import RayTracklets, best_partners
from tracking.association.multi_view.rays import planes_of
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

PARTNERED, LONELY = 3.0, 1.0
"""For a detection being a fish, with and without a ray of another camera that meets it inside the
water. A mirror image has none."""
CLUTTER_START = 4.5
"""Against clutter starting in a given frame within reach of a given place."""
ARRIVAL, UPKEEP = 12.0, 2.0
"""Against a new fish, and against each frame in which it is seen, when their number is unknown."""
BRIEF_NOISE = 3.0
"""Tracklets are brief in crowds, where heads are ill placed: a tracklet of n frames has this over
n times the usual variance added."""
PATIENCE_SECONDS, LEAVING_SECONDS = 2.0, 0.5
"""A fish that no camera has seen for this long could be anywhere; if fish come and go, the second
time applies."""


class ScoreModel(NamedTuple):
    """A window's K tracklets and N detections, laid out for kernels.

    Attributes:
        order: (K,) the tracklets as they are decided: by first frame, the surest first.
        first, start, stop, camera: (K,) first detection, range of frames and camera.
        reward: (K,) prior log odds that a fish made the tracklet.
        likeness: (K, fish) log likelihood of its looks for each fish; (K, 1) zeros without looks.
        tag: (K,) random numbers, for hashing.
        rays, planes: Per detection, (N, 6) and (N, 2, 4).
        white, drift, variance: (N,) as `observe` takes them, and the whole error's variance, cm².
        as_clutter: (N,) log density of a detection given only its own tracklet.
        by_frame, bounds: The detections of frame t and camera c are by_frame[i:j], where i and j
            are bounds[t × cameras + c] and the next.
        unseen: The state of a fish that could be anywhere.
        closed: Whether the number of fish is known, so that a new one costs nothing.
        patience: The frames after which an unseen fish is such a fish.
    """

    order: np.ndarray
    first: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    camera: np.ndarray
    reward: Array
    likeness: Array
    tag: np.ndarray
    rays: Array
    planes: Array
    white: Array
    drift: Array
    variance: Array
    as_clutter: Array
    by_frame: np.ndarray
    bounds: np.ndarray
    unseen: Array
    walls: Array
    scales: NoiseModel
    closed: bool
    patience: int


def build_score_model(
    seen: RayTracklets, scales: NoiseModel, walls: Array, fps: float, closed: bool
) -> ScoreModel:
    """Work out everything about a window's tracklets that does not depend on who made them."""
    cameras, first, lengths = len(scales.jitter), seen.first[:-1].copy(), np.diff(seen.first)
    start = seen.frame[first]
    gap = best_partners(seen, cameras, walls, scales.noise)[1].min(axis=1)
    odds = np.where(gap < 3 * scales.noise * seen.blur, PARTNERED, LONELY) + np.log(seen.trust)
    clutter_start = CLUTTER_START - 2 * np.log(scales.extent / scales.reach)
    variance = (scales.noise * seen.blur) ** 2
    extra = variance - scales.noise**2
    white = (2 * scales.jitter[seen.camera]) ** 2 + extra / 3
    white += BRIEF_NOISE * scales.noise**2 / lengths[seen.tracklet]
    slot = seen.frame * cameras + seen.camera
    by_frame = np.argsort(slot, kind="stable")
    facts = ScoreModel(
        order=np.lexsort((gap[first], start)),
        first=first,
        start=start,
        stop=start + lengths,
        camera=seen.camera[first],
        reward=np.add.reduceat(odds, first) + clutter_start,
        likeness=np.zeros((len(first), 1)),
        tag=np.random.default_rng(0).integers(2**63, size=len(first), dtype=np.uint64),
        rays=seen.rays,
        planes=planes_of(seen.rays, seen.camera),
        white=white,
        drift=extra * (1 - scales.fading**2),
        variance=variance,
        as_clutter=np.empty(len(variance)),
        by_frame=by_frame,
        bounds=np.searchsorted(slot[by_frame], np.arange((seen.frame.max() + 1) * cameras + 1)),
        unseen=unseen_state(scales),
        walls=walls,
        scales=scales,
        closed=closed,
        patience=max(round((PATIENCE_SECONDS if closed else LEAVING_SECONDS) * fps), 4),
    )
    _follow_alone(facts, facts.unseen.copy())
    return facts


@kernel
def _follow_alone(facts: ScoreModel, state: Array) -> None:
    """Fill in `as_clutter`, by a filter that sees nothing but one tracklet."""
    for k in range(len(facts.first)):
        copy_state(facts.unseen, state)
        for i in range(facts.first[k], facts.first[k] + facts.stop[k] - facts.start[k]):
            facts.as_clutter[i] = observe(
                state, facts.camera[k], facts.planes[i], facts.white[i], facts.drift[i]
            )
            predict(state, facts.scales)
