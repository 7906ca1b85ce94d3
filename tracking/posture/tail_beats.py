"""Tail beats from midlines, as half beats between one extreme of the tail's bend and the next."""

import numpy as np
import pandas as pd
import scipy  # its slow subpackages load on first use

from tracking.posture.curves import NODES, body_angles

# Assumptions. Places are shares of the length from the snout.
_TRUNK, _TAIL = (0.5, 0.75), (0.75, 0.93)  # the clear end of the fin is traced least surely
_LEAST_SWING = 0.3  # radians between two extremes of the tail's bend
_LONGEST = 1.0  # s of a half beat
_PAUSE = 1.6  # a half beat that lasts this many times the quicker ones holds a coast
_FEWEST = 4  # half beats
_RESOLVED = 2.2  # frames in a half beat; quicker ones cannot be told from noise or aliases

_PLACES = (np.arange(NODES - 1) + 0.5) / (NODES - 1)


def tail_beat(beats: pd.DataFrame, fps: float) -> tuple[float, float]:
    """The frequency, Hz, and the tip's swing to either side, body lengths, of `half_beats`.

    NaN if they are too few, or too quick for the frame rate.
    """
    if len(beats) < _FEWEST or beats["frames"].mean() < _RESOLVED:
        return np.nan, np.nan
    return fps / (2 * beats["frames"].mean()), beats["swing"].median() / 2


def half_beats(frames: np.ndarray, lines: np.ndarray, fps: float) -> pd.DataFrame:
    """The `start` and `frames` of each half beat, and the tip's `swing` in body lengths.

    `lines` (N, NODES, D) are one fish's midlines in the rising `frames`. The even curve of a turn
    is taken out of the body's angles first.
    """
    angles, arc = body_angles(lines), np.maximum(_PLACES - _TRUNK[0] / 2, 0)
    wave = angles - np.outer(angles @ arc / (arc @ arc), arc)
    trunk, tail = (wave[:, (a <= _PLACES) & (b > _PLACES)].mean(axis=1) for a, b in (_TRUNK, _TAIL))
    bends, tips, found = tail - trunk, np.sin(angles).mean(axis=1), []
    for run in np.split(np.arange(len(frames)), 1 + np.flatnonzero(np.diff(frames) != 1)):
        bend = bends[run]
        extremes = [
            scipy.signal.find_peaks(side * bend, prominence=_LEAST_SWING / 2)[0] for side in (1, -1)
        ]
        peaks = np.sort(np.concatenate(extremes))
        before, at, after = bend[peaks - 1], bend[peaks], bend[peaks + 1]
        second = before - 2 * at + after  # a parabola places each extreme between frames
        times = frames[run][peaks] + (before - after) / (2 * np.where(second == 0, np.inf, second))
        for n in np.flatnonzero(np.abs(np.diff(at)) > _LEAST_SWING):
            swept = tips[run[peaks[n] - 1 : peaks[n + 1] + 2]]
            found.append((times[n], times[n + 1] - times[n], np.ptp(swept)))
    beats = pd.DataFrame(found, columns=["start", "frames", "swing"], dtype=float)
    return beats[beats["frames"] <= min(_LONGEST * fps, _PAUSE * beats["frames"].quantile(0.25))]
