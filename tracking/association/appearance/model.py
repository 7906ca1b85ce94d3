"""Learns to tell a recording's fish apart without labels, by PLDA (Ioffe 2006). Odds are in nats.

In probabilistic linear discriminant analysis each fish has a latent descriptor, which each of its
tracklets measures with noise. Descriptors vary less within a short tracklet than across the tank,
so tracklets are clustered by a first model, and the within-fish variation is learnt again.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.association.appearance.samples import AppearanceSamples, appearance_samples

# Assumptions.
OUTLIER_PROBABILITY = 0.002
"""Chance that a tracklet shows another fish, which bounds the odds against a link."""
ROUNDS = 4
MAX_CLUSTERED = 400
JOIN_ODDS = -2.0
"""Log odds from which a tracklet joins a known fish; most fish have been seen before."""


@dataclass(frozen=True, eq=False)
class AppearanceModel:
    """Each tracklet's mean descriptor, in a space where those of the fish are N(0, I).

    Attributes:
        mean: (T, D) the measurements. D is 0 where appearance tells nothing.
        precision: (T, D) their inverse variances; 0 for a camera or flank that saw nothing.
    """

    mean: np.ndarray
    precision: np.ndarray

    @classmethod
    def measured(cls, sets: list[AppearanceSamples], fish: np.ndarray) -> "AppearanceModel":
        """The model of some samples, given an estimate (T,) of each tracklet's fish."""
        parts = [np.zeros((2, len(fish), 0)), *(samples.measure(fish) for samples in sets)]
        return cls(*np.concatenate(parts, axis=2))

    @property
    def information(self) -> np.ndarray:
        """(T, 2, D) the information form: precision-weighted mean and precision, which add."""
        return np.stack([self.precision * self.mean, self.precision], axis=1)

    def log_ratio(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """ln p(data | one fish) / p(data | two fish) for tracklet numbers that broadcast."""
        total = np.zeros(np.broadcast_shapes(np.shape(first), np.shape(second)))
        for precision, sums in zip(self.precision.T, (self.precision * self.mean).T, strict=True):
            alone = log_likelihood(sums, precision)
            both = log_likelihood(sums[first] + sums[second], precision[first] + precision[second])
            total += both - (alone[first] + alone[second])
        robust = np.logaddexp(total + np.log1p(-OUTLIER_PROBABILITY), np.log(OUTLIER_PROBABILITY))
        return np.where(total == 0, 0.0, robust)

    def joined(self, groups: np.ndarray) -> "AppearanceModel":
        """The model of chains: `groups` (T,) numbers each tracklet's chain, or is -1 for none."""
        groups = np.asarray(groups)
        pooled = np.zeros((groups.max(initial=-1) + 1, 2, self.mean.shape[1]))
        np.add.at(pooled, groups[groups >= 0], self.information[groups >= 0])
        sums, precision = pooled.swapaxes(0, 1)
        return AppearanceModel(sums / np.maximum(precision, 1e-12), precision)


def log_likelihood(sums: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Log marginal likelihood under a unit normal prior, less the terms that cancel in a ratio."""
    return 0.5 * (sums**2 / (1 + precision) - np.log1p(precision))


def pooled_log_likelihood(information: np.ndarray) -> np.ndarray:
    """How well pooled descriptors (..., 2, D), as weighted sum and precision, fit one fish."""
    return log_likelihood(information[..., 0, :], information[..., 1, :]).sum(axis=-1)


def learn_appearance(views: dict[str, pd.DataFrame], count: int) -> AppearanceModel:
    """Learn the appearance of `count` tracklets, each of which follows one fish only.

    Args:
        views: Per camera, detections with `frame`, `x`, `y`, `tracklet` (from 0, the same in all
            cameras, -1 for none) and, where known, `angle` and `APPEARANCE_COLUMNS`.
        count: The number of tracklets.
    """
    views = {name: rows[rows["tracklet"] >= 0] for name, rows in views.items()}
    sets = list(appearance_samples(views))
    appearance = AppearanceModel.measured(sets, np.arange(count))
    for _ in range(ROUNDS if appearance.mean.size else 0):
        clusters = _cluster_tracklets(appearance, *_spans(views, count))
        appearance = AppearanceModel.measured(sets, clusters)
    return appearance


def _spans(views: dict[str, pd.DataFrame], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each tracklet's first and last frame."""
    frames = pd.concat([rows[["tracklet", "frame"]] for rows in views.values()])
    spans = frames.groupby("tracklet")["frame"].agg(["min", "max"]).reindex(range(count))
    return spans["min"].to_numpy(), spans["max"].to_numpy()


def _cluster_tracklets(
    appearance: AppearanceModel, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """(T,) each tracklet's cluster, as the number of the cluster's first tracklet.

    From the best measured down, each joins the fish that it resembles most, unless that fish was
    elsewhere at the time.
    """
    precision, sums = appearance.precision, appearance.precision * appearance.mean
    order = np.argsort(-np.log1p(precision).sum(axis=1), kind="stable")[:MAX_CLUSTERED]
    order = order[precision[order].any(axis=1)]
    fish, precision, seeds = np.arange(len(precision)), precision.copy(), order[:1]
    for done, new in enumerate(order[1:], 1):
        together = log_likelihood(sums[seeds] + sums[new], precision[seeds] + precision[new])
        apart = log_likelihood(sums[seeds], precision[seeds])
        odds = (together - apart - log_likelihood(sums[new], precision[new])).sum(axis=1)
        placed = order[:done]
        busy = fish[placed[(first[placed] <= last[new]) & (last[placed] >= first[new])]]
        odds[np.isin(seeds, busy)] = -np.inf
        if odds.max() > JOIN_ODDS:
            fish[new] = seeds[odds.argmax()]
            sums[fish[new]] += sums[new]
            precision[fish[new]] += precision[new]
        else:
            seeds = np.append(seeds, new)
    return fish
