"""Brute-force matching of two photos at a time, as in the sunfish papers of Pedersen (2023).

Candidates are ranked by the number of matches that pass the ratio test. A pair is accepted if it
has enough of them and their homography is well conditioned.
"""

import math
from functools import partial

import cv2
import numpy as np

from tracking.kernels import fast_kernel
from tracking.reid.features import Comparison, Features, shortlist

RATIO = 0.8
"""Lowe's (2004) limit on the nearest distance over the second nearest."""
MAX_CONDITION = 1e5
"""The limit on a homography's condition number that served the paper best."""


class PairwiseMatcher:
    """Matches a query with each gallery photo in turn."""

    def __init__(self, gallery: list[Features], *, binary: bool = False) -> None:
        self._gallery, self._binary = gallery, binary

    def compare(self, query: Features, own: int = -1) -> Comparison:
        """The score is the number of matches, or 0 off the shortlist or if ill conditioned."""
        ours = query.descriptors.astype(np.float32)
        match = partial(ratio_matches, binary=self._binary)
        matches = [
            match(ours[:0] if number == own else ours, other.descriptors)
            for number, other in enumerate(self._gallery)
        ]
        counts = np.array([len(pairs) for pairs in matches], np.float32)
        best = {number: matches[number] for number in shortlist(counts)}
        score = np.zeros_like(counts)
        for number, pairs in best.items():
            points = query.points[pairs[:, 0]], self._gallery[number].points[pairs[:, 1]]
            if condition_number(fit_homography(*points)) <= MAX_CONDITION:
                score[number] = counts[number]
        return Comparison(counts, score, best)


def ratio_matches(ours: np.ndarray, theirs: np.ndarray, *, binary: bool = False) -> np.ndarray:
    """(K, 2) rows of `ours` (N, D) and their nearest in `theirs` that pass the ratio test.

    Distances are Euclidean, or Hamming's if the values are `binary`.
    """
    if len(theirs) < 2:
        return np.zeros((0, 2), np.int32)
    ours, theirs = np.asarray(ours, np.float32), np.asarray(theirs, np.float32)
    our_squares, their_squares = (np.einsum("ij,ij->i", rows, rows) for rows in (ours, theirs))
    return _ratio_test(ours @ theirs.T, our_squares, their_squares, RATIO if binary else RATIO**2)


@fast_kernel
def _ratio_test(
    products: np.ndarray, ours: np.ndarray, theirs: np.ndarray, limit: float
) -> np.ndarray:
    """Lowe's test on squared distances |a|² + |b|² − 2 a·b, given those three terms."""
    pairs, count = np.empty((len(ours), 2), np.int32), 0
    for row in range(len(ours)):
        first = second = np.float32(np.inf)
        nearest = 0
        for column in range(len(theirs)):
            distance = theirs[column] - np.float32(2) * products[row, column]
            if distance < second:
                if distance < first:
                    first, second, nearest = distance, first, column
                else:
                    second = distance
        if first + ours[row] < limit * (second + ours[row]):
            pairs[count, 0], pairs[count, 1] = row, nearest
            count += 1
    return pairs[:count].copy()


def fit_homography(source: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """The (3, 3) homography of most of the matched (K, 2) points; None if there is none."""
    if len(source) < 4:
        return None
    return cv2.findHomography(source, target, cv2.RANSAC, 5.0, maxIters=500)[0]


def condition_number(homography: np.ndarray | None) -> float:
    """Largest over smallest singular value (the paper's equation H.7); infinite for None."""
    if homography is None or not np.isfinite(homography).all():
        return math.inf
    return float(np.linalg.cond(homography))
