"""Scores of re-identification, as fractions: CMC, mean average precision, and precision-recall."""

from dataclasses import dataclass

import numpy as np

TARGET_PRECISION = 0.98
"""The precision at which the sunfish paper of Pedersen (2023) quotes its recall."""


@dataclass(frozen=True, eq=False)
class Retrieval:
    """The outcome for each of Q queries; NaN for one whose individual is not in the gallery.

    Attributes:
        first_hit: (Q,) rank, from 1, of the best photo of the right individual.
        average_precision: (Q,).
    """

    first_hit: np.ndarray
    average_precision: np.ndarray

    @property
    def queries(self) -> int:
        """How many queries have a right answer."""
        return int(np.isfinite(self.first_hit).sum())

    @property
    def mean_average_precision(self) -> float:
        """NaN if no query has a right answer."""
        return float(np.nanmean(self.average_precision)) if self.queries else np.nan

    def cmc(self, rank: int) -> float:
        """The cumulative match characteristic: the share of queries answered by this rank."""
        return float((self.first_hit <= rank).sum() / self.queries) if self.queries else np.nan


def retrieval(ranking: np.ndarray, same: np.ndarray, counted: np.ndarray) -> Retrieval:
    """Score (Q, G) similarities against (Q, G) truth, over the pairs that are `counted`.

    In a tie the wrong photo comes first, so the order of the files earns nothing.
    """
    first_hit, average_precision = np.full((2, len(ranking)), np.nan)
    for query, kept in enumerate(counted):
        right = same[query, kept]
        ranks = np.flatnonzero(right[np.lexsort((right, -ranking[query, kept]))]) + 1
        if len(ranks):
            first_hit[query] = ranks[0]
            average_precision[query] = np.mean(np.arange(1, len(ranks) + 1) / ranks)
    return Retrieval(first_hit, average_precision)


@dataclass(frozen=True, eq=False)
class Decisions:
    """Precision and recall of saying yes to the pairs that reach each falling threshold."""

    thresholds: np.ndarray
    precision: np.ndarray
    recall: np.ndarray

    def at(self, threshold: float) -> tuple[float, float]:
        """Precision and recall at any threshold; precision is NaN if no pair reaches it."""
        reached = np.flatnonzero(self.thresholds >= threshold)
        if not len(reached):
            return np.nan, 0.0
        return float(self.precision[reached[-1]]), float(self.recall[reached[-1]])

    def threshold_for(self, precision: float = TARGET_PRECISION) -> float:
        """The threshold with the most recall at this precision; infinite if none reaches it."""
        good = np.flatnonzero(self.precision >= precision)
        return float(self.thresholds[good[self.recall[good].argmax()]]) if len(good) else np.inf


def decisions(scores: np.ndarray, same: np.ndarray) -> Decisions:
    """The precision-recall curve of (P,) pairs' scores against their truth."""
    order = np.argsort(-scores, kind="stable")
    scores, hits = scores[order], same[order].cumsum()
    ends = np.flatnonzero(np.diff(scores, append=-np.inf))
    return Decisions(scores[ends], hits[ends] / (ends + 1), hits[ends] / max(same.sum(), 1))
