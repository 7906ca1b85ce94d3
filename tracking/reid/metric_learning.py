"""Plain and learned ways to compare whole-animal descriptors, after Karpova and Haurum (2018)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from tracking.reid.features import Comparison, Features

EXPLAINED_VARIANCE = 0.95
"""Share of the variance that principal components keep for the KISSME family."""
XQDA_RIDGE = 1e-3
"""Liao et al.'s (2015) regulariser for descriptors of unit length."""
LSSL_BALANCE = 1.5
"""The weight λ of difference against commonness (assumption)."""


@dataclass(frozen=True)
class Metric:
    """`embed` maps descriptors (N, D) to (N, E); `similarity` maps (A, E) and (B, E) to (A, B)."""

    embed: Callable[[np.ndarray], np.ndarray]
    similarity: Callable[[np.ndarray, np.ndarray], np.ndarray]


class DescriptorMatcher:
    """A gallery of one descriptor for each photo."""

    def __init__(self, metric: Metric, gallery: list[Features]) -> None:
        self._metric = metric
        descriptors = np.vstack([photo.descriptors for photo in gallery], dtype=float)
        self._gallery = metric.embed(descriptors)

    def compare(self, query: Features, own: int = -1) -> Comparison:
        """Rank and score are both the similarity, which is the negative of a distance."""
        embedded = self._metric.embed(query.descriptors.astype(float))
        similarity = self._metric.similarity(embedded, self._gallery)[0]
        return Comparison(similarity, similarity)


def kissme(samples: np.ndarray, labels: np.ndarray) -> Metric:
    """Köstinger et al. (2012): the likelihood ratio of two Gaussians of differences."""
    embed = _principal_components(samples, labels)
    similar, dissimilar = pair_covariances(embed(samples), labels)
    return _mahalanobis(embed, _inverse(similar) - _inverse(dissimilar))


def improved_kissme(samples: np.ndarray, labels: np.ndarray) -> Metric:
    """Yang et al. (2016): KISSME from similar pairs alone, which is LSSL's matrix B."""
    embed = _principal_components(samples, labels)
    return _mahalanobis(embed, _lssl_matrices(embed(samples), labels)[1])


def lssl(samples: np.ndarray, labels: np.ndarray) -> Metric:
    """Yang et al. (2016): mᵀAm − λ eᵀBe for the sum m and difference e of two unit vectors."""
    components = _principal_components(samples, labels)

    def embed(descriptors: np.ndarray) -> np.ndarray:
        return _unit(components(descriptors))

    a, b = _lssl_matrices(embed(samples), labels)
    own, cross = a - LSSL_BALANCE * b, a + LSSL_BALANCE * b

    def similarity(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        ours, theirs = (((rows @ own) * rows).sum(axis=1) for rows in (first, second))
        return ours[:, None] + theirs + 2 * first @ cross @ second.T

    return Metric(embed, similarity)


def xqda(samples: np.ndarray, labels: np.ndarray) -> Metric:
    """Liao et al. (2015): KISSME in the directions where dissimilar pairs differ the more."""
    basis = linalg.qr(samples.T, mode="economic")[0]
    similar, dissimilar = pair_covariances(_unit(samples) @ basis, labels)
    ratios, axes = linalg.eigh(dissimilar, similar + XQDA_RIDGE * np.eye(len(similar)))
    kept = (ratios > 1) | (ratios == ratios.max())
    # Along these axes the similar covariance is 1 and the dissimilar one is the ratio.
    projection = basis @ axes[:, kept] * np.sqrt(np.maximum(1 - 1 / ratios[kept], 1e-6))
    return _distance("sqeuclidean", lambda descriptors: _unit(descriptors) @ projection)


def null_space(samples: np.ndarray, labels: np.ndarray) -> Metric:
    """Zhang et al. (2016): the kernel subspace in which each known individual is one point."""
    distances = cdist(samples, samples)
    spread = 2 * distances.mean() ** 2 + 1e-12
    gram = np.exp(-(distances**2) / spread)
    centring = np.eye(len(samples)) - 1 / len(samples)
    variances, axes = linalg.eigh(centring @ gram @ centring)
    kept = variances > 1e-10 * variances.max()
    basis = centring @ axes[:, kept] / np.sqrt(variances[kept])
    within = _class_centred(gram @ basis, labels)
    projection = basis @ linalg.eigh(within.T @ within)[1][:, : labels.max()]

    def embed(descriptors: np.ndarray) -> np.ndarray:
        return np.exp(-cdist(descriptors, samples, "sqeuclidean") / spread) @ projection

    return _distance("euclidean", embed)


def pair_covariances(samples: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean of e eᵀ over the differences e of all similar pairs, and of all dissimilar pairs."""
    sizes, total = np.bincount(labels), len(samples)
    within, centred = _class_centred(samples, labels), samples - samples.mean(axis=0)
    similar = (within * sizes[labels, None]).T @ within
    pairs = (sizes * (sizes - 1)).sum() / 2
    dissimilar = total * centred.T @ centred - similar
    return similar / pairs, dissimilar / (total * (total - 1) / 2 - pairs)


def _lssl_matrices(samples: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A = Σ⁻¹ − Σₘ⁻¹ and B = Σₑ⁻¹ − Σ⁻¹, where Σ is the mean of Σₘ and Σₑ of similar pairs."""
    difference = pair_covariances(samples, labels)[0]
    partners = np.bincount(labels)[labels] - 1
    pooled = 2 * (samples * partners[:, None]).T @ samples / partners.sum()
    commonness = 2 * pooled - difference
    return _inverse(pooled) - _inverse(commonness), _inverse(difference) - _inverse(pooled)


def _principal_components(
    samples: np.ndarray, labels: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """At most half as many as similar pairs span, since their covariance must be inverted."""
    mean = samples.mean(axis=0)
    _, strengths, axes = linalg.svd(samples - mean, full_matrices=False)
    enough = np.searchsorted(np.cumsum(strengths**2), EXPLAINED_VARIANCE * (strengths**2).sum()) + 1
    axes = axes[: max(min(enough, (len(samples) - labels.max() - 1) // 2), 1)]
    return lambda descriptors: (descriptors - mean) @ axes.T


def _mahalanobis(embed: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray) -> Metric:
    """The squared distance under `matrix`, projected on the positive semi-definite cone."""
    weights, axes = linalg.eigh(matrix)
    projection = axes * np.sqrt(np.maximum(weights, 0))
    return _distance("sqeuclidean", lambda descriptors: embed(descriptors) @ projection)


def _class_centred(samples: np.ndarray, labels: np.ndarray) -> np.ndarray:
    members = labels == np.arange(labels.max() + 1)[:, None]
    return samples - (members @ samples / members.sum(axis=1, keepdims=True))[labels]


def _inverse(covariance: np.ndarray) -> np.ndarray:
    return linalg.inv(covariance + 1e-12 * np.eye(len(covariance)))


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)


def _distance(name: str, embed: Callable[[np.ndarray], np.ndarray]) -> Metric:
    """The metric whose similarity is minus scipy's distance of this name."""
    return Metric(embed, lambda first, second: -cdist(first, second, name))


PLAIN_METRICS = {
    "euclidean": _distance("euclidean", np.asarray),
    "manhattan": _distance("cityblock", np.asarray),
    "cosine": _distance("cosine", np.asarray),
}
LEARNED_METRICS: dict[str, Callable[[np.ndarray, np.ndarray], Metric]] = {
    "kissme": kissme,
    "ikissme": improved_kissme,
    "xqda": xqda,
    "lssl": lssl,
    "dns": null_space,
}
"""Each learns from descriptors (N, D) and their individuals (N,), numbered from 0 without gaps."""
