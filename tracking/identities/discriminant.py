"""Tells one camera's crops apart by linear discriminant analysis. Odds are in nats.

No crop is scored by a model that was fitted to it, or to others of its part of the recording.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize_scalar
from scipy.special import softmax

# Assumptions.
FOLDS = 4
_SHRINKAGE = 0.2  # share of the mean variance that is added to each
_PRIOR_SAMPLES = 1.0  # at the mean of all fish, which each fish is taken to have
_OUTLIERS = 0.01  # share of the crops that show some other fish
_MOST_FITTED = 6000  # crops from which outliers and the temperature are found


class Scatter(NamedTuple):
    """Weighted sums over crops, which add: per fish of 1 and of the features, and of their outer
    products."""

    counts: np.ndarray
    sums: np.ndarray
    products: np.ndarray

    @classmethod
    def of(
        cls, features: np.ndarray, weight: np.ndarray, fish: np.ndarray, count: int
    ) -> "Scatter":
        member = (fish == np.arange(count)[:, None]) * weight
        rooted = features * np.sqrt(weight)[:, None]
        return cls(member.sum(axis=1), member @ features, rooted.T @ rooted)

    def whitened_means(self) -> tuple[np.ndarray, np.ndarray]:
        """Each fish's mean in the same light, and that times the inverse covariance within fish."""
        means = self.sums / (self.counts[:, None] + _PRIOR_SAMPLES)
        within = _shrunk((self.products - means.T @ self.sums) / max(self.counts.sum(), 1))
        # The last feature is the light, which changes a crop but says nothing of who is in it.
        means = means - means[:, -1:] * (within[-1] / within[-1, -1])
        return means, cho_solve(cho_factor(within, check_finite=False), means.T).T

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(crops, fish) log likelihoods, up to a constant in each row."""
        means, whitened = self.whitened_means()
        return np.asarray(features @ whitened.T.astype(np.float32) - (means * whitened).sum(1) / 2)


def standardised(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centred features, and a weight up to 1 that is low for a crop unlike any fish's."""
    values = features.astype(np.float32)
    some = values[:: len(values) // _MOST_FITTED + 1]
    values -= some.mean(axis=0)
    values /= max(float(some[:, :-1].std()), 1e-6)
    values[:, -1] /= max(float(some[:, -1].std()), 0.01)
    factor = np.linalg.cholesky(_shrunk(some.T @ some / len(some))).astype(np.float32)
    whiten = solve_triangular(factor, np.eye(len(factor), dtype=np.float32), lower=True).T
    parts = np.array_split(values, len(values) // _MOST_FITTED + 1)
    distance = np.concatenate([np.square(part @ whiten).sum(axis=1) for part in parts]) + 1e-6
    return values, np.minimum(np.median(distance) / distance, 1) ** 2


def held_out_odds(
    features: np.ndarray, weight: np.ndarray, fish: np.ndarray, known: slice, count: int
) -> np.ndarray:
    """(crops, fish) the log of each fish's probability over that of a guess.

    The crops are in order of time, and those of `known` have the right `fish`, or mostly so.
    """
    edges = np.linspace(known.start, known.stop, FOLDS + 1).astype(int)
    folds = list(map(slice, edges[:-1], edges[1:]))
    parts = [Scatter.of(features[fold], weight[fold], fish[fold], count) for fold in folds]
    whole = Scatter(*(np.sum(each, axis=0, dtype=float) for each in zip(*parts, strict=True)))
    scores = whole.scores(features)
    for fold, part in zip(folds, parts, strict=True):
        scores[fold] = Scatter(*map(np.subtract, whole, part)).scores(features[fold])
    scores *= np.sqrt(weight)[:, None]
    some = slice(known.start, known.stop, (known.stop - known.start) // _MOST_FITTED + 1)

    def loss(log_sharpness: float) -> float:
        odds = _odds(scores[some] * np.exp(log_sharpness))
        return -float(np.take_along_axis(odds, fish[some, None], axis=1).sum())

    best = minimize_scalar(loss, bounds=(-9, 0), method="bounded", options={"xatol": 0.05})
    return _odds(scores * np.exp(best.x))


def _odds(scores: np.ndarray) -> np.ndarray:
    return np.log((1 - _OUTLIERS) * scores.shape[1] * softmax(scores, axis=1) + _OUTLIERS)


def _shrunk(covariance: np.ndarray) -> np.ndarray:
    variance = np.diag(covariance)
    return covariance + np.eye(len(variance)) * (_SHRINKAGE * variance[:-1].mean() + 1e-6)
