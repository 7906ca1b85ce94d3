"""Learning what tells a recording's fish apart, with no labels.

A tracklet shows how one fish's look varies; tracklets that differ by more than that show how fish
differ. The model is probabilistic linear discriminant analysis (Ioffe 2006): a fish has a true
look, and each of its tracklets is a noisy measurement of it.

Within one short tracklet a look varies less than it does across the tank. So the first model is
used to guess which tracklets are one fish, and the variation is learnt again from those.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.association.appearance.samples import AppearanceSamples, appearance_samples

# Assumptions.
OUTLIER_PROBABILITY = 0.002
"""Chance that a tracklet's looks are not its fish's, which bounds the evidence against a link."""
ROUNDS = 4
MAX_CLUSTERED = 400
JOIN_ODDS = -2.0
"""Log odds from which a tracklet is guessed to be a known fish; most fish have been seen before."""


@dataclass(frozen=True, eq=False)
class AppearanceModel:
    """Each tracklet's measured look, in a space where the true looks of fish are N(0, I).

    Attributes:
        mean: (T, D) the measurements. D is 0 where looks tell nothing.
        precision: (T, D) their inverse variances; 0 for a camera or flank that saw nothing.
    """

    mean: np.ndarray
    precision: np.ndarray

    @classmethod
    def measured(cls, sample_sets: list[AppearanceSamples], fish: np.ndarray) -> "AppearanceModel":
        """The looks in some channels, given a guess (T,) at each tracklet's fish."""
        parts = [np.zeros((2, len(fish), 0)), *(samples.measure(fish) for samples in sample_sets)]
        return cls(*np.concatenate(parts, axis=2))

    def log_ratio(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """ln p(looks | one fish) / p(looks | two fish) for tracklet numbers that broadcast."""
        total = np.zeros(np.broadcast_shapes(np.shape(first), np.shape(second)))
        for precision, weighted in zip(
            self.precision.T, (self.precision * self.mean).T, strict=True
        ):
            alone = log_likelihood(weighted, precision)
            both = log_likelihood(
                weighted[first] + weighted[second], precision[first] + precision[second]
            )
            total += both - (alone[first] + alone[second])
        return np.where(
            total == 0,
            0.0,
            np.logaddexp(total + np.log1p(-OUTLIER_PROBABILITY), np.log(OUTLIER_PROBABILITY)),
        )

    def joined(self, groups: np.ndarray) -> "AppearanceModel":
        """The looks of chains: `groups` (T,) numbers each tracklet's chain, or is -1 for none."""
        groups = np.asarray(groups)
        kept = groups >= 0
        precision, weighted = np.zeros((2, groups.max(initial=-1) + 1, self.mean.shape[1]))
        np.add.at(precision, groups[kept], self.precision[kept])
        np.add.at(weighted, groups[kept], (self.precision * self.mean)[kept])
        return AppearanceModel(weighted / np.maximum(precision, 1e-12), precision)


def log_likelihood(weighted: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Log marginal likelihood under a unit normal prior, less the terms that cancel in a ratio."""
    return 0.5 * (weighted**2 / (1 + precision) - np.log1p(precision))


def pooled_log_likelihood(information: np.ndarray) -> np.ndarray:
    """How well summed looks (..., 2, D), as pull and precision, fit one fish, in nats."""
    return log_likelihood(information[..., 0, :], information[..., 1, :]).sum(axis=-1)


def learn_appearance(views: dict[str, pd.DataFrame], count: int) -> AppearanceModel:
    """Learn the looks of `count` tracklets, each of which follows one fish only.

    Args:
        views: Per camera, detections with `frame`, `x`, `y`, `tracklet` (from 0, the same in all
            cameras, -1 for none) and, where known, `angle` and `APPEARANCE_COLUMNS`.
        count: The number of tracklets.
    """
    views = {name: rows[rows["tracklet"] >= 0] for name, rows in views.items()}
    sample_sets = list(appearance_samples(views))
    appearance = AppearanceModel.measured(sample_sets, np.arange(count))
    for _ in range(ROUNDS if appearance.mean.size else 0):
        appearance = AppearanceModel.measured(
            sample_sets, _cluster_tracklets(appearance, *_spans(views, count))
        )
    return appearance


def _spans(views: dict[str, pd.DataFrame], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each tracklet's first and last frame."""
    frames = pd.concat([rows[["tracklet", "frame"]] for rows in views.values()])
    spans = frames.groupby("tracklet")["frame"].agg(["min", "max"]).reindex(range(count))
    return spans["min"].to_numpy(), spans["max"].to_numpy()


def _cluster_tracklets(
    appearance: AppearanceModel, first: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """(T,) a guess at each tracklet's fish, as the number of the tracklet that founded it.

    From the best measured down, each joins the fish that it looks most like, unless that fish was
    elsewhere at the time.
    """
    precision, weighted = appearance.precision, appearance.precision * appearance.mean
    order = np.argsort(-np.log1p(precision).sum(axis=1), kind="stable")[:MAX_CLUSTERED]
    order = order[precision[order].any(axis=1)]
    fish, precision, seeds = np.arange(len(precision)), precision.copy(), order[:1]
    for done, new in enumerate(order[1:], 1):
        together = log_likelihood(
            weighted[seeds] + weighted[new], precision[seeds] + precision[new]
        )
        apart = log_likelihood(weighted[seeds], precision[seeds])
        odds = (together - apart - log_likelihood(weighted[new], precision[new])).sum(axis=1)
        placed = order[:done]
        busy = fish[placed[(first[placed] <= last[new]) & (last[placed] >= first[new])]]
        odds[np.isin(seeds, busy)] = -np.inf
        if odds.max() > JOIN_ODDS:
            fish[new] = seeds[odds.argmax()]
            weighted[fish[new]] += weighted[new]
            precision[fish[new]] += precision[new]
        else:
            seeds = np.append(seeds, new)
    return fish
