"""What the search weighs: tracklets, and the log odds for and against a fish having made them.

The alternative to a fish is clutter that moves as smoothly as one, because mirror images and
shadows do. Following a tracklet well therefore earns nothing; only continuing a fish, and meeting
another camera's rays inside the water, does. All odds here are assumptions, in nats.
"""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.motion import (
    SCORE,
    copy_state,
    observe,
    predict,
    unseen_state,
)
from tracking.association.multi_view.rays import planes_of
from tracking.association.multi_view.scales import Scales
from tracking.association.multi_view.sightings import Sightings, best_partners
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

PARTNERED, LONELY = 1.5, 0.5
"""For a detection being a fish, with and without a ray of another camera that meets it."""
CLUTTER_START = 2.0
"""Against clutter starting in a given frame."""
ARRIVAL = 12.0
"""Against a new fish, when their number is unknown."""
PATIENCE_SECONDS = 0.5
"""A fish that no camera has seen for this long could be anywhere."""
SETTLING_SECONDS = 0.2
"""After this long on the same tracklets, a fish's earlier history no longer affects its future."""


class Evidence(NamedTuple):
    """A window's K tracklets and N detections, laid out for kernels.

    Attributes:
        order: (K,) the tracklets as they are decided: by first frame, the surest first.
        first, start, stop, camera: (K,) first detection, range of frames and camera.
        reward: (K,) prior log odds that a fish made the tracklet.
        tag: (K,) random numbers, for hashing.
        rays, planes, variance: Per detection, (N, 6), (N, 2, 4) and (N,) cm².
        as_clutter: (N,) log density of a detection given only its own tracklet.
        by_frame, bounds: The detections of frame t and camera c are by_frame[i:j], where i and j
            are bounds[t × cameras + c] and the next.
        unseen: The state of a fish that could be anywhere.
        arrival: Log odds against such a fish appearing.
        closed: Whether every fish is always there, so that a missing one counts against.
        patience, settling: The two times above, in frames.
    """

    order: np.ndarray
    first: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    camera: np.ndarray
    reward: Array
    tag: np.ndarray
    rays: Array
    planes: Array
    variance: Array
    as_clutter: Array
    by_frame: np.ndarray
    bounds: np.ndarray
    unseen: Array
    walls: Array
    scales: Scales
    arrival: float
    closed: bool
    patience: int
    settling: int


def weigh(seen: Sightings, scales: Scales, walls: Array, fps: float, closed: bool) -> Evidence:
    """Work out everything about a window's tracklets that does not depend on who made them."""
    cameras, first = len(scales.noise), seen.first[:-1].copy()
    start = seen.frame[first]
    noise = scales.noise[seen.camera]
    gap = best_partners(seen, cameras, walls, float(scales.noise.mean()))[1].min(axis=1)
    odds = np.where(gap < 4 * noise, PARTNERED, LONELY) + np.log(seen.trust)
    planes, variance = planes_of(seen.rays), (noise * seen.blur) ** 2 / seen.trust
    slot = seen.frame * cameras + seen.camera
    by_frame = np.argsort(slot, kind="stable")
    unseen = unseen_state(scales)
    return Evidence(
        order=np.lexsort((gap[first], start)),
        first=first,
        start=start,
        stop=start + np.diff(seen.first),
        camera=seen.camera[first],
        reward=np.add.reduceat(odds, first) + CLUTTER_START,
        tag=np.random.default_rng(0).integers(2**63, size=len(first), dtype=np.uint64),
        rays=seen.rays,
        planes=planes,
        variance=variance,
        as_clutter=_follow_alone(seen.first, planes, variance, unseen, scales.decay, scales.speed),
        by_frame=by_frame,
        bounds=np.searchsorted(slot[by_frame], np.arange((seen.frame.max() + 1) * cameras + 1)),
        unseen=unseen,
        walls=walls,
        scales=scales,
        arrival=0.0 if closed else ARRIVAL,
        closed=closed,
        patience=max(round(PATIENCE_SECONDS * fps), 3),
        settling=max(round(SETTLING_SECONDS * fps), 3),
    )


@kernel
def _follow_alone(
    first: np.ndarray, planes: Array, variance: Array, unseen: Array, decay: float, speed: Array
) -> Array:
    """Each detection's log density under a filter that has seen only its own tracklet."""
    density, state = np.empty(len(variance)), np.empty(len(unseen))
    for k in range(len(first) - 1):
        copy_state(unseen, state)
        for i in range(first[k], first[k + 1]):
            state[SCORE] = 0.0
            observe(state, planes[i], variance[i])
            density[i] = state[SCORE]
            predict(state, decay, speed)
    return density
