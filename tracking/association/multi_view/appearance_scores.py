"""Scores each tracklet's appearance against each fish, learnt from a search by motion alone.

That search swaps fish now and then. So its tracks are cut into segments, and those of each moment
are assigned to the fish by appearance, as in k-means with no fish in two places.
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
"""For a track being the same fish as in the segment before."""
MAX_PENALTY = 6.0
"""The most that one tracklet's appearance counts against a fish."""
WEIGHT = 3.0
"""Appearance counts this many times in the search, whose odds for motion are overconfident."""


def appearance_scores(
    tracklets: RayTracklets, owner: np.ndarray, views: list[CameraDetections], fish: int, fps: float
) -> Array:
    """Weighted log likelihoods (K, fish) of each tracklet's appearance; 0 for the best fit.

    Args:
        owner: (K,) the fish that motion gives each tracklet to, or -1.

    Returns:
        Only zeros if the detections have no descriptors, or if they tell nothing.
    """
    samples = [s for c in range(len(views)) for s in _camera_samples(tracklets, owner, views, c)]
    segment = tracklets.frame[tracklets.first[:-1]] // max(round(SEGMENT_SECONDS * fps), 1)
    appearance, assigned = np.zeros((len(owner), fish)), np.full(len(owner), -1)
    for done in range(ROUNDS):
        model = AppearanceModel.measured(samples, assigned if done else owner)
        if not model.mean.size:
            break
        appearance, assigned = _assign_segments(model, owner, assigned, segment, fish)
    return WEIGHT * np.maximum(appearance - appearance.max(axis=1, keepdims=True), -MAX_PENALTY)


def _camera_samples(
    tracklets: RayTracklets, owner: np.ndarray, views: list[CameraDetections], own: int
) -> list[AppearanceSamples]:
    """One camera's descriptors by tracklet. The other cameras only say where the fish was."""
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
    model: AppearanceModel, owner: np.ndarray, assigned: np.ndarray, segment: np.ndarray, fish: int
) -> tuple[Array, np.ndarray]:
    """Each tracklet's log likelihood (K, fish) given the other segments, and its new fish.

    At first the fish's models are built up from the first segment on. Starting from whole tracks
    would blend two fish that change places half way, and nothing would part them again.
    """
    own = model.information
    appearance, assigned, held = np.zeros((len(owner), fish)), assigned.copy(), owner >= 0
    pooled = np.zeros((fish + 1, *own.shape[1:]))  # the last is for tracklets with no fish yet
    np.add.at(pooled, assigned[held], own[held])
    identities = np.arange(fish)
    for moment in np.unique(segment[held]):
        now = np.flatnonzero(held & (segment == moment))
        np.subtract.at(pooled, assigned[now], own[now])
        described = now[model.precision[now].any(axis=1)]
        known = pooled[:fish]
        together = pooled_log_likelihood(own[described, None] + known)
        appearance[described] = together - pooled_log_likelihood(known)
        fit = CONTINUITY_BONUS * np.eye(fish)[identities]
        np.add.at(fit, owner[now], appearance[now])
        identities = linear_sum_assignment(fit, maximize=True)[1]
        assigned[now] = identities[owner[now]]
        np.add.at(pooled, assigned[now], own[now])
    return appearance, assigned
