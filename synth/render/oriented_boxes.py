"""The tightest box around each posed animal along its own axes, in centimetres."""

from itertools import product

import numpy as np

from synth.bodies.body import LEVEL
from synth.render.frame import OrientedBoxes
from synth.render.rays import Rays
from synth.render.subjects import Subject

CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
"""A box's corners in shares of its size along its axes; the last axis changes fastest."""


def oriented_boxes(animals: list[Subject], rays: list[Rays]) -> OrientedBoxes:
    """The boxes of `animals`, with their corners projected by the `rays` that see each."""
    count = len(animals)
    centres, sizes = np.empty((2, count, 3))
    axes, corners = np.empty((count, 3, 3)), np.empty((count, 8, 2))
    for n, animal in enumerate(animals):
        axes[n] = _axes(animal)
        local = animal.mesh.vertices @ axes[n].T
        low, high = local.min(axis=0), local.max(axis=0)
        centres[n], sizes[n] = (low + high) / 2 @ axes[n], high - low
        corners[n] = rays[n].project(centres[n] + CORNERS * sizes[n] @ axes[n])
    ids = np.array([animal.id for animal in animals], np.int64)
    return OrientedBoxes(ids, centres, axes, sizes, corners)


def _axes(animal: Subject) -> np.ndarray:
    """Rows forward (tail tip to snout), left and up; the world's axes for a mesh with no spine."""
    if not animal.category:
        return np.eye(3)
    forward = animal.outline[0] - animal.outline[-1]
    # An animal without eyes has no left of its own, and counts as level.
    lefts = animal.leftward, np.cross(LEVEL, forward), np.array([0.0, 1.0, 0.0])
    up = next(up for left in lefts if np.linalg.norm(up := np.cross(forward, left)) > 1e-9)
    axes = np.array([forward, np.cross(up, forward), up])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)
