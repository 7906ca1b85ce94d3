"""Descriptors of one camera and flank, reduced to what tells fish apart.

Place and heading are regressed out, the rest is whitened, and directions of noise are dropped.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import sparse

from tracking.detections import APPEARANCE_COLUMNS
from tracking.linking.min_cost_flow import ranks
from tracking.reid.appearance_descriptor import BODY, KEYPOINTS, SIDES

# All are assumptions, checked for calibration by benchmarks/appearance.py.
LASTING_NOISE = 0.35
"""Share of a descriptor's variance that no length of tracklet averages away."""
DRIFT, OUTLIER_NOISE = 0.005, 0.25
"""Further noise, as a share of the variance among fish: for light that the covariates do not
explain, and for a lone sample that may be another fish's. The second falls as 1 / samples²."""
DECORRELATION_FRAMES = 20.0
"""Frames after which a descriptor is an independent sample."""
PAIRS_PER_VALUE = 3
"""Nothing is learnt from fewer pairs of samples than this for each dimension."""
MOST_PAIRS = 4000
STUDENT_DOF = 4.0
"""Degrees of freedom of the Student's t by which outliers, as in a turn, count less."""
SHRINKAGE = 0.03
"""Share of each value's own variance added to the covariance, which keeps its inverse tame."""
SLOPE_PRIOR = 1.0
"""Ridge on the slopes, in pairs of samples."""


@dataclass(frozen=True, eq=False)
class AppearanceSamples:
    """N descriptors in order of tracklet and frame.

    Attributes:
        descriptors: (N, K).
        covariates: (N, M) functions of place and heading, on which light and size depend.
        tracklet, frame: (N,).
    """

    descriptors: np.ndarray
    covariates: np.ndarray
    tracklet: np.ndarray
    frame: np.ndarray

    def measure(self, fish: np.ndarray) -> np.ndarray:
        """(2, T, D) `AppearanceModel`'s mean and precision, given each tracklet's fish (T,)."""
        first, second = _pairs(fish[self.tracklet])
        if len(first) < PAIRS_PER_VALUE * self.descriptors.shape[1]:
            return np.zeros((2, len(fish), 0))
        change, move = (each[first] - each[second] for each in (self.descriptors, self.covariates))
        slopes, whiten = _variation(change, move)
        names, starts, sizes = np.unique(self.tracklet, return_index=True, return_counts=True)
        means, weight = _robust_means((self.descriptors - self.covariates @ slopes) @ whiten, sizes)
        span = self.frame[starts + sizes - 1] - self.frame[starts]
        noise = LASTING_NOISE + 1 / (weight * np.minimum(sizes, 1 + span / DECORRELATION_FRAMES))
        # Fitted on few pairs, the whitening flatters: the inverse Wishart's mean says by how much.
        noise *= len(first) / (len(first) - 2 * self.descriptors.shape[1])
        share = 1 / noise / (1 / noise).sum()
        means -= share @ means
        spread, axes = np.linalg.eigh((means * share[:, None]).T @ means)
        # Noise alone spreads up to the Marchenko–Pastur edge; what is below it tells nothing.
        edge = (share @ noise) * (1 + np.sqrt(self.descriptors.shape[1] * (share @ share))) ** 2
        signal, axes = spread[spread > edge] - edge, axes[:, spread > edge]
        variance = noise[:, None] / signal + (DRIFT + OUTLIER_NOISE / sizes**2)[:, None]
        measured = np.zeros((2, len(fish), len(signal)))
        measured[:, names] = means @ axes / np.sqrt(signal), 1 / variance
        return measured


def appearance_samples(views: dict[str, pd.DataFrame]) -> Iterator[AppearanceSamples]:
    """For each camera, the body from either side, and the sides and keypoints of each flank.

    A fish that heads right in a side view shows its right flank. From above, the split is needless
    and harmless.
    """
    for name, table in views.items():
        if not {"angle", *APPEARANCE_COLUMNS} <= set(table.columns):
            continue
        rows = table.dropna(subset=["angle", APPEARANCE_COLUMNS[0]])
        rows = rows.sort_values(["tracklet", "frame"])
        if rows.empty:
            continue
        others = [other for key, other in views.items() if key != name]
        values, covariates = rows[APPEARANCE_COLUMNS].to_numpy(float), _covariates(rows, others[:1])
        tracklet, frame = rows["tracklet"].to_numpy(int), rows["frame"].to_numpy(int)
        right = np.cos(np.radians(rows["angle"].to_numpy(float))) > 0
        flanks = [(block, side) for block in (SIDES, KEYPOINTS) for side in (right, ~right)]
        for block, side in [(BODY, True), *flanks]:
            seen = side & np.isfinite(values[:, block]).all(axis=1)
            yield AppearanceSamples(
                values[seen, block], covariates[seen], tracklet[seen], frame[seen]
            )


def _covariates(rows: pd.DataFrame, others: list[pd.DataFrame]) -> np.ndarray:
    """A quadratic in the fish's place, which a second camera gives depth to, and its heading."""
    places = [rows[["x", "y"]]]
    for other in others:
        there = other.groupby(["tracklet", "frame"])[["x", "y"]].mean()
        there = there.reindex(pd.MultiIndex.from_frame(rows[["tracklet", "frame"]]))
        places.append(there.groupby("tracklet").ffill().groupby("tracklet").bfill())
    axes = [((axis - axis.mean()) / axis.std()).fillna(0) for p in places for _, axis in p.items()]
    terms = [axis.to_numpy(float) for axis in axes]
    terms += [a * b / 2 for a, b in combinations_with_replacement(terms, 2)]
    angle = np.radians(rows["angle"].to_numpy(float))
    return np.column_stack(terms + [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)])


def _pairs(fish: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample, and that of the same fish half of its samples further on, cyclically."""
    order = np.argsort(fish, kind="stable")
    _, starts, sizes = np.unique(fish[order], return_index=True, return_counts=True)
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    partner: np.ndarray = start + (ranks(sizes) + size // 2) % size
    kept = np.flatnonzero(size > 1)
    kept = kept[:: len(kept) // MOST_PAIRS + 1]
    return order[kept], order[partner[kept]]


def _variation(change: np.ndarray, move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From changes of one fish's descriptor (P, K) and covariates (P, M): the regression's
    slopes (M, K), and the matrix (K, K) that whitens its residuals."""
    weight = np.ones(len(change))
    for _ in range(3):
        weighted = move.T * weight
        gram = weighted @ move + SLOPE_PRIOR * np.eye(move.shape[1])
        slopes = np.linalg.solve(gram, weighted @ change)
        rest = change - move @ slopes
        within = (rest.T * weight) @ rest / (2 * weight.sum())
        within += np.diag(SHRINKAGE * np.diag(within) + 1e-8)
        whiten = np.linalg.inv(np.linalg.cholesky(within)).T
        weight = _student_weight(rest @ whiten / np.sqrt(2))
    return slopes, whiten


def _robust_means(white: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each run of `sizes` samples, and their mean weight, at most 1."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    runs = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    weight = typical = _typicality(white)
    for _ in range(3):
        means = runs @ (white * weight[:, None]) / (runs @ weight)[:, None]
        weight = np.minimum(_student_weight(white - means[owner]), typical)
    return means, runs @ weight / sizes


def _typicality(white: np.ndarray) -> np.ndarray:
    """Weights up to 1 that are low for a sample unlike any fish's, such as that of two fish."""
    centred = white - white.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred / len(white))
    return np.minimum(_student_weight(centred @ axes / np.sqrt(np.maximum(spread, 1))), 1)


def _student_weight(white: np.ndarray) -> np.ndarray:
    """The weight of each row in a multivariate Student's t (Lange, Little and Taylor 1989)."""
    return (STUDENT_DOF + white.shape[1]) / (STUDENT_DOF + np.square(white).sum(axis=1))
