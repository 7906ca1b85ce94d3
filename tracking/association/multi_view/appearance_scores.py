"""Which fish each of a window's tracklets looks like, learnt from a search by motion alone.

That search follows one fish for seconds on end, and mistakes it for another now and then. So its
trails are cut into spells, and the spells of each moment are shared out among the fish by looks,
as in k-means with the constraint that no fish is in two places.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.appearance.model import AppearanceModel, pooled_log_likelihood
from tracking.association.appearance.samples import AppearanceSamples, appearance_samples
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.ray_tracklets import RayTracklets
from tracking.geometry.arrays import Array

# Assumptions; odds are in nats.
SEGMENT_SECONDS = 0.75
ROUNDS = 4
CONTINUITY_BONUS = 0.5
"""For a trail being the same fish as in the spell before."""
MAX_PENALTY = 6.0
"""The most that one tracklet's looks count against a fish."""
WEIGHT = 3.0
"""Looks count this many times in the search, whose odds for motion are overconfident."""


def appearance_scores(
    tracklets: RayTracklets, owner: np.ndarray, views: list[CameraDetections], fish: int, fps: float
) -> Array:
    """Weighted log likelihoods (K, fish) of each tracklet's looks; 0 for the best fit.

    Args:
        owner: (K,) the fish that motion gives each tracklet to, or -1.

    Returns:
        Only zeros if the detections have no looks, or if they tell nothing.
    """
    channels = [
        one for own in range(len(views)) for one in _camera_samples(tracklets, owner, views, own)
    ]
    segment = tracklets.frame[tracklets.first[:-1]] // max(round(SEGMENT_SECONDS * fps), 1)
    appearance, guess = np.zeros((len(owner), fish)), np.full(len(owner), -1)
    for done in range(ROUNDS):
        model = AppearanceModel.measured(channels, guess if done else owner)
        if not model.mean.size:
            break
        appearance, guess = _assign_segments(model, owner, guess, segment, fish)
    return WEIGHT * np.maximum(appearance - appearance.max(axis=1, keepdims=True), -MAX_PENALTY)


def _camera_samples(
    tracklets: RayTracklets, owner: np.ndarray, views: list[CameraDetections], own: int
) -> list[AppearanceSamples]:
    """One camera's looks by tracklet. The other cameras only say where the fish was."""
    tracklet = tracklets.tracklet
    fish = owner[tracklet]
    mine = (tracklets.camera == own) & (fish >= 0)
    number = np.full((tracklets.frame.max() + 1, owner.max() + 2), -1)
    number[tracklets.frame[mine], fish[mine]] = tracklet[mine]
    beside = number[tracklets.frame, fish]
    tables = {}
    for camera, view in enumerate(views):
        here = (tracklets.camera == camera) & (beside >= 0)
        rows = view.table.iloc[tracklets.row[here]]
        rows = rows if camera == own else rows[["x", "y"]]
        tables[view.camera.name] = rows.assign(tracklet=beside[here], frame=tracklets.frame[here])
    return list(appearance_samples(tables))


def _assign_segments(
    model: AppearanceModel, owner: np.ndarray, guess: np.ndarray, segment: np.ndarray, fish: int
) -> tuple[Array, np.ndarray]:
    """Each tracklet's likeness (K, fish) to what other spells show of the fish, and a new guess.

    With no guess yet, the fish's looks are built up from the first spell on. Starting from whole
    trails would blend two fish that change places half way, and nothing would part them again.
    """
    own = np.stack([model.precision * model.mean, model.precision], axis=1)
    appearance, guess, held = np.zeros((len(owner), fish)), guess.copy(), owner >= 0
    pooled = np.zeros((fish + 1, *own.shape[1:]))  # the last is for tracklets with no guess yet
    np.add.at(pooled, guess[held], own[held])
    identities = np.arange(fish)
    for moment in np.unique(segment[held]):
        now = np.flatnonzero(held & (segment == moment))
        np.subtract.at(pooled, guess[now], own[now])
        described = now[model.precision[now].any(axis=1)]
        known = pooled[:fish]
        appearance[described] = pooled_log_likelihood(
            own[described, None] + known
        ) - pooled_log_likelihood(known)
        fit = CONTINUITY_BONUS * np.eye(fish)[identities]
        np.add.at(fit, owner[now], appearance[now])
        identities = linear_sum_assignment(fit, maximize=True)[1]
        guess[now] = identities[owner[now]]
        np.add.at(pooled, guess[now], own[now])
    return appearance, guess
