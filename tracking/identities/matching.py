"""Finds the fish of an earlier recording among those of this one, by their crops."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from tracking.identities.discriminant import Scatter, standardised
from tracking.identities.samples import CropSamples

LEAST_AGREEMENT = 0.4
"""Below this a match is doubtful. Most unrelated fish stay below it (an assumption)."""


def match_fish(
    cameras: Sequence[tuple[CropSamples, CropSamples]], ids: np.ndarray, earlier: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each of `ids`, its id among `earlier` or 0, and how well the two agree.

    A fish is described by how it differs from the others of its recording, which a change of
    light leaves much as it was. A match's agreement is the cosine between the fish's difference
    from another now and then, for the other with which that is least.

    Args:
        cameras: Each one's crops of this recording and of the earlier.
    """
    count, total = len(ids), len(ids) + len(earlier)
    products = np.zeros((total, total))
    for now, then in cameras:
        features, weight = standardised(np.concatenate([now.features, then.features]))
        fish = np.r_[np.searchsorted(ids, now.id), count + np.searchsorted(earlier, then.id)]
        for own in (slice(len(now)), slice(len(now), None)):
            features[own] -= np.average(features[own], axis=0, weights=weight[own])
        means, whitened = Scatter.of(features, weight, fish, total).whitened_means()
        products += means @ whitened.T
    new, old = linear_sum_assignment(
        np.diag(products)[:count, None] + np.diag(products)[count:] - 2 * products[:count, count:]
    )

    def between_differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        own = products[np.ix_(first, second)]
        return np.asarray(np.diag(own)[:, None] + np.diag(own) - own - own.T)

    lengths = between_differences(new, new) * between_differences(count + old, count + old)
    cosines = between_differences(new, count + old) / np.sqrt(np.maximum(lengths, 1e-12))
    numbers, agreement = np.zeros(count, np.int64), np.zeros(count)
    numbers[new], agreement[new] = earlier[old], (cosines + np.eye(len(new))).min(axis=1)
    return numbers, agreement
