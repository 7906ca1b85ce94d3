"""Pictures of a pair of photos, from which a person can confirm a match."""

import cv2
import numpy as np

from tracking.formats.images import resized
from tracking.reid.pairwise import fit_homography
from tracking.reid.photos import Photo, read_animal
from tracking.reports.drawing import PALETTE

PANEL = 300
"""Side of the square that each photo is fitted into, px."""
MAX_LINES = 30

_GAP, _PAPER = 6, 244
_WELL_SPREAD = 30  # matches from which a homography is steadier than an affine map (assumption)


def panel(photo: Photo) -> tuple[np.ndarray, np.ndarray]:
    """The animal fitted into a square, and the (2, 3) map to there from the photo's pixels."""
    image, _, corner = read_animal(photo)
    scale = PANEL / max(image.shape[:2])
    width, height = (max(round(side * scale), 1) for side in image.shape[1::-1])
    left, top = (PANEL - width) // 2, (PANEL - height) // 2
    square = np.full((PANEL, PANEL, 3), _PAPER, np.uint8)
    if scale < 1:
        image = resized(image, (width, height))
    square[top : top + height, left : left + width] = cv2.resize(image, (width, height))
    shift = np.array([left, top]) + (0.5 - np.array(corner)) * scale - 0.5
    return square, np.column_stack([scale * np.eye(2), shift])


def pair_picture(
    first: np.ndarray, second: np.ndarray, ours: np.ndarray, theirs: np.ndarray
) -> np.ndarray:
    """Two panels joined by their matches (K, 2), the second warped on the first, and the overlay.

    In the overlay the first is green and the second magenta, so a pattern that agrees is grey.
    """
    panels = [first, second]
    if (warp := _fit_warp(theirs, ours)) is not None:
        warped = cv2.warpPerspective(second, warp, (PANEL, PANEL), borderValue=(_PAPER,) * 3)
        green, magenta = _pattern(first), _pattern(warped)
        panels += [warped, np.dstack([magenta, green, magenta])]
    picture = np.full((PANEL, 4 * (PANEL + _GAP) - _GAP, 3), 255, np.uint8)
    for place, square in enumerate(panels):
        picture[:, place * (PANEL + _GAP) :][:, :PANEL] = square
    shown = np.linspace(0, len(ours) - 1, min(len(ours), MAX_LINES)).astype(int)
    for number, match in enumerate(shown):
        ends = np.round([ours[match], theirs[match] + [PANEL + _GAP, 0]]).astype(int).tolist()
        colour = [int(level) for level in PALETTE[number % len(PALETTE)]]
        cv2.line(picture, *ends, colour, 1, cv2.LINE_AA)
        for end in ends:
            cv2.circle(picture, end, 3, colour, 1, cv2.LINE_AA)
    return picture


def _fit_warp(source: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    if len(source) < 3:
        return None
    homography = fit_homography(source, target) if len(source) >= _WELL_SPREAD else None
    corners = np.array([[0, 0, 1], [PANEL, 0, 1], [0, PANEL, 1], [PANEL, PANEL, 1]])
    if homography is not None:
        depths = corners @ homography[2]
        if depths.min() > depths.max() / 2:  # a perspective that a camera could give
            return homography
    affine = cv2.estimateAffine2D(source, target, ransacReprojThreshold=10.0)[0]
    return None if affine is None else np.vstack([affine, [0, 0, 1]])


def _pattern(square: np.ndarray) -> np.ndarray:
    """Grey levels with the lighting taken out, so that two photos can be laid on each other."""
    grey = cv2.cvtColor(square, cv2.COLOR_RGB2GRAY).astype(np.float32)
    inside = (square != _PAPER).any(axis=2).astype(np.float32)
    weight = cv2.blur(inside, (61, 61)) + 1e-6
    detail = (grey - cv2.blur(grey * inside, (61, 61)) / weight) * inside
    strength = np.sqrt(np.maximum(cv2.blur(detail**2, (61, 61)), 0) / weight)
    return np.clip(128 + 60 * detail / (strength + 3), 0, 255).astype(np.uint8)
