"""How fish move in a box tank, measured on head tracks alone, so real and simulated compare."""

import numpy as np
from scipy.signal import find_peaks, savgol_filter

SMOOTHING = 0.15
"""Seconds spanned by the Savitzky-Golay fit that gives velocity: 9 frames at 60 a second."""
TURN_INTERVAL = 0.1
"""Seconds over which a turn is measured."""
MOVING = 2.0
"""Speed below which a heading means little, and prominence of a speed peak, cm/s."""


def motion_samples(heads: np.ndarray, fps: float, size: tuple[float, ...]) -> dict[str, np.ndarray]:
    """Samples of each measure of motion, from (frames, fish, 3) head points in a tank of `size`.

    The measures are `speed` (cm/s), `neighbour` and `wall` (distance to the nearest, cm), `turn`
    (horizontal, °/s) and `polarisation` (length of the mean heading). `peaks` (of speed, a second)
    and `vertical` (mean vertical speed over mean speed) have one sample each.
    """
    window = 2 * round((SMOOTHING * fps - 1) / 2) + 1
    velocity = savgol_filter(heads, window, 2, deriv=1, delta=1 / fps, axis=0)
    speed = np.linalg.norm(velocity, axis=2)
    apart = np.linalg.norm(heads[:, :, None] - heads[:, None], axis=3)
    peaks = sum(len(find_peaks(one, prominence=MOVING)[0]) for one in speed.T)
    return {
        "speed": speed.ravel(),
        "neighbour": np.sort(apart, axis=2)[:, :, 1:2].ravel(),
        "turn": _turn_rates(velocity, fps),
        "wall": np.minimum(heads[..., :2], np.subtract(size[:2], heads[..., :2])).min(2).ravel(),
        "peaks": np.array([peaks * fps / speed.size]),
        "polarisation": np.linalg.norm((velocity / (speed[..., None] + 1e-12)).mean(1), axis=1),
        "vertical": np.array([np.abs(velocity[..., 2]).mean() / speed.mean()]),
    }


def _turn_rates(velocity: np.ndarray, fps: float) -> np.ndarray:
    lag = round(TURN_INTERVAL * fps)
    level = velocity[..., 0] + 1j * velocity[..., 1]
    turned = np.abs(np.angle(level[lag:] * level[:-lag].conj(), deg=True))
    return turned[np.abs(level[lag:]) > MOVING] * fps / lag
