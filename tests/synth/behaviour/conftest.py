import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from synth.scene.loading import load_scene


@dataclass
class Simulated:
    """A scene's poses, 60 times a second, with time as the first axis."""

    scene: object
    bodies: list
    spine: np.ndarray
    up: np.ndarray
    phase: np.ndarray

    @property
    def heads(self):
        # The head is rigid, so its point lies on the line through the first two nodes.
        along = np.array([body.head for body in self.bodies]) * (self.spine.shape[2] - 1)
        return self.spine[:, :, 0] + along[:, None] * (self.spine[:, :, 1] - self.spine[:, :, 0])

    @property
    def headings(self):
        forward = self.spine[:, :, 0] - self.spine[:, :, 1]
        return forward / np.linalg.norm(forward, axis=2, keepdims=True)

    @property
    def speeds(self):
        return 60 * np.linalg.norm(np.diff(self.heads, axis=0), axis=2)

    def mesh(self, frame, row):
        pose = self.spine[frame, row], self.up[frame, row], self.phase[frame, row]
        return self.bodies[row].pose(*pose)


@pytest.fixture(scope="session")
def simulate():
    def run(seconds, settings=None, name="zebrafish-tank", seed=0):
        scene = load_scene(name, settings, seed=seed)
        bodies = make_individuals(scene)
        poses = list(itertools.islice(swim(scene, bodies), 0, round(seconds * 120), 2))
        parts = ("spine", "up", "phase")
        return Simulated(
            scene, bodies, *(np.stack([getattr(p, part) for p in poses]) for part in parts)
        )

    return run
