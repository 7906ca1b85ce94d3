"""The clearest cut-outs, turned and scaled so that they lie on top of each other."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from synth.twin.cut_outs import CutOut
from synth.twin.motion import box_centres, diagonals, velocities
from tracking.formats.images import resized

SIDE = 256
"""Of a portrait, px. The fish fills its width, snout to the left."""

# Assumptions.
_CANDIDATES, _KEPT = 24, 10
_SWIMMING = 0.3  # lengths a second, from which a fish's motion shows where its head is
_GRABCUT_SIDE, _GRABCUT_LEAST = 220, 60  # px to which a window is shrunk; below which it is skipped
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Portrait:
    """A cut-out's picture and its silhouette, from 0 to 1, in a square of `SIDE`.

    `blur` is that of its edges, in the square's pixels.
    """

    source: CutOut
    picture: np.ndarray
    mask: np.ndarray
    blur: float


def body_axis(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """A silhouette's centroid, the unit vector along it, and its breadth over its length."""
    moments = cv2.moments(mask.view(np.uint8), binaryImage=True)
    spread = np.array([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
    values, vectors = np.linalg.eigh(spread)
    centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    return centre, vectors[:, 1], float(np.sqrt(max(values[0], 0) / max(values[1], 1e-9)))


def portraits(fish: list[CutOut], rows: pd.DataFrame, fps: float) -> list[Portrait]:
    """Large, whole fish that show their full length, the most typical in shape first."""
    if not fish:
        return []
    travel = np.nan_to_num(velocities(rows, fps)) / diagonals(rows)
    heads = np.nan_to_num(rows[["x", "y"]].to_numpy(float) - box_centres(rows))
    swimming = (np.abs(travel) > _SWIMMING)[:, None]
    ahead = np.where(swimming, np.column_stack((travel.real, travel.imag)), heads)
    best = sorted(fish, key=_merit, reverse=True)[: min(_CANDIDATES, 1 + len(fish) // 3)]
    made = [_portrait(each, ahead[each.row]) for each in best]
    usual = np.median([each.mask for each in made], axis=0)
    made.sort(key=lambda each: np.abs(each.mask - usual).sum())
    return made[: min(_KEPT, 1 + len(made) // 2)]


def _merit(fish: CutOut) -> float:
    points = cv2.findNonZero(fish.mask.view(np.uint8))
    solidity = min(len(points) / max(cv2.contourArea(cv2.convexHull(points)), 1), 0.8)
    length = max(cv2.minAreaRect(points)[1])
    clear = fish.fit**2 * solidity**2 * (1.0 if fish.whole else 0.2)
    return clear * length * (1 - body_axis(fish.mask)[2])


def _portrait(fish: CutOut, ahead: np.ndarray) -> Portrait:
    mask = _refined(fish)
    centre, axis, _ = body_axis(mask)
    back = -axis if axis @ ahead > 0 else axis
    down = np.array([-back[1], back[0]]) * np.copysign(1, back[0])
    along = (np.argwhere(mask)[:, ::-1] - centre) @ back
    step = (np.ptp(along) + 1) / SIDE
    origin = centre + back * (along.min() - 0.5 + step / 2) - down * step * (SIDE - 1) / 2
    matrix = np.column_stack((back * step, down * step, origin))
    picture = cv2.GaussianBlur(fish.picture, (0, 0), 0.4 * step) if step > 1.3 else fish.picture
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    turned = cv2.warpAffine(picture, matrix, (SIDE, SIDE), None, flags, cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(mask.astype(np.float32), matrix, (SIDE, SIDE), None, flags)
    return Portrait(fish, turned, inside, fish.blur / step)


def _refined(fish: CutOut) -> np.ndarray:
    """The silhouette with its rim decided again by colour, with GrabCut (Rother et al., 2004)."""
    height, width = fish.mask.shape
    if max(height, width) < _GRABCUT_LEAST:
        return fish.mask
    scale = min(1.0, _GRABCUT_SIDE / max(height, width))
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    mask = (resized(fish.mask.view(np.uint8) * 255, size) > 127).view(np.uint8)
    depth = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
    labels = np.full(mask.shape, cv2.GC_BGD, np.uint8)
    labels[cv2.dilate(mask, _SQUARE, iterations=2) > 0] = cv2.GC_PR_BGD
    labels[mask > 0] = cv2.GC_PR_FGD
    labels[depth > 0.6 * depth.max()] = cv2.GC_FGD
    if min(np.sum(labels == cv2.GC_BGD), mask.sum()) < 25:  # too few for its colour models
        return fish.mask
    cv2.setRNGSeed(0)
    models = np.zeros((2, 1, 65))
    cv2.grabCut(resized(fish.picture, size), labels, None, *models, 2, cv2.GC_INIT_WITH_MASK)
    _, parts = cv2.connectedComponents(labels & 1)
    own = parts == parts.flat[depth.argmax()]
    refined = cv2.resize(own.astype(np.float32), (width, height)) > 0.5
    return refined if refined.sum() > 0.6 * fish.mask.sum() else fish.mask
