"""The moments at which two tracks may have exchanged their fish, and the stretches between them.

Odds are in nats, and distances in body lengths.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from tracking.tables import SOURCES

MAX_ODDS = 10.0
"""Against a swap, beyond which a meeting is no crossing (an assumption)."""
WEIGHTS = (5.2, 0.42, 0.1, 3.5)
"""The log odds against a swap are a constant, plus these weights on `Motion.terms`. They are a
logistic regression on swaps in one camera, as in `benchmarks/identities.py --prior`."""

# Assumptions.
_APART_SECONDS = 0.3  # between two crossings of one pair
_SIDE_SECONDS = 0.035  # left out on either side of a crossing, where a head may slide across
_VELOCITY_SECONDS = 0.1
_CARRY_SECONDS = 0.3  # for which a fish keeps its velocity
_LEAST_SPREAD, _MOST_SPREAD = 0.04, 5.0
_DOF = 3.0  # of Student's t: fish dart
_REACH = 2.0  # beyond their own jumps, within which two tracks are compared
_NEAR_ODDS = 2.0  # frames with odds within this of a crossing's own belong to it


@dataclass(frozen=True, eq=False)
class Crossings:
    """K crossings of N tracks, in order of time, which cut them into N + 2K stretches.

    Stretch n starts track n, and stretches N + 2k and N + 2k + 1 follow crossing k on its two
    tracks. If they are swapped, the fish that came on either track leaves on the other.

    Attributes:
        ids: (N,) of the tracks, rising.
        pair: (K, 2) places in `ids`.
        frame: (K,) the first frame after each crossing.
        span: (K, 2) its first and last frame.
        odds: (K,) the log odds against a swap, by motion alone.
    """

    ids: np.ndarray
    pair: np.ndarray
    frame: np.ndarray
    span: np.ndarray
    odds: np.ndarray

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, kept: np.ndarray) -> "Crossings":
        arrays = (self.pair, self.frame, self.span, self.odds)
        return Crossings(self.ids, *(array[kept] for array in arrays))

    @cached_property
    def track(self) -> np.ndarray:
        """(N + 2K,) each stretch's place in `ids`."""
        return np.r_[np.arange(len(self.ids)), self.pair.ravel()]

    @cached_property
    def before(self) -> np.ndarray:
        """(K, 2) the stretches that end at each crossing."""
        order = np.argsort(self.track, kind="stable")
        previous = np.empty_like(order)
        previous[order] = np.roll(order, 1)
        return previous[len(self.ids) :].reshape(-1, 2)

    def stretch_of(self, frame: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """The stretch of each row of a table, whose ids must be among `ids`."""
        order = np.argsort(self.track, kind="stable")
        starts = np.r_[np.full(len(self.ids), -(2**31)), self.frame.repeat(2)]
        keys = (self.track.astype(np.int64) << 33) + starts
        wanted = (np.searchsorted(self.ids, ids).astype(np.int64) << 33) + frame
        return order[np.searchsorted(keys[order], wanted, "right") - 1]

    def ids_after(self, numbers: np.ndarray, frame: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """The ids of some rows once the stretches have these `numbers`. Other tracks' stay."""
        own, changed = np.isin(ids, self.ids), ids.copy()
        changed[own] = numbers[self.stretch_of(frame[own], ids[own])]
        return changed

    def swapped(self, fish: np.ndarray) -> np.ndarray:
        """(K,) which crossings are swaps, given each stretch's fish."""
        return np.asarray(fish[self.before[:, 0]] != fish[len(self.ids) :: 2])

    def followed(self, swapped: np.ndarray) -> np.ndarray:
        """Each stretch's fish, numbered by the track on which it starts, given the swaps."""
        held = list(range(len(self.ids)))
        fish = held.copy()
        for (a, b), swap in zip(self.pair.tolist(), swapped.tolist(), strict=True):
            if swap:
                held[a], held[b] = held[b], held[a]
            fish += held[a], held[b]
        return np.array(fish)

    def renumbered(self, fish: np.ndarray, numbers: np.ndarray) -> "Crossings":
        """The same crossings and stretches, of the tracks that give fish f the id `numbers[f]`.

        The first N stretches are then in the order of the new ids.
        """
        ids = np.sort(numbers)
        pair = np.searchsorted(ids, numbers)[fish[len(ids) :]].reshape(-1, 2)
        odds = np.where(self.swapped(fish), -self.odds, self.odds)
        return replace(self, ids=ids, pair=pair, odds=odds)


class _Side(NamedTuple):
    """Per frame, where and when a fish was last seen, or is next seen, and its velocity there."""

    place: np.ndarray
    frame: np.ndarray
    velocity: np.ndarray


class Motion:
    """Tracks as arrays by frame, and how well the past of one fits the future of another.

    `table` has one camera's tracks or the 3D ones, whose fish are `length` long.
    """

    def __init__(self, table: pd.DataFrame, length: float, fps: float) -> None:
        axes = [axis for axis in "xyz" if axis in table]
        self._ids, self._frames = np.unique(table["id"]), np.unique(table["frame"])
        self._fps, self._axes = fps, len(axes)
        self._place, self._doubt, self._past, self._future = [], [], [], []
        for _, rows in table.groupby("id"):
            frame = rows["frame"].to_numpy()
            place = (rows[axes].to_numpy() / length).astype(np.float32)
            seen = (rows["source"] == SOURCES[2]).to_numpy()
            seen = seen if seen.any() else ~seen
            at = np.column_stack([np.interp(self._frames, frame, axis) for axis in place.T])
            self._place.append(at.astype(np.float32))
            sure = np.nan_to_num(rows["confidence"].to_numpy(float), nan=1).clip(0, 1)
            sure = np.minimum(sure / max(np.median(sure), 1e-6), 1)
            doubt = 1 - np.interp(self._frames - 1, frame, sure)
            self._doubt.append(doubt.astype(np.float32))
            self._past.append(self._side(frame[seen], place[seen], -1))
            self._future.append(self._side(frame[seen], place[seen], 1))
        everywhere = np.arange(len(self._frames))
        own = [self._residual(n, n, everywhere) for n in range(len(self._ids))]
        usual = np.median([np.median(miss / np.maximum(gap, 1)) for miss, gap in own])
        self._spread = float(usual)
        self._own = [self._cost(*each) for each in own]
        self._jump = [
            np.linalg.norm(future.place - past.place, axis=1)
            for past, future in zip(self._past, self._future, strict=True)
        ]

    def crossings(self) -> Crossings:
        found = [np.empty((0, 6))]
        constant, *weights = WEIGHTS
        for a, b in combinations(range(len(self._ids)), 2):
            distance = np.linalg.norm(self._place[a] - self._place[b], axis=1)
            near = np.flatnonzero(distance[1:] < _REACH + self._jump[a][1:] + self._jump[b][1:]) + 1
            odds = np.full(len(self._frames) + 1, MAX_ODDS)
            odds[near] = np.minimum(constant + self.terms(a, b, near) @ weights, MAX_ODDS)
            apart = max(round(_APART_SECONDS * self._fps), 1)
            for at in _troughs(odds, apart):
                around = np.arange(max(at - apart, 0), min(at + apart + 1, len(self._frames)))
                around = around[odds[around] < min(odds[at] + _NEAR_ODDS, MAX_ODDS)]
                frames = self._frames[[at, around[0] - 1, around[-1]]]
                found.append(np.array([[a, b, *frames, max(odds[at], 0.1)]]))
        rows = np.concatenate(found)
        rows = rows[np.argsort(rows[:, 2], kind="stable")]
        whole = rows[:, :5].astype(np.int64)
        return Crossings(self._ids, whole[:, :2], whole[:, 2], whole[:, 3:], rows[:, 5])

    def terms(self, a: int, b: int, at: np.ndarray) -> np.ndarray:
        """(len(at), 3) how much worse a swap fits the motion, the log of the two fish's distance,
        and how sure the tracker was of them."""
        swapped = self._cost(*self._residual(a, b, at)) + self._cost(*self._residual(b, a, at))
        apart = [self._place[a][each] - self._place[b][each] for each in (at - 1, at)]
        distance = np.linalg.norm(apart[0] + apart[1], axis=1) / 2
        doubt = self._doubt[a][at] + self._doubt[b][at]
        worse = swapped - self._own[a][at] - self._own[b][at]
        return np.column_stack([worse, np.log(distance + 0.1), -doubt])

    def _side(self, frame: np.ndarray, place: np.ndarray, way: int) -> _Side:
        skipped = round(_SIDE_SECONDS * self._fps)
        near = np.searchsorted(frame, self._frames + way * skipped) - (way < 0)
        far = near + way * max(round(_VELOCITY_SECONDS * self._fps), 1)
        near, far = near.clip(0, len(frame) - 1), far.clip(0, len(frame) - 1)
        elapsed = np.maximum(np.abs(frame[far] - frame[near]), 1)[:, None]
        velocity = (way * (place[far] - place[near]) / elapsed).astype(np.float32)
        return _Side(place[near], frame[near].astype(np.int32), velocity)

    def _residual(self, a: int, b: int, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far b is next seen from where a was going, and after how many frames."""
        past, future = self._past[a], self._future[b]
        gap = np.abs(future.frame[at] - past.frame[at])
        carry = np.minimum(gap, _CARRY_SECONDS * self._fps)[:, None]
        expected = past.place[at] + carry * (past.velocity[at] + future.velocity[at]) / 2
        return np.linalg.norm(future.place[at] - expected, axis=1), gap

    def _cost(self, miss: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """The negative log density of a residual, up to a constant."""
        spread = np.minimum(_LEAST_SPREAD + 2 * self._spread * gap, _MOST_SPREAD)
        tail = (_DOF + self._axes) / 2 * np.log1p((miss / spread) ** 2 / _DOF)
        return np.asarray(tail + self._axes * np.log(spread), np.float32)


def _troughs(values: np.ndarray, apart: int) -> np.ndarray:
    """The deepest local minima that lie `apart`. `scipy.signal` is slow to import."""
    found = 1 + np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    found, kept = found[values[found] < MAX_ODDS], np.zeros(len(values), bool)
    for at in found[np.argsort(values[found], kind="stable")]:
        kept[at] = not kept[max(at - apart + 1, 0) : at + apart].any()
    return np.flatnonzero(kept)
