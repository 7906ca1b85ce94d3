"""The posture of every animal at one instant: all that rendering needs to know of behaviour."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from synth.bodies.body import SPINE_NODES

STEP = 1 / 120
"""Seconds between simulated instants, whatever the frame rate."""


class Poses(NamedTuple):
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

    @classmethod
    def blank(cls, steps: int, animals: int) -> "Poses":
        """Room for a run of steps: each array has one more axis in front, for time."""
        shape = (steps, animals)
        spine = np.empty((*shape, SPINE_NODES, 3))
        return cls(spine, np.empty((*shape, 3)), np.empty(shape), np.ones(shape, bool))

    def instants(self) -> Iterator["Poses"]:
        """The single steps of a run."""
        return map(Poses, *self)
