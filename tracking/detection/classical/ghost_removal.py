"""Keeping fish that rest out of the background."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background_model import BackgroundModel
from tracking.detection.classical.blobs import Blob, find_blobs
from tracking.detection.classical.fish_template import FishState, FishTemplate, plain_strength

# Assumptions.
_GHOST_STRENGTH = 0.6  # of a fish's: a fainter blob may be a smudge that hides a pebble
_FAINTEST_GHOST = 25  # contrast
_GHOSTS_A_PICTURE = 40  # only the largest blobs of a picture are tested
_SLEEPER_LIKENESS = 0.45  # log ratio within which each measure must match the typical fish


def clear_ghosts(
    background: BackgroundModel,
    pictures: Sequence[np.ndarray],
    floor: np.ndarray,
    least_area: float,
) -> None:
    """Remove fish that rested in most of `pictures`, using any picture in which they had left."""
    seen = [find_blobs(background.contrast(picture), floor, least_area) for picture in pictures]
    strength = plain_strength([blob for blobs in seen for blob in blobs])
    changed = False
    for picture, blobs in zip(pictures, seen, strict=True):
        if changed:
            blobs = find_blobs(background.contrast(picture), floor, least_area)
        changed |= clear_ghosts_among(background, picture, blobs[:_GHOSTS_A_PICTURE], strength)


def clear_ghosts_among(
    background: BackgroundModel, picture: np.ndarray, blobs: list[Blob], strength: float
) -> bool:
    """Copy `picture` into the background where a blob is the ghost of a fish of this `strength`."""
    strong = [b for b in blobs if b.strength > max(_GHOST_STRENGTH * strength, _FAINTEST_GHOST)]
    ghosts = [b for b in strong if background.owns_outline(picture, b.window, b.grown(0))]
    if ghosts:
        relit = background.relit(picture)
        for ghost in ghosts:
            rows, columns = ghost.window
            background.paste(relit[:, rows, columns], ghost.window, ghost.grown() > 0)
    return bool(ghosts)


def clear_sleepers(
    background: BackgroundModel, floor: np.ndarray, fish: FishTemplate, missing: int
) -> None:
    """Paint out up to `missing` marks in the background that look just like the other fish.

    A fish that never moves is in every frame, so only its shape gives it away.
    """
    if missing <= 0:
        return
    side = 2 * round(1.5 * fish.width) + 1
    smooth = np.stack([cv2.medianBlur(each, min(2 * side + 1, 255)) for each in background.picture])
    contrast = BackgroundModel(smooth, two_sided=background.two_sided).contrast(background.picture)
    marks = find_blobs(contrast, floor, fish.area / 2)
    ranked = sorted(((_unlikeness(mark, fish), mark) for mark in marks), key=lambda pair: pair[0])
    for unlikeness, mark in ranked[:missing]:
        if unlikeness < _SLEEPER_LIKENESS:
            rows, columns = mark.window
            background.paste(smooth[:, rows, columns], mark.window, mark.grown() > 0)


def _unlikeness(mark: Blob, fish: FishTemplate) -> float:
    body = FishState.of(mark)
    ratios = [body.length / fish.length, body.width / fish.width, mark.strength / fish.strength]
    return float(np.abs(np.log(ratios)).max())
