"""Removes resting fish (ghosts) from the background, by comparing edges or by their shape."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background_model import BackgroundModel
from tracking.detection.classical.blobs import Blob, find_blobs
from tracking.detection.classical.fish_template import FishState, FishTemplate, dominant_strength

# Assumptions.
_GHOST_STRENGTH = 0.6  # of a fish's: a fainter blob may be a smudge that hides a pebble
_FAINTEST_GHOST = 25  # contrast
_GHOSTS_A_PICTURE = 40  # only the largest blobs of a picture are tested
_MAX_LOG_RATIO = 0.45  # log ratio within which each measure must match the typical fish


def clear_ghosts(
    background: BackgroundModel,
    pictures: Sequence[np.ndarray],
    threshold: np.ndarray,
    least_area: float,
) -> None:
    """Remove fish that rested in most of `pictures`, using any picture in which they had left."""
    seen = [find_blobs(background.contrast(picture), threshold, least_area) for picture in pictures]
    strength = dominant_strength([blob for blobs in seen for blob in blobs])
    changed = False
    for picture, blobs in zip(pictures, seen, strict=True):
        if changed:
            blobs = find_blobs(background.contrast(picture), threshold, least_area)
        changed |= clear_ghosts_among(background, picture, blobs[:_GHOSTS_A_PICTURE], strength)


def clear_ghosts_among(
    background: BackgroundModel, picture: np.ndarray, blobs: list[Blob], strength: float
) -> bool:
    """Copy `picture` into the background where a blob is the ghost of a fish of this `strength`."""
    strong = [b for b in blobs if b.strength > max(_GHOST_STRENGTH * strength, _FAINTEST_GHOST)]
    ghosts = [b for b in strong if background.is_ghost(picture, b.window, b.grown(0))]
    if ghosts:
        relit = background.relit(picture)
        for ghost in ghosts:
            rows, columns = ghost.window
            background.paste(relit[:, rows, columns], ghost.window, ghost.grown() > 0)
    return bool(ghosts)


def clear_resting_fish(
    background: BackgroundModel, threshold: np.ndarray, fish: FishTemplate, missing: int
) -> None:
    """Inpaint up to `missing` blobs of the background that are shaped like the typical fish.

    A fish that never moves is in every frame, so only its shape gives it away.
    """
    if missing <= 0:
        return
    smooth, blobs = _fish_shapes(background, threshold, fish)
    for blob in blobs[:missing]:
        rows, columns = blob.window
        background.paste(smooth[:, rows, columns], blob.window, blob.grown() > 0)


def count_resting_fish(
    background: BackgroundModel, threshold: np.ndarray, fish: FishTemplate
) -> int:
    """How many blobs of the background are shaped like the typical fish."""
    return len(_fish_shapes(background, threshold, fish)[1])


def _fish_shapes(
    background: BackgroundModel, threshold: np.ndarray, fish: FishTemplate
) -> tuple[np.ndarray, list[Blob]]:
    """The background without anything as thin as a fish, and its blobs that are most like one."""
    side = 2 * round(1.5 * fish.width) + 1
    smooth = np.stack([cv2.medianBlur(each, min(2 * side + 1, 255)) for each in background.picture])
    contrast = BackgroundModel(smooth, two_sided=background.two_sided).contrast(background.picture)
    blobs = find_blobs(contrast, threshold, fish.area / 2)
    blobs = sorted(blobs, key=lambda blob: _shape_distance(blob, fish))
    return smooth, [blob for blob in blobs if _shape_distance(blob, fish) < _MAX_LOG_RATIO]


def _shape_distance(blob: Blob, fish: FishTemplate) -> float:
    body = FishState.of(blob)
    ratios = [body.length / fish.length, body.width / fish.width, blob.strength / fish.strength]
    return float(np.abs(np.log(ratios)).max())
