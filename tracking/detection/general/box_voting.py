"""From the boxes of single cells to one box for each fish, by box voting (Gidaris et al., 2015).

A row is a box's left, top, right and bottom, a head's x and y, and a score. Every cell on a fish
votes for its box, so a box is believed by how well its cells, and the pyramid's levels, agree.
"""

from collections.abc import Sequence

import numpy as np

from tracking.detection.general.boxes import intersections, overlaps, sides

BOX, HEAD, SCORE, _CELL = slice(0, 4), slice(4, 6), 6, slice(7, 9)

# Assumptions, each checked on real and rendered pictures.
_LOWEST = 0.08  # score of a cell that votes
_MOST_VOTES, _MOST_FISH = 6000, 1000
_SAME_IN_LEVEL, _SAME_ACROSS, _DUPLICATE = 0.5, 0.45, 0.6  # IoU of boxes that are one fish
_FULL_SUPPORT = 0.25  # votes for each cell of its box that a fish usually gets
_SUPPORT_POWER = 0.3
_NEARNESS_POWER = 1.5  # a cell knows best the side of the box that it is near
_TRUSTED = (10.0, 48.0, 300.0, 520.0)  # px of length over which trust in a level rises and falls
_INSIDE, _PART = 0.8, 0.6  # share of a box within a surer one, and the factor on its score then


def level_detections(votes: np.ndarray, stride: int) -> np.ndarray:
    """One row for each cluster of the rows of a level's cells, which are `stride` px apart."""
    votes = votes[(votes[:, SCORE] > _LOWEST) & (sides(votes) > 0).all(axis=1)]
    votes = votes[np.argsort(-votes[:, SCORE], kind="stable")[:_MOST_VOTES]]
    found = []
    for cluster in (votes[rows] for rows in _clusters(votes, _SAME_IN_LEVEL)):
        weights = cluster[:, SCORE] ** 2
        fish = np.average(cluster[:, : SCORE + 1], axis=0, weights=weights)
        inward = (np.tile(cluster[:, _CELL], 2) - fish[BOX]) * (1, 1, -1, -1)
        nearness = (inward.clip(0) + stride) ** -_NEARNESS_POWER
        fish[BOX] = np.average(cluster[:, BOX], axis=0, weights=weights[:, None] * nearness)
        support = len(cluster) / (_FULL_SUPPORT * sides(fish).prod() / stride**2)
        fish[SCORE] *= min(1.0, support) ** _SUPPORT_POWER
        found.append(fish)
    return np.reshape(found, (-1, SCORE + 1))


def fused_detections(levels: Sequence[np.ndarray], zooms: Sequence[float]) -> np.ndarray:
    """One row for each fish, surest first, from the levels' rows in the picture's pixels.

    Its score is the mean over the levels that show a fish of its size well, found there or not.
    """
    rows = np.concatenate(levels)
    level = np.repeat(np.arange(len(levels)), [len(each) for each in levels])
    trust = np.interp(np.outer(sides(rows).max(axis=1), zooms), _TRUSTED, (0.05, 1, 1, 0.05))
    weights = trust[np.arange(len(rows)), level] * rows[:, SCORE]
    order = np.argsort(-weights, kind="stable")
    found = []
    for members in (order[cluster] for cluster in _clusters(rows[order], _SAME_ACROSS)):
        best = members[np.unique(level[members], return_index=True)[1]]
        fish = np.average(rows[best], axis=0, weights=weights[best] ** 2)
        fish[SCORE] = weights[best].sum() / max(trust[members[0]].sum(), 0.5)
        found.append(fish)
    return _with_parts_lowered(np.reshape(found, (-1, SCORE + 1)))


def without_duplicates(rows: np.ndarray) -> np.ndarray:
    """The rows that non-maximum suppression keeps, surest first."""
    rows = rows[np.argsort(-rows[:, SCORE], kind="stable")]
    return rows[[cluster[0] for cluster in _clusters(rows, _DUPLICATE)]]


def _clusters(rows: np.ndarray, least_overlap: float) -> list[np.ndarray]:
    """Greedy non-maximum suppression of sorted rows: each kept row, then those it suppresses."""
    left = np.arange(len(rows))
    clusters: list[np.ndarray] = []
    while len(left) and len(clusters) < _MOST_FISH:
        near = overlaps(rows[left[0]], rows[left]) >= least_overlap
        near[0] = True  # even if it has no area
        clusters.append(left[near])
        left = left[~near]
    return clusters


def _with_parts_lowered(rows: np.ndarray) -> np.ndarray:
    """A box within a surer one is mostly a fin or a tail, and one around it a group of fish."""
    rows = rows[np.argsort(-rows[:, SCORE], kind="stable")]
    areas = sides(rows).prod(axis=1)
    nested = intersections(rows[:, None], rows) > _INSIDE * np.minimum.outer(areas, areas)
    rows[np.triu(nested, 1).any(axis=0), SCORE] *= _PART
    return rows[np.argsort(-rows[:, SCORE], kind="stable")]
