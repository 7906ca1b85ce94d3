"""Similarity of true and predicted rows in the same frame, and their matching (Hungarian method).

Similarity runs from 0 to 1: the IoU of boxes, or a linear function of the distance of points.
Only pairs above 0 are kept, so memory grows with the rows and not with the square of the ids.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from tracking.tables import BOX_COLUMNS

EPSILON = float(np.finfo(float).eps)
MATCH_THRESHOLD = 0.5
"""The similarity from which a pair is a match for CLEAR and the identity metrics."""

_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Similarity:
    """How two rows are compared: `measure` maps their `columns`, (N, K) each, to 0..1."""

    columns: list[str]
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Row numbers in the truth and in the result, with similarity and frame, in frame order."""

    truth: np.ndarray
    result: np.ndarray
    similarity: np.ndarray
    frame: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Pairs":
        return Pairs(*(values[chosen] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.frame)

    def at_least(self, similarity: float) -> "Pairs":
        """Those that reach a threshold, with TrackEval's allowance for rounding."""
        return self[self.similarity >= similarity - EPSILON]


def box_intersection(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The areas that boxes, `left, top, width, height`, share, with broadcasting."""
    low = np.maximum(first[..., :2], second[..., :2])
    high = np.minimum(first[..., :2] + first[..., 2:], second[..., :2] + second[..., 2:])
    sides = np.maximum(high - low, 0)
    return sides[..., 0] * sides[..., 1]


def box_iou(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Intersection over union of (N, 4) boxes."""
    shared = box_intersection(first, second)
    union = first[:, 2] * first[:, 3] + second[:, 2] * second[:, 3] - shared
    return shared / np.maximum(union, EPSILON)


BOXES = Similarity(BOX_COLUMNS, box_iou)
"""The similarity of boxes: their IoU."""


def points_within(radius: float, columns: list[str]) -> Similarity:
    """TrackEval's similarity of points: 1 at no distance, a match at `radius`, 0 at twice that."""

    def measure(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        offset = first - second
        return 1 - np.sqrt(np.einsum("ij,ij->i", offset, offset)) / (2 * radius)

    return Similarity(columns, measure)


def same_frame(first: np.ndarray, second: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, a block at a time, the row numbers of all pairs of equal sorted frame numbers."""
    starts = np.searchsorted(second, first, "left")
    counts = np.searchsorted(second, first, "right") - starts
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for rows in np.split(np.arange(len(first)), cuts):
        count = counts[rows]
        before = np.cumsum(count) - count
        yield (
            np.repeat(rows, count),
            np.repeat(starts[rows] - before, count) + np.arange(count.sum()),
        )


def pair_up(truth: pd.DataFrame, result: pd.DataFrame, by: Similarity) -> Pairs:
    """All pairs with a similarity above 0. Both tables are sorted by frame."""
    frames = truth["frame"].to_numpy()
    ours, theirs = (
        np.ascontiguousarray(table[by.columns].to_numpy(float)) for table in (truth, result)
    )
    found = []
    for rows, columns in same_frame(frames, result["frame"].to_numpy()):
        similarity = by.measure(ours.take(rows, axis=0), theirs.take(columns, axis=0))
        alike = similarity > 0
        found.append((rows[alike], columns[alike], similarity[alike]))
    rows, columns, similarity = map(np.concatenate, zip(*found, strict=True))
    return Pairs(rows, columns, similarity, frames[rows])


def split_conflicts(pairs: Pairs) -> tuple[np.ndarray, list[np.ndarray]]:
    """A mask of the pairs whose two rows are in no other pair, and the rest by frame."""
    free = (np.bincount(pairs.truth)[pairs.truth] == 1) & (
        np.bincount(pairs.result)[pairs.result] == 1
    )
    rest = np.flatnonzero(~free)
    return free, np.split(rest, np.flatnonzero(np.diff(pairs.frame[rest])) + 1) if len(rest) else []


def optimal_assignment(pairs: Pairs, conflict: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The pairs of one frame's `conflict` that form the matching of greatest total weight."""
    rows, columns = pairs.truth[conflict], pairs.result[conflict]
    rows, columns = rows - rows.min(), columns - columns.min()
    gains = np.zeros((rows.max() + 1, columns.max() + 1))
    gains[rows, columns] = weights
    partner = np.full(len(gains), -1)
    assigned, partners = linear_sum_assignment(-gains)
    partner[assigned] = partners
    return conflict[partner[rows] == columns]


def best_matching(pairs: Pairs, weights: np.ndarray) -> Pairs:
    """In each frame, the one-to-one matching of greatest total weight."""
    chosen, rest = split_conflicts(pairs)
    for conflict in rest:
        chosen[optimal_assignment(pairs, conflict, weights[conflict])] = True
    return pairs[chosen]
