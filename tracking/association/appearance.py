"""Learning what tells a recording's fish apart, with no labels.

A tracklet shows how one fish's look varies; tracklets that differ by more than that show how fish
differ. The model is probabilistic linear discriminant analysis (Ioffe 2006): a fish has a true
look, and each of its tracklets is a noisy measurement of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.reid.looks import BODY, LOOK_COLUMNS, MARKS, SIDES

MIN_TRACKLETS = 4
MIN_SAMPLES = 6
"""Nothing is learnt from fewer tracklets than that with fewer looks than this (assumption)."""
LASTING_NOISE = 0.15
"""Share of a look's variance that no length of tracklet averages away (assumption)."""


@dataclass(frozen=True, eq=False)
class Appearance:
    """Each tracklet's measured look, in a space where the true looks of fish are N(0, I).

    Attributes:
        mean: (T, D) the measurements. D is 0 where looks tell nothing.
        precision: (T, D) their inverse variances; 0 for a camera or flank that saw nothing.
    """

    mean: np.ndarray
    precision: np.ndarray

    def log_ratio(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """ln p(looks | one fish) / p(looks | two fish) for tracklet numbers that broadcast."""
        total = np.zeros(np.broadcast_shapes(np.shape(first), np.shape(second)))
        for precision, pull in zip(self.precision.T, (self.precision * self.mean).T, strict=True):
            alone = _log_evidence(pull, precision)
            both = _log_evidence(pull[first] + pull[second], precision[first] + precision[second])
            total += both - (alone[first] + alone[second])
        return total

    def joined(self, groups: np.ndarray) -> "Appearance":
        """The looks of chains: `groups` (T,) numbers each tracklet's chain, or is -1 for none."""
        groups = np.asarray(groups)
        kept = groups >= 0
        precision, pull = np.zeros((2, groups.max(initial=-1) + 1, self.mean.shape[1]))
        np.add.at(precision, groups[kept], self.precision[kept])
        np.add.at(pull, groups[kept], (self.precision * self.mean)[kept])
        return Appearance(pull / np.maximum(precision, 1e-12), precision)


def _log_evidence(pull: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Log marginal likelihood under a unit normal prior, less the terms that cancel in a ratio."""
    return 0.5 * (pull**2 / (1 + precision) - np.log1p(precision))


def learn_appearance(views: dict[str, pd.DataFrame], count: int) -> Appearance:
    """Learn the looks of `count` tracklets, each of which follows one fish only.

    Args:
        views: Per camera, detections with `frame`, `x`, `y`, `tracklet` (from 0, the same in all
            cameras, -1 for none) and, where the detector gives them, `angle` and `LOOK_COLUMNS`.
        count: The number of tracklets.
    """
    parts = [(np.zeros((count, 0)), np.zeros((count, 0)))]
    for rows, looks in _channels(views):
        parts.append(_measure(looks, rows["tracklet"].to_numpy(), rows["frame"].to_numpy(), count))
    return Appearance(*(np.hstack(part) for part in zip(*parts, strict=True)))


def _channels(views: dict[str, pd.DataFrame]) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    for table in views.values():
        if not {"angle", *LOOK_COLUMNS} <= set(table.columns):
            continue
        rows = table[table["tracklet"] >= 0].sort_values(["tracklet", "frame"])
        looks = rows[LOOK_COLUMNS].to_numpy(float)
        heading = np.cos(np.radians(rows["angle"].to_numpy(float)))
        flanks = [(block, side * heading > 0) for block in (SIDES, MARKS) for side in (1, -1)]
        for block, seen in [(BODY, np.isfinite(heading)), *flanks]:
            seen = seen & np.isfinite(looks[:, block]).all(axis=1)
            if seen.sum() >= MIN_TRACKLETS * MIN_SAMPLES:
                yield rows[seen], _without_place(looks[seen, block], rows[seen])


def _without_place(looks: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    angle = np.radians(rows["angle"].to_numpy(float))
    x, y = ((v - v.mean()) / (v.std() + 1e-9) for v in rows[["x", "y"]].to_numpy(float).T)
    terms = [np.ones_like(x), x, y, x * x, x * y, y * y]
    terms += [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    design = np.column_stack(terms)
    rest = looks - design @ np.linalg.lstsq(design, looks, rcond=1e-6)[0]
    return np.clip(rest / (rest.std(axis=0) + 1e-4), -4, 4)


def _measure(
    looks: np.ndarray, tracklet: np.ndarray, frame: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    names, starts, sizes = np.unique(tracklet, return_index=True, return_counts=True)
    long = sizes >= MIN_SAMPLES
    if long.sum() < MIN_TRACKLETS:
        return np.zeros((count, 0)), np.zeros((count, 0))
    early = np.concatenate([s + np.arange(n // 2) for s, n in zip(starts, sizes, strict=True)])
    change = looks[early + np.repeat(sizes - sizes // 2, sizes // 2)] - looks[early]
    within = change.T @ change / (2 * len(change)) + 0.02 * np.eye(looks.shape[1])
    white = looks @ np.linalg.inv(np.linalg.cholesky(within)).T
    means = np.add.reduceat(white, starts) / sizes[:, None]
    span = frame[starts + sizes - 1] - frame[starts]
    noise = LASTING_NOISE + 1 / np.minimum(sizes, 1 + span / 30)
    weight = 1 / noise / (1 / noise).sum()
    spread, axes = np.linalg.eigh((means * weight[:, None]).T @ means)
    signal = spread - (weight @ noise) * (1 + np.sqrt(looks.shape[1] * (weight @ weight))) ** 2
    telling = signal > 0
    mean, precision = np.zeros((2, count, telling.sum()))
    mean[names] = means @ axes[:, telling] / np.sqrt(signal[telling])
    precision[names] = signal[telling] / noise[:, None]
    return mean, precision
