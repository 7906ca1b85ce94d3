"""Frame numbers from timestamps (seconds) or from file names, with gaps where frames were lost.

Timestamps are rounded to a regular grid. Its period is a median over ever longer spans, which
neither jitter nor loss biases.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracking.errors import warn

# Assumptions. Errors of timing are in frame periods.
_ON_GRID = 0.55  # the most by which nine frames in ten may miss their places
_PREFERENCE = 0.02  # by which a less likely period must fit better than the one before it
_MISPLACED = 2.0  # the error that is reported, if one frame in twenty has it
_STALL = 2.5  # after a longer step, a camera may resume out of phase
_SUSTAINED = 8  # steps over which a rate must hold to count as one
_ROUNDING = 0.002  # s; Matroska rounds times to milliseconds
_MOST_LOST = (10_000, 10)  # in all, or for each picture; beyond both, the clock has jumped
_GAPS_NAMED = 8


@dataclass(frozen=True)
class Numbering:
    """Where pictures belong in time.

    Attributes:
        numbers: Each picture's frame number, rising from 1.
        fps: Frames a second; None if unknown.
        jumps: The frames before which a gap too long to be believed was closed.
        error: By how many frames the numbers miss the times, for the worst twentieth.
    """

    numbers: np.ndarray
    fps: float | None
    jumps: tuple[int, ...] = ()
    error: float = 0.0

    def report(self, source: Path, camera: str | None) -> None:
        """Raise the problems of this numbering."""
        if self.jumps:
            warn(
                f"{source}: the timestamps jump at frame {self.jumps[0]}, so the time that passed "
                "there is not known, and none is counted. If these are two recordings, split them.",
                "clock-jumped",
                camera=camera,
                frame=self.jumps[0],
            )
        if self.error > _MISPLACED:
            warn(
                f"{source} has a variable frame rate: at {self.fps:g} a second, frames lie up to "
                f"{self.error:.0f} from their times. Convert it to a constant rate.",
                "rate-variable",
                camera=camera,
            )
        report_lost(missing(self.numbers), f"{source} has no picture for", camera)


def number_by_time(times: np.ndarray, stated: float | None = None) -> Numbering:
    """Number pictures by their sorted `times`. None is left out, however close it is to another.

    The `stated` rate is taken if the times agree with it to within their own noise.
    """
    times, consecutive = times - times[0], np.arange(len(times))
    steps = np.diff(times)
    if len(times) < 3 or not np.median(steps) > 0:
        return Numbering(consecutive + 1, stated)
    period = float(times[-1] / len(steps))
    places = consecutive
    if steps.max() > 1.5 * np.median(steps) or _error(times, places, period, 1) > 1:
        grids = [(each, _on_grid(times / each)) for each in _periods(times, stated)]
        errors = np.array([_error(times, grid, each) for each, grid in grids])
        best = np.argmin(errors + _PREFERENCE * np.arange(len(grids)))
        period, places = grids[best if errors[best] <= _ON_GRID else 0]
    noise = max(_ROUNDING, 3 * period * min(_ON_GRID, _error(times, places, period)))
    agrees = stated and abs(1 / stated - period) * min(places[-1], 2 * len(times)) < noise
    fps = stated if agrees else float(f"{1 / period:.6g}")
    numbers, jumps = _without_jumps(places)
    return Numbering(numbers, fps, jumps, _error(times, places, period, 0.95))


def number_by_name(files: list[Path]) -> np.ndarray:
    """Frame numbers from 1, with holes where a counter in the sorted names skips.

    A counter rises by one step more often than not, and otherwise by multiples of it.
    """
    consecutive = np.arange(1, len(files) + 1)
    if len(files) < 3 or len({re.sub("[0-9]+", "0", file.stem) for file in files}) > 1:
        return consecutive
    fields = zip(*(map(int, re.findall("[0-9]+", file.stem)) for file in files), strict=True)
    for field in reversed(list(fields)):
        if max(field) >= 10**8:  # a date, or a time since an epoch
            continue
        values = np.array(field)
        steps = np.diff(values)
        step = steps.min()
        if step <= 0 or (steps % step).any() or np.mean(steps == step) < 0.5:
            continue
        if (values % 100 < 60).all() and (np.diff(values // 100)[steps > step] > 0).all():
            break  # a time of day, whose seconds skip from 59 to 00
        numbers, jumps = _without_jumps((values - values[0]) // step)
        return consecutive if jumps else numbers
    return consecutive


def missing(numbers: np.ndarray) -> np.ndarray:
    """The frames up to the last of `numbers` that are not among them."""
    absent = np.ones(numbers[-1], bool)
    absent[numbers - 1] = False
    return np.flatnonzero(absent) + 1


def report_lost(lost: np.ndarray, subject: str, camera: str | None) -> None:
    """Raise the problem `frames-lost` for the sorted frames `lost`, if there are any."""
    if not len(lost):
        return
    gaps = np.split(lost, np.flatnonzero(np.diff(lost) > 1) + 1)
    named = [f"{gap[0]} to {gap[-1]}" if len(gap) > 1 else f"{gap[0]}" for gap in gaps]
    if len(named) > _GAPS_NAMED:
        named[_GAPS_NAMED:] = [f"and more up to {lost[-1]}"]
    which = f"{len(lost)} frames: {', '.join(named)}" if len(lost) > 1 else f"frame {lost[0]}"
    warn(
        f"{subject} {which}. The others keep their places in time, but fish may be confused "
        "across a gap.",
        "frames-lost",
        camera=camera,
        frame=int(lost[0]),
    )


def _periods(times: np.ndarray, stated: float | None) -> list[float]:
    """Periods to try: the usual, the stated, the fastest stretch's and the shortest steps'."""
    steps = np.diff(times)
    span = min(_SUSTAINED, len(steps))
    means = (times[span:] - times[:-span]) / span
    fastest = float(np.quantile(means[means > 0], 0.05))
    usual, short = np.quantile(steps[steps > 0], [0.5, 0.1], method="lower")
    steadier = float(np.median(means[means > 0]))  # than single steps, under heavy jitter
    periods = [_refined(times, usual), _refined(times, steadier, span)]
    periods += [1 / stated if stated else 0, fastest, _refined(times, short)]
    # Steps much shorter than any stretch keeps up are frames that arrived together.
    return [period for period in periods if period > 0.3 * fastest]


def _refined(times: np.ndarray, period: float, lag: int = 1) -> float:
    """The median of time over whole periods, between pictures `lag`, 2 `lag`, ... apart."""
    while lag <= max(1, len(times) // 4):
        spans = times[lag:] - times[:-lag]
        periods = np.rint(spans / period)
        period = float(np.median(spans[periods > 0] / periods[periods > 0]))
        lag *= 2
    return period


def _on_grid(times: np.ndarray) -> np.ndarray:
    """Strictly rising whole numbers from 0, near `times`, which are in periods."""
    run = np.r_[0, np.cumsum(np.diff(times) > _STALL)]
    turn = np.exp(2j * np.pi * times)
    sums = np.bincount(run, turn.real) + 1j * np.bincount(run, turn.imag)
    overall = np.angle(sums.sum())
    phase = (overall + np.angle(sums * np.exp(-1j * overall))) / (2 * np.pi)  # circular means
    index = np.arange(len(times))
    lost = np.rint(times - phase[run]) - index  # before each picture
    # The true count never falls. A median leaves such a series as it is and removes slips of
    # rounding; the minimum then takes back a delay that later frames make up.
    lost = np.median(sliding_window_view(np.pad(lost, 3, "edge"), 7), axis=1)
    lost = np.minimum.accumulate(lost[::-1])[::-1]
    return (lost - lost[0]).astype(np.int64) + index


def _error(times: np.ndarray, places: np.ndarray, period: float, quantile: float = 0.9) -> float:
    errors = times / period - places
    return float(np.quantile(np.abs(errors - np.median(errors)), quantile))


def _without_jumps(places: np.ndarray) -> tuple[np.ndarray, tuple[int, ...]]:
    """Numbers from 1 with the longest gaps closed, if too much is lost; and where they were."""
    gaps = np.diff(places) - 1
    order = np.argsort(gaps, kind="stable")
    closed = order[np.cumsum(gaps[order]) > max(_MOST_LOST[0], _MOST_LOST[1] * len(places))]
    gaps[closed] = 0
    numbers = np.r_[1, 1 + np.cumsum(gaps + 1)]
    return numbers, tuple(sorted(numbers[closed + 1].tolist()))
