"""The posture of every animal at one instant: all that rendering needs to know of behaviour."""

from dataclasses import dataclass

import numpy as np

STEP = 1 / 120
"""Seconds between simulated instants, whatever the frame rate."""


@dataclass(frozen=True, eq=False)
class Poses:
    """Row i is the animal with id i + 1. Between steps, all is interpolated linearly.

    Attributes:
        spine: (N, SPINE_NODES, 3) midline from snout to tail tip, evenly spaced, cm.
        up: (N, 3) unit vector toward the back; (0, 0, -1) for a level fish.
        phase: (N,) gait cycles since the start, not wrapped; it moves legs, bells and fins.
        present: (N,) False where a replayed recording has no position.
    """

    spine: np.ndarray
    up: np.ndarray
    phase: np.ndarray
    present: np.ndarray
