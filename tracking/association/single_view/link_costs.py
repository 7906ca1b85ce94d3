"""Costs of linking two tracklets, as negative log odds under a Student's t model fitted to them."""

from dataclasses import dataclass

import numpy as np

from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.association.single_view.tracklets import Tracklets

# Assumptions. Costs are negative log odds.
_LAGS = np.array([1, 2, 4, 8, 16, 32, 64])  # frames over which changes are measured
_FEWEST_PAIRS = 20
_MOST_PAIRS = 5000
_DOF = 3.0  # degrees of freedom of Student's t: fish dart
_END_INFLATION = 1.5  # a tracklet ends where something happened, so its ends are less regular
_VELOCITY_FRAMES = 3
_FIRST_SPREADS = (0.15, 0.15, 0.3, 0.1)  # those of `_Spreads`, where there is too little to learn
_LEAST_SPREADS = np.array([0.02, 0.05, 0.1, 0.01])
_OUTLIERS = 0.05  # share of links over which a box or a heading may do anything
_SWERVE_SHARE = 0.2  # the same for its velocity
_ANY_EXTENT = 0.7  # spread of log width and log height between unrelated boxes
_SHAPE_ODDS = 2.0  # log odds of a box and a heading that agree as well as usual
_BURST_SHARE = 0.1  # share of the links that a tracklet's end leaves open
_BURST_SECONDS = 0.1
_BURST_GROWTH = 0.12  # change of log size
_LOST = 0.003  # chance that a fish turns up anywhere at all
_GAP_COST = 1.0  # for each e-fold of the gap
_BLOB_TRACK_ODDS = 2.0  # that the detector's own chain is right


@dataclass(frozen=True, eq=False)
class _Spreads:
    """Per lag in `_LAGS`: frames of velocity worth adding, and how far four things then stray.

    They are the centre (body lengths), the box's log sides, the heading (radians) and the
    velocity (body lengths a frame).
    """

    carry: np.ndarray
    spreads: np.ndarray

    def at(self, gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The carry (M,) and the spreads (4, M) over gaps of any length."""
        beyond = np.sqrt(np.maximum(gap / _LAGS[-1], 1))
        spreads = np.array([np.interp(gap, _LAGS, each) for each in self.spreads.T])
        return np.interp(gap, _LAGS, self.carry), _END_INFLATION * spreads * beyond


class LinkCosts:
    """Costs of links between tracklets: near 0 if perfect, `uniform_cost` for a random one."""

    def __init__(
        self, arrays: DetectionArrays, tracklets: Tracklets, fps: float, burst_speed: float
    ) -> None:
        self._arrays, self._first, self._last = arrays, tracklets.first, tracklets.last
        self._fps, self._burst_speed = fps, burst_speed
        place = np.arange(len(tracklets.rows))
        label = tracklets.label[tracklets.rows]
        self._arriving = _velocities(arrays, tracklets.rows, tracklets.bounds[label] - place)
        self._leaving = _velocities(arrays, tracklets.rows, tracklets.bounds[label + 1] - 1 - place)
        self._learnt = self._learn(tracklets.rows, label)
        speed = np.hypot(*self._arriving.T) / arrays.size
        self._pace = 1.5 * float(np.quantile(np.nan_to_num(speed), 0.6)) + _LEAST_SPREADS[3]
        self._short = tracklets.lengths <= _VELOCITY_FRAMES
        finest = _END_INFLATION * self._learnt.spreads[0, 0] * float(np.median(arrays.size))
        self.uniform_cost = float(np.log(arrays.area / (2 * np.pi * finest**2)))

    def between(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The cost (M,) of each tracklet of `later` continuing its partner in `earlier`."""
        arrays, old, new = self._arrays, self._last[earlier], self._first[later]
        gap = arrays.frame[new] - arrays.frame[old]
        size = (arrays.size[old] + arrays.size[new]) / 2
        density = self._cruise_density(old, new, gap, size)
        density += _BURST_SHARE * self._burst_density(old, new, gap, size)
        lost = _LOST * np.sqrt(gap)
        hinted = (arrays.blob_track[old] == arrays.blob_track[new]) & (arrays.blob_track[old] >= 0)
        cost = self.uniform_cost + _SHAPE_ODDS - np.log(arrays.area * density + lost)
        return cost + _GAP_COST * np.log(gap) - _BLOB_TRACK_ODDS * hinted

    def propagate_velocities(self, earlier: np.ndarray, later: np.ndarray) -> bool:
        """Give each short tracklet of `later` the momentum of its partner; say if there was one.

        Where fish cross, tracklets are too short to have a velocity of their own.
        """
        arrays, short = self._arrays, self._short[later]
        old, new = self._last[earlier[short]], self._last[later[short]]
        moved, span = arrays.centre[new] - arrays.centre[old], arrays.frame[new] - arrays.frame[old]
        before = np.where(np.isnan(self._arriving[old]), moved / span[:, None], self._arriving[old])
        self._arriving[new] = (moved + before) / (span[:, None] + 1)
        return bool(short.any())

    def _velocity(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The mean of the velocities that are known on either side of a link."""
        sides = np.stack([self._arriving[old], self._leaving[new]])
        return np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)

    def _cruise_density(
        self, old: np.ndarray, new: np.ndarray, gap: np.ndarray, size: np.ndarray
    ) -> np.ndarray:
        """The density of the new place (1/px²) if the fish went on as fish here mostly do.

        It is weighed by the odds of the new box and heading over unrelated ones.
        """
        arrays = self._arrays
        carry, (position, box, turn, sd) = self._learnt.at(gap)
        density = _student(np.sum(self._residual(old, new, carry) ** 2, axis=1), position * size)
        growth = np.sum(np.log(arrays.extent[new] / arrays.extent[old]) ** 2, axis=1)
        same_box = _student(growth, np.minimum(box, _ANY_EXTENT)) / _student(growth, _ANY_EXTENT)
        narrow = np.exp(-turn)  # the wrapped Cauchy distribution, over a uniform one
        cosine = np.cos(arrays.angle[new] - arrays.angle[old])
        same_way = (1 - narrow**2) / (1 + narrow**2 - 2 * narrow * cosine)
        change = np.sum((self._leaving[new] - self._arriving[old]) ** 2, axis=1) / size**2
        same_pace = _student(change, np.minimum(sd, self._pace)) / _student(change, self._pace)
        steady = _SWERVE_SHARE + (1 - _SWERVE_SHARE) * np.minimum(same_pace, 2)
        density *= np.nan_to_num(steady, nan=1)
        for odds in (same_box, same_way):
            robust = _OUTLIERS + (1 - _OUTLIERS) * odds
            density *= np.nan_to_num(robust, nan=np.exp(_SHAPE_ODDS / 2))
        return density

    def _burst_density(
        self, old: np.ndarray, new: np.ndarray, gap: np.ndarray, size: np.ndarray
    ) -> np.ndarray:
        """The same if it was startled: it goes far, and faces the way that it went."""
        arrays, seconds = self._arrays, gap / self._fps
        reach = self._burst_speed * size * np.minimum(seconds, np.sqrt(_BURST_SECONDS * seconds))
        dx, dy = (arrays.centre[new] - arrays.centre[old]).T
        facing = np.nan_to_num(np.cos(np.arctan2(dy, dx) - arrays.angle[new]))
        growth = np.log(arrays.size[new] / arrays.size[old]) / _BURST_GROWTH
        return _student(dx**2 + dy**2, reach) * (1 + 0.9 * facing) * 2 / (1 + growth**2)

    def _residual(self, old: np.ndarray, new: np.ndarray, carry: np.ndarray | float) -> np.ndarray:
        velocity = self._velocity(old, new)
        return self._arrays.centre[new] - self._arrays.centre[old] - (velocity.T * carry).T

    def _learn(self, rows: np.ndarray, label: np.ndarray) -> _Spreads:
        arrays = self._arrays
        carry, spreads = np.ones(len(_LAGS)), np.tile(_FIRST_SPREADS, (len(_LAGS), 1))
        for index, lag in enumerate(_LAGS):
            places = np.flatnonzero(label[lag:] == label[:-lag])
            places = places[:: 1 + len(places) // _MOST_PAIRS]
            if len(places) < _FEWEST_PAIRS:
                if index:
                    carry[index], spreads[index] = 1.5 * carry[index - 1], 2 * spreads[index - 1]
                continue
            old, new = rows[places], rows[places + lag]
            velocity = self._velocity(old, new)
            moved = np.sum(velocity * (arrays.centre[new] - arrays.centre[old]))
            carry[index] = np.clip(moved / (np.sum(velocity**2) + 1e-9), 0, 1.2 * lag)
            changes = (
                np.hypot(*self._residual(old, new, carry[index]).T) / arrays.size[old],
                np.hypot(*np.log(arrays.extent[new] / arrays.extent[old]).T),
                np.arccos(np.cos(arrays.angle[new] - arrays.angle[old])),
                np.hypot(*(self._leaving[new] - self._arriving[old]).T) / arrays.size[old],
            )
            typical = [np.quantile(np.nan_to_num(change), 0.6) for change in changes]
            spreads[index] = np.maximum(typical, _LEAST_SPREADS * np.sqrt(lag))
        return _Spreads(carry, np.maximum.accumulate(spreads))


def _velocities(arrays: DetectionArrays, rows: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Each detection's velocity (px a frame) from up to `room` neighbours, earlier if < 0."""
    span = np.clip(room, -_VELOCITY_FRAMES, _VELOCITY_FRAMES)
    moved = arrays.centre[rows[np.arange(len(rows)) + span]] - arrays.centre[rows]
    velocity = np.empty_like(moved)
    velocity[rows] = moved / np.where(span == 0, np.nan, span)[:, None]
    return velocity


def _student(squared: np.ndarray, spread: np.ndarray | float) -> np.ndarray:
    """The density of Student's t in two dimensions, at a squared distance from its centre."""
    return (1 + squared / (_DOF * spread**2)) ** (-_DOF / 2 - 1) / (2 * np.pi * spread**2)
