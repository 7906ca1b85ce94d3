"""Learns each fish's looks without labels, by turns with the assignment. Odds are in nats.

It starts from a second or two in which the tracks are surely right. Those teach it to correct the
tracks of twice as long, and so on, so that no fish's model is ever a blend of two.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from tracking.identities.assignment import assign_stretches
from tracking.identities.crossings import Crossings
from tracking.identities.discriminant import FOLDS, held_out_odds, standardised
from tracking.identities.samples import CropSamples

LEAST_INFORMATION = 0.2
"""The share of what there is to know of a fish's number that a crop must tell, on average, for its
camera to be used (an assumption)."""

# Assumptions.
_FIRST_SECONDS, _FIRST_SAMPLES = 1.0, 12  # the first part is this long, with so many of each fish
_SWAP_WEIGHT = 10.0  # e-folds of crops that an expected swap in the first part is as bad as
_LAST_ROUNDS = 4
_INDEPENDENT_SECONDS = 0.25  # between two crops that are misread independently
_MOST_INDEPENDENT = 12.0  # crops that a stretch is worth, however long: some errors last
_LEAST_TOTAL = 8.0  # of a camera's evidence for the assignment; less may be chance


class Looks(NamedTuple):
    """What the crops say.

    Attributes:
        evidence: (stretches, N) log likelihoods; all 0 if the fish cannot be told apart.
        recognised: The share of the best camera's crops that are given the right fish.
    """

    evidence: np.ndarray
    recognised: float | None


class _Camera:
    """One camera's crops, ready to be scored."""

    def __init__(self, samples: CropSamples, crossings: Crossings, fps: float) -> None:
        self.frame, self._count = samples.frame, len(crossings.ids)
        self._features, self._weight = standardised(samples.features)
        self.stretch = crossings.stretch_of(samples.frame, samples.id)
        apart = np.diff(np.unique(samples.frame)).min() / fps
        self.share = min(apart / _INDEPENDENT_SECONDS, 1.0)
        sizes = np.bincount(self.stretch)[self.stretch]
        self._worth = 1 / (1 / self.share + sizes / _MOST_INDEPENDENT)

    def odds(self, fish: np.ndarray, known: range, wanted: range) -> tuple[slice, np.ndarray]:
        """The crops of the frames `wanted` and their odds, learnt from the frames `known`."""
        first, low, high, last = np.searchsorted(
            self.frame, [wanted.start, known.start, known.stop, wanted.stop]
        ).tolist()
        rows, own = slice(first, last), slice(low - first, high - first)
        if high - low < FOLDS * self._count:
            return rows, np.zeros((last - first, self._count))
        given = (self._features[rows], self._weight[rows], fish[self.stretch[rows]])
        return rows, held_out_odds(*given, own, self._count)

    def add(self, evidence: np.ndarray, rows: slice, odds: np.ndarray) -> None:
        np.add.at(evidence, self.stretch[rows], odds * self._worth[rows, None])


def learn_looks(crossings: Crossings, cameras: Sequence[CropSamples], fps: float) -> Looks:
    """Weigh every stretch's crops, whose frames are on the clock of `crossings`."""
    count, fish = len(crossings.ids), crossings.track.copy()
    nothing = np.zeros((len(fish), count), np.float32)
    cameras = [each for each in cameras if len(each) >= 2 * FOLDS * count]
    if not cameras:
        return Looks(nothing, None)
    prepared = [_Camera(each, crossings, fps) for each in cameras]
    whole = range(min(c.frame[0] for c in prepared), max(c.frame[-1] for c in prepared) + 1)
    for known, wanted in _parts(_first_part(crossings, cameras, whole, fps), whole):
        evidence, scored = nothing.copy(), [c.odds(fish, known, wanted) for c in prepared]
        for camera, (rows, odds) in zip(prepared, scored, strict=True):
            camera.add(evidence, rows, odds)
        before, fish = fish, _assigned_within(wanted, crossings, evidence)
        if known == whole and all((before == fish)[c.stretch].all() for c in prepared):
            break
    evidence, recognised = nothing.copy(), 0.0
    for camera, (rows, odds) in zip(prepared, scored, strict=True):
        own = odds[np.arange(len(odds)), fish[camera.stretch]]
        recognised = max(recognised, float(np.mean(odds.argmax(axis=1) == fish[camera.stretch])))
        informative = own.mean() >= LEAST_INFORMATION * np.log(count)
        if informative and own.sum() * camera.share >= _LEAST_TOTAL:
            camera.add(evidence, rows, odds)
    return Looks(evidence, recognised)


def _first_part(
    crossings: Crossings, cameras: list[CropSamples], whole: range, fps: float
) -> range:
    """The frames with the most crops of every fish, and the least chance of a swap."""
    frame = np.concatenate([each.frame for each in cameras])
    track = np.searchsorted(crossings.ids, np.concatenate([each.id for each in cameras]))
    enough = len(whole) * _FIRST_SAMPLES * len(crossings.ids) / max(map(len, cameras))
    step = max(round(max(_FIRST_SECONDS * fps, enough) / FOLDS), 1)
    crops = np.zeros((len(whole) // step + 1, len(crossings.ids)))
    np.add.at(crops, ((frame - whole.start) // step, track), 1)
    at = np.clip((crossings.frame - whole.start) // step, 0, len(crops) - 1)
    swaps = np.bincount(at, expit(-crossings.odds), len(crops))
    crops, swaps = (FOLDS * uniform_filter1d(v, FOLDS, 0, mode="constant") for v in (crops, swaps))
    middle = int(np.argmax(np.log1p(np.abs(crops)).sum(axis=1) - _SWAP_WEIGHT * swaps))
    return _within(whole, whole.start + middle * step, FOLDS * step)


def _parts(known: range, whole: range) -> Iterator[tuple[range, range]]:
    """The frames to learn from and those to assign, round by round."""
    while known != whole:
        wanted = _within(whole, (known.start + known.stop) // 2, 2 * len(known))
        yield known, wanted
        known = wanted
    yield from [(whole, whole)] * _LAST_ROUNDS


def _within(whole: range, middle: int, length: int) -> range:
    start = max(min(middle - length // 2, whole.stop - length), whole.start)
    return range(start, min(start + length, whole.stop))


def _assigned_within(frames: range, crossings: Crossings, evidence: np.ndarray) -> np.ndarray:
    """Each stretch's fish, allowing for swaps in `frames`, where all the evidence lies."""
    count = len(crossings.ids)
    first, last = np.searchsorted(crossings.frame, [frames.start, frames.stop], "right").tolist()
    starts = crossings.stretch_of(np.full(count, frames.start), crossings.ids)
    part = crossings[np.arange(first, last)]
    own = assign_stretches(part, evidence[np.r_[starts, count + 2 * first : count + 2 * last]])
    swapped = np.zeros(len(crossings), bool)
    swapped[first:last] = part.swapped(own)
    return np.asarray(own[crossings.followed(swapped)])
