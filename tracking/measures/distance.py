"""The distance that a fish swims, without the jitter of its track. Units are the track's own.

The path is smoothed by Savitzky and Golay's filter, and then measured in chords of a least length,
which is the minimal-distance-moved filter: what stays within that length goes nowhere.
"""

import numpy as np
import scipy  # its slow subpackages load on first use

from tracking.kernels import kernel

# Assumptions, checked on rendered tanks and plates and on real resting fish.
_SMOOTHING_SECONDS = 0.15
_LEAST_CHORD = 0.05  # body lengths
_JITTERS = 8.0  # the least chord in standard deviations of the jitter
_THIRD_DIFFERENCE = 0.6745 * np.sqrt(20)  # the median size of that of unit white noise


def swum(runs: list[np.ndarray], fps: float, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The distance (N,) swum since the frame before, and the smoothed places (N, D).

    `runs` are one fish's places in stretches of consecutive frames, and `length` is the fish's.
    """
    rough = np.concatenate([np.abs(np.diff(run, 3, axis=0)) for run in runs])
    jitter = np.median(rough, axis=0).max() / _THIRD_DIFFERENCE if len(rough) else 0.0
    least = max(_LEAST_CHORD * length, _JITTERS * float(jitter))
    window = 2 * int(_SMOOTHING_SECONDS * fps / 2) + 1
    smooth = [
        scipy.signal.savgol_filter(r, window, 2, axis=0) if 3 < window <= len(r) else r
        for r in runs
    ]
    steps = [_chords(np.ascontiguousarray(run), least) for run in smooth]
    return np.concatenate(steps), np.concatenate(smooth)


@kernel
def _chords(path: np.ndarray, least: float) -> np.ndarray:
    """Each chord's length, shared among its frames in proportion to their steps."""
    steps = np.zeros(len(path))
    anchor = 0
    for now in range(1, len(path)):
        step = chord = 0.0
        for axis in range(path.shape[1]):
            step += (path[now, axis] - path[now - 1, axis]) ** 2
            chord += (path[now, axis] - path[anchor, axis]) ** 2
        steps[now] = np.sqrt(step)
        if chord >= least**2 or now == len(path) - 1:
            counted = np.sqrt(chord) if chord >= least**2 or anchor > 0 else 0.0
            share = counted / max(steps[anchor + 1 : now + 1].sum(), 1e-300)
            for frame in range(anchor + 1, now + 1):
                steps[frame] *= share
            anchor = now
    return steps
