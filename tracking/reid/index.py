"""The default matcher: LNBNN scoring of all of a gallery's keypoints, then spatial verification.

Each of the query's keypoints looks up its nearest keypoint in each of a few photos, through an
inverted file. A match weighs as much as it is nearer than that of the next photo after them (local
naive Bayes nearest neighbour; McCann and Lowe 2012, and HotSpotter, Crall et al. 2013), so what
many photos share, such as an eye or a floor, weighs nothing. A photo's score is the weight of the
matches that agree on one view of the animal.
"""

from dataclasses import replace

import numpy as np

from tracking.kernels import fast_kernel
from tracking.reid.asift import describe_views
from tracking.reid.features import Comparison, Features, shortlist
from tracking.reid.verification import surrounding_keypoints, verify
from tracking.reid.vocabulary import WORDS, nearest_words

NEIGHBOURS = 12
"""In how many photos a keypoint finds a match."""
PROBES = (6, 48)
SCANNED = 2000
"""A keypoint searches enough cells to meet about this many others, within the range `PROBES`."""
UNRELATED = 0.45
"""Distance between unit descriptors at which a match weighs nothing, whatever the gallery."""

_NORM = 512.0  # of a stored descriptor


def describe_for_index(image: np.ndarray, mask: np.ndarray | None) -> Features:
    """`describe_views`, with each descriptor's cell."""
    found = describe_views(image, mask)
    return replace(found, words=nearest_words(found.descriptors, 1)[:, 0])


class IndexMatcher:
    """A gallery's descriptors, sorted by cell."""

    def __init__(self, gallery: list[Features]) -> None:
        self._gallery = gallery
        sizes = [len(photo.words) for photo in gallery]
        words = np.concatenate([photo.words for photo in gallery])
        order = np.argsort(words, kind="stable")
        self._starts = np.concatenate([[0], np.bincount(words, minlength=WORDS).cumsum()])
        self._descriptors = np.concatenate([photo.descriptors for photo in gallery]).take(order, 0)
        self._owners = np.repeat(np.arange(len(gallery), dtype=np.int32), sizes)[order]
        self._keypoints = np.concatenate([np.arange(n, dtype=np.int32) for n in sizes])[order]
        self._probes = int(np.clip(SCANNED * WORDS / max(len(words), 1), *PROBES))

    def compare(self, query: Features, own: int = -1) -> Comparison:
        """Rank and score are both the weight of the verified matches."""
        pairs, owners, weights = self._weighted_matches(query, own)
        order = np.lexsort((-weights, owners))
        pairs, weights = pairs[order], weights[order]
        ends = np.bincount(owners, minlength=len(self._gallery)).cumsum()
        score, verified = np.zeros(len(self._gallery), np.float32), {}
        around = surrounding_keypoints(query)
        for number in np.unique(owners):
            span = slice(ends[number - 1] if number else 0, ends[number])
            score[number], agreeing = verify(
                query, self._gallery[number], pairs[span], weights[span], around
            )
            verified[number] = pairs[span][agreeing]
        return Comparison(score, score, {number: verified[number] for number in shortlist(score)})

    def _weighted_matches(self, query: Features, own: int) -> tuple[np.ndarray, ...]:
        """Candidate matches: keypoint numbers (M, 2), ours then theirs; their photo; weight."""
        cells = nearest_words(query.descriptors, self._probes).ravel()
        visits = np.argsort(cells, kind="stable")  # cell by cell, which keeps each in the cache
        squares = np.full((len(query.words), NEIGHBOURS + 1), (UNRELATED * _NORM) ** 2, np.int32)
        found = np.full(squares.shape, -1, np.int32)
        spans = np.column_stack([self._starts[cells[visits]], self._starts[cells[visits] + 1]])
        index = (self._descriptors, self._owners)
        _search(query.descriptors, visits // self._probes, spans, *index, own, squares, found)
        distances = np.sqrt(squares) / _NORM
        weights = (distances[:, -1:] - distances) * query.weights[:, None]
        ours, ranks = np.nonzero(weights > 0)
        places = found[ours, ranks]
        pairs = np.column_stack([ours.astype(np.int32), self._keypoints[places]])
        return pairs, self._owners[places], weights[ours, ranks]


@fast_kernel
def _search(
    queries: np.ndarray,
    rows: np.ndarray,
    spans: np.ndarray,
    descriptors: np.ndarray,
    owners: np.ndarray,
    own: int,
    squares: np.ndarray,
    found: np.ndarray,
) -> None:
    """Compare query `rows[v]` with the index's places `spans[v]`, for each visit v.

    `squares` and `found` (N, K) keep the smallest squared distances in order, one per photo.
    """
    last = squares.shape[1] - 1
    for visit in range(len(rows)):
        row = rows[visit]
        query = queries[row]
        for place in range(spans[visit, 0], spans[visit, 1]):
            other = descriptors[place]
            square = np.int32(0)
            for axis in range(len(query)):
                step = np.int16(np.int16(query[axis]) - np.int16(other[axis]))
                square = np.int32(square + np.int32(step) * np.int32(step))
            if square >= squares[row, last] or owners[place] == own:
                continue
            slot = 0
            while slot < last and found[row, slot] >= 0:
                if owners[found[row, slot]] == owners[place]:
                    break
                slot += 1
            if square < squares[row, slot]:
                while slot > 0 and squares[row, slot - 1] > square:
                    squares[row, slot] = squares[row, slot - 1]
                    found[row, slot] = found[row, slot - 1]
                    slot -= 1
                squares[row, slot], found[row, slot] = square, place
