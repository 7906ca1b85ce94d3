"""Which arena a point is in, and how far from its wall."""

from collections.abc import Sequence

import numpy as np

from tracking.detection.region import inside
from tracking.geometry.arena import Arena

_OVERHANG = 0.15  # of an arena's size: a fish under the rim still belongs to it (an assumption)


def wall_distance(arena: Arena, points: np.ndarray) -> np.ndarray:
    """From points (N, 2) to the outline: positive inside, negative outside."""
    if arena.radius is not None:
        return arena.radius - np.linalg.norm(points - arena.centre, axis=1)
    nearest = np.full(len(points), np.inf)
    for start, end in zip(arena.corners, np.roll(arena.corners, 1, axis=0), strict=True):
        side = end - start
        share = np.clip((points - start) @ side / max(side @ side, 1e-12), 0, 1)
        nearest = np.minimum(nearest, np.hypot(*(points - start - share[:, None] * side).T))
    return np.where(inside(points, arena.corners), nearest, -nearest)


def arena_of(arenas: Sequence[Arena], points: np.ndarray) -> np.ndarray:
    """For points (N, 2), the index of the arena that each is in or just outside; else -1."""
    chosen, deepest = np.full(len(points), -1), np.full(len(points), -np.inf)
    for index, arena in enumerate(arenas):
        margin = _OVERHANG * arena.size
        low, high = arena.corners.min(axis=0) - margin, arena.corners.max(axis=0) + margin
        near = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
        depth = wall_distance(arena, points[near])
        better = depth > np.maximum(deepest[near], -margin)
        chosen[near[better]], deepest[near[better]] = index, depth[better]
    return chosen
