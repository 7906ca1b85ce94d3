"""Spatial verification: the matches between two photos that fit one affine map, px.

The shapes of one matched pair of keypoints give an affine map between the photos (Philbin et al.
2007). Each of the heaviest matches proposes its map, which is refitted to the matches that it
explains under a shrinking tolerance (locally optimised RANSAC; Chum, Matas and Kittler 2003).
"""

import numpy as np
from scipy.spatial import KDTree

from tracking.kernels import fast_kernel
from tracking.reid.features import Features

# Lengths are pixels of the working image. Chosen as the constants of `asift` were.
HYPOTHESES = 40
TOLERANCE = 12.0
"""How far a match may lie from where the map puts it. Bodies are neither flat nor rigid."""
DRIFT = (0.25, 0.1, 0.0, 0.0)
"""Further tolerance in each round, per pixel from the centre of the matches."""
SHAPE_TOLERANCE = 0.5
"""How much a match's own map may differ from the common one, relative to that one's norm."""
MAX_ZOOM, MAX_TILT = 3.5, 3.3
PATCH, REPEAT_WEIGHT = 12.0, 0.15
"""Matches after the first in a square of side `PATCH` see the same mark, and count this much."""
PRIOR = 400.0
"""Weight of the last map in a refit, px²: it decides what a tight cluster of matches cannot."""
SURROUNDING, MIN_SUPPORT = 25, 0.1
"""How many keypoints surround a match, and what it is worth if none of them matches."""

_GRID = 64  # squares of side PATCH that span the longest working image


def surrounding_keypoints(features: Features) -> np.ndarray:
    """(N, K) the numbers of the keypoints nearest to each, itself among them."""
    count = min(SURROUNDING, len(features.points))
    return KDTree(features.points).query(features.points, count)[1].reshape(-1, count)


def verify(
    ours: Features, theirs: Features, pairs: np.ndarray, weights: np.ndarray, around: np.ndarray
) -> tuple[float, np.ndarray]:
    """The score of the best consistent subset of `pairs` (K, 2), heaviest first, and its mask.

    One pattern matches densely, while two animals of one shape match here and there along the
    outline. So the subset's weight is scaled by how many of the keypoints `around` its own match
    too (as in grid-based motion statistics; Bian et al. 2017).
    """
    weight, inliers = _verify(
        ours.points, ours.shapes, theirs.points, theirs.shapes, pairs, weights
    )
    if weight == 0:
        return 0.0, inliers
    return weight * (MIN_SUPPORT + _support(around, pairs[inliers, 0], weights[inliers])), inliers


@fast_kernel
def _support(around: np.ndarray, matched: np.ndarray, weights: np.ndarray) -> float:
    """Weighted mean, over the matched keypoints, of the share of those around that are matched."""
    is_matched = np.zeros(len(around), np.bool_)
    for keypoint in matched:
        is_matched[keypoint] = True
    supported = total = 0.0
    for k in range(len(matched)):
        for other in around[matched[k]]:
            supported += weights[k] * is_matched[other]
            total += weights[k]
    return supported / total


@fast_kernel
def _verify(
    our_points: np.ndarray,
    our_shapes: np.ndarray,
    their_points: np.ndarray,
    their_shapes: np.ndarray,
    pairs: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, np.ndarray]:
    # A row of `maps` is x, y here, x, y there, and the 2×2 linear part row by row.
    maps = np.empty((len(pairs), 8))
    for k in range(len(pairs)):
        ours, theirs = our_shapes[pairs[k, 0]], their_shapes[pairs[k, 1]]
        area = ours[0, 0] * ours[1, 1] - ours[0, 1] * ours[1, 0]
        for i in range(2):
            maps[k, i], maps[k, 2 + i] = our_points[pairs[k, 0], i], their_points[pairs[k, 1], i]
            maps[k, 4 + 2 * i] = (theirs[i, 0] * ours[1, 1] - theirs[i, 1] * ours[1, 0]) / area
            maps[k, 5 + 2 * i] = (theirs[i, 1] * ours[0, 0] - theirs[i, 0] * ours[0, 1]) / area
    best, best_inliers = 0.0, np.zeros(len(pairs), np.bool_)
    inliers = np.zeros(len(pairs), np.bool_)
    for hypothesis in range(min(len(pairs), HYPOTHESES)):
        if best_inliers[hypothesis]:
            continue
        model = maps[hypothesis].copy()
        for drift in DRIFT:
            if _select(maps, model, drift, inliers) < 2:
                break
            _refit(maps, inliers, model)
        weight = _distinct_weight(maps, weights, inliers)
        if weight > best:
            best, best_inliers = weight, inliers.copy()
    return best, best_inliers


@fast_kernel
def _select(maps: np.ndarray, model: np.ndarray, drift: float, inliers: np.ndarray) -> int:
    """Mark and count the matches that `model` explains; none if no view could give it."""
    a, b, c, d = model[4], model[5], model[6], model[7]
    area, norm = a * d - b * c, a * a + b * b + c * c + d * d
    possible = MAX_ZOOM**-2 < area < MAX_ZOOM**2 and norm < area * (MAX_TILT + 1 / MAX_TILT)
    count = 0
    for k in range(len(maps)):
        x, y = maps[k, 0] - model[0], maps[k, 1] - model[1]
        miss = (a * x + b * y + model[2] - maps[k, 2]) ** 2
        miss += (c * x + d * y + model[3] - maps[k, 3]) ** 2
        shape_error = (maps[k, 4] - a) ** 2 + (maps[k, 5] - b) ** 2
        shape_error += (maps[k, 6] - c) ** 2 + (maps[k, 7] - d) ** 2
        allowed = TOLERANCE**2 * np.sqrt(abs(area)) + drift**2 * area * (x * x + y * y)
        inliers[k] = possible and miss < allowed and shape_error < SHAPE_TOLERANCE**2 * norm
        count += inliers[k]
    return count


@fast_kernel
def _refit(maps: np.ndarray, inliers: np.ndarray, model: np.ndarray) -> None:
    """Ridge regression of the affine map on the inliers, drawn toward `model`, in place."""
    count = 0
    for axis in range(4):
        model[axis], count = 0.0, 0
        for k in range(len(maps)):
            model[axis] += maps[k, axis] * inliers[k]
            count += inliers[k]
        model[axis] /= count
    for row in range(2):
        xx, xy, yy = PRIOR, 0.0, PRIOR
        ux, uy = PRIOR * model[4 + 2 * row], PRIOR * model[5 + 2 * row]
        for k in range(len(maps)):
            if inliers[k]:
                x, y = maps[k, 0] - model[0], maps[k, 1] - model[1]
                u = maps[k, 2 + row] - model[2 + row]
                xx, xy, yy, ux, uy = xx + x * x, xy + x * y, yy + y * y, ux + u * x, uy + u * y
        model[4 + 2 * row] = (ux * yy - uy * xy) / (xx * yy - xy * xy)
        model[5 + 2 * row] = (uy * xx - ux * xy) / (xx * yy - xy * xy)


@fast_kernel
def _distinct_weight(maps: np.ndarray, weights: np.ndarray, inliers: np.ndarray) -> float:
    """The inliers' weight, with repeats of a mark discounted (burstiness; Jégou et al. 2009)."""
    taken, total = np.zeros((2, _GRID), np.int64), 0.0  # one bit for each square of each photo
    for k in range(len(maps)):
        if inliers[k]:
            repeat = False
            for photo in range(2):
                column = int(maps[k, 2 * photo] / PATCH) % _GRID
                bit = 1 << (int(maps[k, 2 * photo + 1] / PATCH) % _GRID)
                repeat |= (taken[photo, column] & bit) != 0
                taken[photo, column] |= bit
            total += weights[k] * (REPEAT_WEIGHT if repeat else 1.0)
    return total
