"""A query through the index against brute force, on synthetic sunfish.

    python benchmarks/reid_index.py --photos 1000

Brute force compares every descriptor with every other, photo by photo, and then weighs and verifies
the matches in the same way. It is timed on a few queries, and run on all that the index gets wrong:
those that it gets right bound the loss of rank-1 from above.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from synth.studies.reid.photo_set import photo_set
from tracking.reid.features import Features
from tracking.reid.index import NEIGHBOURS, UNRELATED, IndexMatcher
from tracking.reid.methods import choose_method
from tracking.reid.photo_features import describe_photos
from tracking.reid.photos import find_photos

ENCOUNTERS, TIMED = 4, 3


class BruteForce(IndexMatcher):
    """The default matcher, with an exact search in place of the inverted file."""

    def _weighted_matches(self, query: Features, own: int) -> tuple[np.ndarray, ...]:
        ours = query.descriptors.astype(np.float32)
        squares = np.full((len(ours), len(self._gallery)), np.inf, np.float32)
        nearest = np.zeros(squares.shape, int)
        for number, photo in enumerate(self._gallery):
            if number != own:
                theirs = photo.descriptors.astype(np.float32)
                nearness = ours @ theirs.T
                nearness -= (theirs**2).sum(axis=1) / 2
                nearest[:, number] = best = nearness.argmax(axis=1)
                squares[:, number] = (ours**2).sum(axis=1) - 2 * nearness[range(len(ours)), best]
        distances = np.sqrt(np.maximum(squares, 0)) / 512
        limit = np.minimum(np.partition(distances, NEIGHBOURS, axis=1)[:, [NEIGHBOURS]], UNRELATED)
        rows, photos = np.nonzero(distances < limit)
        weights = ((limit - distances) * query.weights[:, None])[rows, photos].astype(float)
        return np.column_stack([rows, nearest[rows, photos]]).astype(np.int32), photos, weights


def main(folder: Path, count: int) -> None:
    photo_set("sunfish", folder, identities=count // ENCOUNTERS, encounters=ENCOUNTERS, seed=2)
    method, photos = choose_method("default"), find_photos(folder)
    describe_photos(photos, method)
    start = time.process_time()
    described = describe_photos(photos, method)
    index = IndexMatcher(described.features)
    print(f"{count} photos; loading and indexing them takes {time.process_time() - start:.2f} s")
    exact, who = BruteForce(described.features), described.individuals

    def run(matcher: IndexMatcher, queries: np.ndarray) -> tuple[np.ndarray, float]:
        start = time.process_time()
        best = [matcher.compare(described.features[q], q).ranking.argmax() for q in queries]
        return who[best] == who[queries], (time.process_time() - start) / max(len(queries), 1)

    queries = np.arange(0, len(who), ENCOUNTERS)
    run(index, queries[:1])  # compiles
    (right, quick), (_, slow) = run(index, queries), run(exact, queries[:TIMED])
    rescued = run(exact, queries[~right])[0].sum()
    print(f"a query takes {quick:.3f} s, by brute force {slow:.2f} s: ratio {quick / slow:.3f}")
    print(f"rank-1 {right.mean():.3f} on {len(queries)}; loss at most {rescued / len(queries):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", type=int, default=200)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SHOAL_CACHE"] = scratch
        main(Path(scratch, "sunfish"), parser.parse_args().photos)
