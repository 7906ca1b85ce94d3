"""Which fish each of a window's tracklets looks like, learnt from a search by motion alone.

That search follows one fish for seconds on end, and mistakes it for another now and then. So its
trails are cut into spells, and the spells of each moment are shared out among the fish by looks,
as in k-means with the constraint that no fish is in two places.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.association.appearance.model import AppearanceModel, pooled_evidence
from tracking.association.appearance.samples import AppearanceSamples, appearance_samples
from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.ray_tracklets import RayTracklets
from tracking.geometry.arrays import Array

# Assumptions; odds are in nats.
SPELL_SECONDS = 0.75
ROUNDS = 4
LOYALTY = 0.5
"""For a trail being the same fish as in the spell before."""
UNLIKE = 6.0
"""The most that one tracklet's looks count against a fish."""
WEIGHT = 3.0
"""Looks count this many times in the search, whose odds for motion are overconfident."""


def recognise(
    seen: RayTracklets, holder: np.ndarray, feeds: list[CameraDetections], fish: int, fps: float
) -> Array:
    """Weighted log likelihoods (K, fish) of each tracklet's looks; 0 for the best fit.

    Args:
        holder: (K,) the fish that motion gives each tracklet to, or -1.

    Returns:
        Only zeros if the detections have no looks, or if they tell nothing.
    """
    channels = [one for own in range(len(feeds)) for one in _channels(seen, holder, feeds, own)]
    spell = seen.frame[seen.first[:-1]] // max(round(SPELL_SECONDS * fps), 1)
    likeness, guess = np.zeros((len(holder), fish)), np.full(len(holder), -1)
    for done in range(ROUNDS):
        looks = AppearanceModel.measured(channels, guess if done else holder)
        if not looks.mean.size:
            break
        likeness, guess = _share_out(looks, holder, guess, spell, fish)
    return WEIGHT * np.maximum(likeness - likeness.max(axis=1, keepdims=True), -UNLIKE)


def _channels(
    seen: RayTracklets, holder: np.ndarray, feeds: list[CameraDetections], own: int
) -> list[AppearanceSamples]:
    """One camera's looks by tracklet. The other cameras only say where the fish was."""
    tracklet = seen.tracklet
    fish = holder[tracklet]
    mine = (seen.camera == own) & (fish >= 0)
    number = np.full((seen.frame.max() + 1, holder.max() + 2), -1)
    number[seen.frame[mine], fish[mine]] = tracklet[mine]
    beside = number[seen.frame, fish]
    views = {}
    for camera, feed in enumerate(feeds):
        here = (seen.camera == camera) & (beside >= 0)
        rows = feed.table.iloc[seen.row[here]]
        rows = rows if camera == own else rows[["x", "y"]]
        views[feed.camera.name] = rows.assign(tracklet=beside[here], frame=seen.frame[here])
    return list(appearance_samples(views))


def _share_out(
    looks: AppearanceModel, holder: np.ndarray, guess: np.ndarray, spell: np.ndarray, fish: int
) -> tuple[Array, np.ndarray]:
    """Each tracklet's likeness (K, fish) to what other spells show of the fish, and a new guess.

    With no guess yet, the fish's looks are built up from the first spell on. Starting from whole
    trails would blend two fish that change places half way, and nothing would part them again.
    """
    own = np.stack([looks.precision * looks.mean, looks.precision], axis=1)
    likeness, guess, held = np.zeros((len(holder), fish)), guess.copy(), holder >= 0
    pooled = np.zeros((fish + 1, *own.shape[1:]))  # the last is for tracklets with no guess yet
    np.add.at(pooled, guess[held], own[held])
    names = np.arange(fish)
    for moment in np.unique(spell[held]):
        now = np.flatnonzero(held & (spell == moment))
        np.subtract.at(pooled, guess[now], own[now])
        looked = now[looks.precision[now].any(axis=1)]
        known = pooled[:fish]
        likeness[looked] = pooled_evidence(own[looked, None] + known) - pooled_evidence(known)
        fit = LOYALTY * np.eye(fish)[names]
        np.add.at(fit, holder[now], likeness[now])
        names = linear_sum_assignment(fit, maximize=True)[1]
        guess[now] = names[holder[now]]
        np.add.at(pooled, guess[now], own[now])
    return likeness, guess
