"""The track score of the search: log odds, in nats, of a fish against clutter for each tracklet.

Clutter is taken to move as smoothly as a fish, because mirror images and shadows do. So only
continuing a fish, and meeting another camera's rays in the water, score. Odds are assumptions.
"""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.kalman_filter import copy_state, predict, prior_state, update
from tracking.association.multi_view.noise_model import NoiseModel
from tracking.association.multi_view.ray_tracklets import RayTracklets, best_partners
from tracking.association.multi_view.rays import planes_of
from tracking.association.observations import Observations
from tracking.geometry.arrays import Array
from tracking.kernels import kernel

MATCHED_ODDS, UNMATCHED_ODDS = 3.0, 1.0
"""For a detection being a fish, with and without a ray of another camera that meets it inside the
water. A mirror image has none."""
CLUTTER_BIRTH_COST = 4.5
"""Against clutter starting in a given frame within `radius` of a given place."""
BIRTH_COST, FRAME_COST = 12.0, 2.0
"""Against a new fish, and against each frame in which it is seen, when their number is unknown."""
SHORT_TRACKLET_NOISE = 3.0
"""Tracklets are short where fish crowd and heads are ill placed: one of n frames has this over n
times the usual variance added."""
OPEN_MAX_AGE_SECONDS = 0.5
"""If fish come and go, one that no camera has seen for this long could be anywhere."""


class ScoreModel(NamedTuple):
    """A window's K tracklets and N detections, laid out for kernels.

    Attributes:
        order: (K,) the tracklets as they are decided: by first frame, best matched first.
        first, start, stop, camera: (K,) first detection, range of frames and camera.
        reward: (K,) prior log odds that a fish made the tracklet.
        appearance: (K, fish) log likelihood of its descriptors for each fish; else (K, 1) zeros.
        tag: (K,) random numbers, for hashing.
        rays, planes: Per detection, (N, 6) and (N, 2, 4).
        white, drift, variance: (N,) as `update` takes them, and the whole error's variance, cm².
        as_clutter: (N,) log density of a detection given only its own tracklet.
        by_frame, bounds: The detections of frame t and camera c are by_frame[i:j], where i and j
            are bounds[t × cameras + c] and the next.
        prior: The state of a fish that could be anywhere.
        known_count: Whether the number of fish is known, so that a new one costs nothing.
        max_age: The frames after which an unseen fish is such a fish.
    """

    order: np.ndarray
    first: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    camera: np.ndarray
    reward: Array
    appearance: Array
    tag: np.ndarray
    rays: Array
    planes: Array
    white: Array
    drift: Array
    variance: Array
    as_clutter: Array
    by_frame: np.ndarray
    bounds: np.ndarray
    prior: Array
    walls: Array
    noise: NoiseModel
    known_count: bool
    max_age: int


def build_score_model(
    tracklets: RayTracklets, noise: NoiseModel, walls: Array, observations: Observations
) -> ScoreModel:
    """Work out everything about a window's tracklets that does not depend on who made them."""
    first, lengths = tracklets.first[:-1].copy(), np.diff(tracklets.first)
    cameras, start = len(noise.jitter), tracklets.frame[first]
    gap = best_partners(tracklets, cameras, walls, noise.ray_sd)[1].min(axis=1)
    matched = gap < 3 * noise.ray_sd * tracklets.noise_factor
    odds = np.where(matched, MATCHED_ODDS, UNMATCHED_ODDS) + np.log(tracklets.weight)
    clutter_start = CLUTTER_BIRTH_COST - 2 * np.log(noise.extent / noise.radius)
    variance = (noise.ray_sd * tracklets.noise_factor) ** 2
    extra = variance - noise.ray_sd**2
    white = (2 * noise.jitter[tracklets.camera]) ** 2 + extra / 3
    white += SHORT_TRACKLET_NOISE * noise.ray_sd**2 / lengths[tracklets.tracklet]
    slot = tracklets.frame * cameras + tracklets.camera
    by_frame = np.argsort(slot, kind="stable")
    slots = np.arange((tracklets.frame.max() + 1) * cameras + 1)
    known_count = bool(observations.fish)
    max_age = min(observations.settings.max_gap, np.inf if known_count else OPEN_MAX_AGE_SECONDS)
    model = ScoreModel(
        order=np.lexsort((gap[first], start)),
        first=first,
        start=start,
        stop=start + lengths,
        camera=tracklets.camera[first],
        reward=np.add.reduceat(odds, first) + clutter_start,
        appearance=np.zeros((len(first), 1)),
        tag=np.random.default_rng(0).integers(2**63, size=len(first), dtype=np.uint64),
        rays=tracklets.rays,
        planes=planes_of(tracklets.rays, tracklets.camera),
        white=white,
        drift=extra * (1 - noise.bias_decay**2),
        variance=variance,
        as_clutter=np.empty(len(variance)),
        by_frame=by_frame,
        bounds=np.searchsorted(slot[by_frame], slots),
        prior=prior_state(noise),
        walls=walls,
        noise=noise,
        known_count=known_count,
        max_age=max(round(max_age * observations.fps), 4),
    )
    _filter_each_tracklet(model, model.prior.copy())
    return model


@kernel
def _filter_each_tracklet(model: ScoreModel, state: Array) -> None:
    """Fill in `as_clutter`, by a filter that sees nothing but one tracklet."""
    for k in range(len(model.first)):
        copy_state(model.prior, state)
        for i in range(model.first[k], model.first[k] + model.stop[k] - model.start[k]):
            model.as_clutter[i] = update(
                state, model.camera[k], model.planes[i], model.white[i], model.drift[i]
            )
            predict(state, model.noise)
