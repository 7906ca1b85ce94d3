"""The time offset between two cameras, in whole frames: the lag at which their rays meet best.

A lag is scored by the log gap from each ray of one camera to the nearest ray of the other. At the
true lag that cost has a sharp minimum, which is measured against lags a fraction of a second away.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter1d

from tracking.association.multi_view.rays import mismatch, rays_of
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.kernels import kernel

# Assumptions, each checked on real and rendered detections.
_NEAR_SECONDS = 5.0  # searched first, since cameras are usually started together
_FLANK_SECONDS = np.array([-0.6, -0.3, 0.3, 0.6])  # from a lag, where fish no longer coincide
_SAMPLES, _COARSE_SAMPLES, _FEWEST = 600, 64, 30  # rays with which a lag is scored
_CANDIDATES = 40  # minima of the coarse search that are scored in full
_FLOOR, _CEILING = 0.02, 2.0  # of the usual gap by chance; the cost is flat beyond them
_SIGNIFICANCE = 5.0  # standard errors
_MEMORY_SECONDS = 0.5  # after which a fish's gap is a new measurement
_LEAST_GAIN = 0.3  # in log gap
_LEAST_MEASUREMENTS = 12  # independent ones, without which a missing minimum proves nothing
_LEAST_TRAVEL = 0.01  # of the picture's width between the flanks, likewise
_PART_SECONDS, _MOST_PARTS = 2.0, 40  # into which a recording is cut to see whether its lag holds
_DRIFT_GAIN = 0.5  # in log gap, by which another lag must be better in a part


@dataclass(frozen=True, eq=False)
class TimedRays:
    """One camera's N detections in order of time: frames (N,), pixels (N, 2) and rays (N, 6)."""

    frame: np.ndarray
    pixels: Array
    rays: Array
    width: int

    @classmethod
    def of(cls, camera: Camera, table: pd.DataFrame) -> "TimedRays":
        frame, pixels = table["frame"].to_numpy(np.int64), table[["x", "y"]].to_numpy(float)
        order = np.lexsort((pixels[:, 1], pixels[:, 0], frame))
        rays = rays_of(camera, pixels[order])
        wet = np.isfinite(rays).all(axis=1)
        return cls(frame[order][wet], pixels[order][wet], rays[wet], camera.lens.width)


class OffsetSearch:
    """Lags of `other` behind `reference`: at lag k, frame f of `reference` is its frame f + k."""

    def __init__(self, reference: TimedRays, other: TimedRays, walls: Array, fps: float) -> None:
        self._reference, self._other, self._walls, self._fps = reference, other, walls, fps
        self._flanks = (np.sign(_FLANK_SECONDS) * np.ceil(abs(_FLANK_SECONDS) * fps)).astype(int)
        self._usable = min(len(reference.frame), len(other.frame)) >= _FEWEST

    def find(self, expected: int, most_seconds: float = math.inf) -> tuple[int, bool]:
        """The best lag within `most_seconds` of `expected`, and whether the rays confirm it."""
        if not self._usable:
            return expected, False
        rows = self._overlap(expected)
        reach = round(min(most_seconds, _NEAR_SECONDS) * self._fps)
        near = self._better_lag(rows, expected, min(reach, self._span(rows) // 3), 0.0)
        near_score = self._significance(near)
        if near_score > 2 * _SIGNIFICANCE:
            return near, True
        scores = {lag: self._significance(lag) for lag in self._candidates(expected, most_seconds)}
        best = max(scores, key=scores.__getitem__, default=near)
        if abs(best - near) > 1 and scores[best] > max(_SIGNIFICANCE, 1.5 * near_score):
            return best, True
        return near, near_score > _SIGNIFICANCE

    def rules_out(self, lag: int) -> bool:
        """Whether `lag` is no minimum, although fish move far and long enough to give one."""
        decidable = self._usable and all(
            self._measurements(each.frame) >= _LEAST_MEASUREMENTS
            and np.ptp(each.frame) + 1 >= _PART_SECONDS * self._fps
            and _travel(each, int(self._flanks[-1])) > _LEAST_TRAVEL * each.width
            for each in (self._reference, self._other)
        )
        return decidable and self._significance(lag) < _SIGNIFICANCE / 2

    def first_slip(self, lag: int) -> tuple[int, int] | None:
        """The first frame of `reference` near which `lag` does not hold, and the lag there."""
        rows = self._overlap(lag)
        parts = min(_MOST_PARTS, int(self._span(rows) / (_PART_SECONDS * self._fps)))
        edges = np.linspace(0, len(rows), parts + 1).astype(int)
        reach = round(_NEAR_SECONDS * self._fps)
        for start, stop in pairwise(edges):
            part = rows[start:stop]
            local = self._better_lag(part, lag, reach, _DRIFT_GAIN, _SAMPLES // 3)
            if abs(local - lag) > 1 and self._significance(local, part) > _SIGNIFICANCE:
                return int(self._reference.frame[part[0]]), local
        return None

    def _overlap(self, lag: int) -> np.ndarray:
        """The rows of `reference` from the other camera's first detection to its last."""
        first, last = self._other.frame[[0, -1]] - lag
        return np.arange(*np.searchsorted(self._reference.frame, [first, last + 1]))

    def _span(self, rows: np.ndarray) -> int:
        return int(np.ptp(self._reference.frame[rows])) if len(rows) else 0

    def _measurements(self, rows: np.ndarray) -> float:
        """How many independent gaps the rows hold."""
        return min(len(rows) / max(_MEMORY_SECONDS * self._fps, 1), _SAMPLES)

    def _gaps(self, rows: np.ndarray, lags: np.ndarray) -> Array:
        """For rows (R,) or (L, R) and lags (L,): the gaps (L, R) in cm; infinite without a ray."""
        frames = self._reference.frame[rows] + lags[:, None]
        starts, stops = (np.searchsorted(self._other.frame, frames + k) for k in (0, 1))
        own = np.broadcast_to(rows, frames.shape).copy()
        return _nearest_gaps(
            self._reference.rays, own, self._other.rays, starts, stops, self._walls
        )

    def _better_lag(
        self, rows: np.ndarray, lag: int, reach: int, gain: float, samples: int = _SAMPLES
    ) -> int:
        """The lag within `reach` that beats `lag` by `gain` in a paired test; else `lag`."""
        gaps = self._gaps(_spread(rows, samples), lag + np.arange(-reach, reach + 1))
        costs, known = _log_costs(gaps), np.isfinite(gaps)
        best = int(costs.sum(axis=1).argmin())
        gains = (costs[reach] - costs[best])[known[reach] & known[best]]
        if len(gains) < _FEWEST:
            return lag
        least = max(gain, _SIGNIFICANCE * gains.std() / math.sqrt(len(gains)))
        return lag + best - reach if gains.mean() > least else lag

    def _significance(self, lag: int, rows: np.ndarray | None = None) -> float:
        """The depth of the minimum at `lag` below its flanks, in standard errors."""
        rows = self._overlap(lag) if rows is None else rows
        gaps = self._gaps(_spread(rows, _SAMPLES), lag + np.array([0, *self._flanks]))
        known = np.isfinite(gaps)
        paired = known[0] & known[1:].any(axis=0)
        if paired.sum() < _FEWEST:
            return 0.0
        costs, known = _log_costs(gaps)[:, paired], known[:, paired]
        gain = float(np.mean(np.mean(costs[1:], axis=0, where=known[1:]) - costs[0]))
        # The log of a gap by chance has a standard deviation of about 1.
        return gain * math.sqrt(self._measurements(rows) * paired.mean()) * (gain > _LEAST_GAIN)

    def _candidates(self, expected: int, most_seconds: float) -> list[int]:
        """The deepest minima among all lags at which the cameras overlap, from a few rays each."""
        own, other = self._reference.frame, self._other.frame
        lags = np.arange(other[0] - own[-1], other[-1] - own[0] + 1)
        starts, stops = (np.searchsorted(own, at - lags) for at in (other[0], other[-1] + 1))
        tried = (np.abs(lags - expected) <= most_seconds * self._fps) & (stops - starts >= _FEWEST)
        lags, starts, counts = lags[tried], starts[tried], (stops - starts)[tried]
        if not len(lags):
            return []
        places = (np.arange(_COARSE_SAMPLES) + 0.5) / _COARSE_SAMPLES
        gaps = np.empty((len(lags), _COARSE_SAMPLES), np.float32)
        for part in np.array_split(np.arange(len(lags)), 1 + len(lags) // 10_000):
            rows = starts[part, None] + (counts[part, None] * places).astype(int)
            gaps[part] = self._gaps(rows, lags[part])
        costs = _log_costs(gaps).mean(axis=1)
        measurements = np.minimum(counts / max(_MEMORY_SECONDS * self._fps, 1), _COARSE_SAMPLES)
        scores = (costs - np.median(costs)) * np.sqrt(measurements)
        minima = np.flatnonzero(scores == minimum_filter1d(scores, 2 * self._flanks[-2] + 1))
        deepest = lags[minima[np.argsort(scores[minima], kind="stable")[:_CANDIDATES]]]
        return [self._better_lag(self._overlap(lag), int(lag), 3, 0.0) for lag in deepest]


def _spread(rows: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows from all over. An even step could fall in with the number of fish."""
    if len(rows) <= count:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, count, replace=False))


def _log_costs(gaps: np.ndarray) -> np.ndarray:
    """The log of each gap over the usual one; 0 where the other camera has no ray."""
    known = np.isfinite(gaps)
    usual = np.median(gaps[known]) + 1e-6 if known.any() else 1.0
    return np.log(np.where(known, np.minimum(gaps / usual, _CEILING), 1) + _FLOOR)


def _travel(camera: TimedRays, frames: int) -> float:
    """The median distance from a detection to the nearest one `frames` later, px."""
    distances = []
    for row in _spread(np.arange(len(camera.frame)), _SAMPLES // 3):
        later = slice(*np.searchsorted(camera.frame, camera.frame[row] + frames + np.arange(2)))
        if later.stop > later.start:
            distances.append(np.hypot(*(camera.pixels[later] - camera.pixels[row]).T).min())
    return float(np.median(distances)) if distances else 0.0


@kernel
def _nearest_gaps(
    rays: Array,
    rows: np.ndarray,
    others: Array,
    starts: np.ndarray,
    stops: np.ndarray,
    walls: Array,
) -> Array:
    """The least mismatch, cm, of each of `rows` with the other rays from `starts` to `stops`."""
    least = np.full(rows.shape, np.inf)
    pair = np.empty((2, 6))
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            for k in range(6):
                pair[0, k] = rays[rows[i, j], k]
            for other in range(starts[i, j], stops[i, j]):
                for k in range(6):
                    pair[1, k] = others[other, k]
                least[i, j] = min(least[i, j], mismatch(pair, 0, 1, walls))
    return least
