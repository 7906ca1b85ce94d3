import numpy as np
import pytest

from synth.bodies.body import LEVEL, straight_spine
from synth.bodies.individuals import make_individuals
from synth.scene.loading import load_scene


@pytest.fixture(scope="session")
def bodies_of():
    """The bodies of one group with these settings."""

    def make(count=1, seed=0, **group):
        settings = {f"fish.{key}": value for key, value in {"count": count, **group}.items()}
        return make_individuals(load_scene("zebrafish-tank", settings, seed=seed))

    return make


@pytest.fixture(scope="session")
def at_rest():
    """A body's mesh with its head at the origin, facing +x: right is +y and up is -z."""

    def pose(body, phase=0.0):
        return body.pose(straight_spine(np.zeros(3), [1, 0, 0], body), LEVEL, phase)

    return pose
