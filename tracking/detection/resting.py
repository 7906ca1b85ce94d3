"""Keeping fish that rest out of the background."""

from collections.abc import Sequence

import cv2
import numpy as np

from tracking.detection.background import Background
from tracking.detection.blobs import Blob, find_blobs
from tracking.detection.bodies import Body, Typical

_GHOSTS_A_PICTURE = 40  # only the largest blobs of a picture are tested
_SLEEPER_LIKENESS = 0.45  # log ratio within which each measure must match the typical fish


def clear_ghosts(
    background: Background, pictures: Sequence[np.ndarray], floor: np.ndarray, least_area: float
) -> None:
    """Remove fish that rested in most of `pictures`, using any picture in which they had left."""
    for picture in pictures:
        blobs = find_blobs(background.contrast(picture), floor, least_area)
        clear_ghosts_among(background, picture, blobs[:_GHOSTS_A_PICTURE])


def clear_ghosts_among(background: Background, picture: np.ndarray, blobs: list[Blob]) -> None:
    """Copy `picture` into the background wherever one of its `blobs` is a ghost."""
    ghosts = [b for b in blobs if background.owns_outline(picture, b.window, b.grown(0))]
    if ghosts:
        relit = background.relit(picture)
        for ghost in ghosts:
            rows, columns = ghost.window
            background.paste(relit[:, rows, columns], ghost.window, ghost.grown() > 0)


def clear_sleepers(background: Background, floor: np.ndarray, fish: Typical, missing: int) -> None:
    """Paint out up to `missing` marks in the background that look just like the other fish.

    A fish that never moves is in every frame, so only its shape gives it away.
    """
    if missing <= 0:
        return
    side = 2 * round(1.5 * fish.width) + 1
    smooth = np.stack([cv2.medianBlur(each, min(2 * side + 1, 255)) for each in background.picture])
    contrast = Background(smooth, two_sided=background.two_sided).contrast(background.picture)
    marks = find_blobs(contrast, floor, fish.area / 2)
    ranked = sorted(((_unlikeness(mark, fish), mark) for mark in marks), key=lambda pair: pair[0])
    for unlikeness, mark in ranked[:missing]:
        if unlikeness < _SLEEPER_LIKENESS:
            rows, columns = mark.window
            background.paste(smooth[:, rows, columns], mark.window, mark.grown() > 0)


def _unlikeness(mark: Blob, fish: Typical) -> float:
    body = Body.of(mark)
    ratios = [body.length / fish.length, body.width / fish.width, mark.strength / fish.strength]
    return float(np.abs(np.log(ratios)).max())
