"""Resolves collisions by iterative position projection, cm. A body is a chain of ellipsoids."""

import math

import numpy as np

from synth.behaviour.arena import Walls, nearest_free
from synth.behaviour.kinematics import TINY, store, vector
from synth.behaviour.neighbour_grid import NeighbourGrid, fill_grid, find_near
from synth.behaviour.spine import SEGMENTS, fold, reach_at
from synth.behaviour.state import CRAWLER, Animal
from synth.bodies.body import SPINE_NODES
from tracking.geometry.vectors import Vector, along, dot, minus, norm, scaled, unit
from tracking.kernels import kernel

ITERATIONS = 6
"""The most iterations in a step; one push can cause another."""
SLOP = 4e-3
"""Overlap that is tolerated, body lengths."""


@kernel
def _shift(animal: Animal, push: Vector, share: float) -> None:
    if animal.kind >= CRAWLER:
        push = (push[0], push[1], 0.0)
    store(animal.position, along(vector(animal.position), share, push))
    for node in range(SPINE_NODES):
        store(animal.spine[node], along(vector(animal.spine[node]), share, push))


@kernel
def _node_overlap(one: Animal, i: int, other: Animal, j: int) -> Vector:
    """The push on `one` that parts the ellipsoids at its node i and the other's node j, cm."""
    least = (one.length + other.length) / (2 * SEGMENTS)  # leaves no gap between nodes
    x, y, z = minus(vector(one.spine[i]), vector(other.spine[j]))
    if one.kind >= CRAWLER and other.kind >= CRAWLER:
        z = 0.0  # both reach the ground, and neither can give way upward
    wide, above, below = reach_at(one, i)
    other_wide, other_above, other_below = reach_at(other, j)
    across = max(wide + other_wide, least)
    tall = max(above + other_below if z > 0 else below + other_above, least)
    level = norm((x / across, y / across, z / tall)) + TINY
    if level >= 1:
        return 0.0, 0.0, 0.0
    gradient = (x / across**2 + TINY, y / across**2, z / tall**2)
    return scaled(unit(gradient), min(level * (1 - level) / norm(gradient), across))


@kernel
def _overlap(one: Animal, other: Animal) -> Vector:
    """The push on `one` that undoes the deepest overlap of two bodies, cm."""
    touching = max(one.girth + other.girth, (one.length + other.length) / (2 * SEGMENTS))
    deepest = (0.0, 0.0, 0.0)
    i = 0
    while i < SPINE_NODES:  # nodes within half a gap of a tested one cannot touch: skip them
        j, narrowest = 0, math.inf
        while j < SPINE_NODES:
            gap = norm(minus(vector(one.spine[i]), vector(other.spine[j]))) - touching
            if gap < 0:
                push = _node_overlap(one, i, other, j)
                deepest = push if dot(push, push) > dot(deepest, deepest) else deepest
            skipped = int(max(gap, 0.0) / 2 * SEGMENTS / other.length)
            j, narrowest = j + 1 + skipped, min(narrowest, gap)
        i += 1 + int(max(narrowest, 0.0) / 2 * SEGMENTS / one.length)
    return deepest


@kernel
def _push_share(one: Animal, other: Animal) -> float:
    """How much of a push `one` takes: more if lighter, none if only it is scripted or stands."""
    fixed = one.scripted or one.kind >= CRAWLER
    if fixed != (other.scripted or other.kind >= CRAWLER):
        return 0.0 if fixed else 1.0
    return other.length**3 / (one.length**3 + other.length**3)


@kernel
def _confine(animal: Animal, walls: Walls, obstacles: np.ndarray) -> float:
    """Shift the body until each node in turn is in free water; the longest shift, cm."""
    longest = 0.0
    for index in range(SPINE_NODES - 1, -1, -1):
        node = vector(animal.spine[index])
        free = nearest_free(animal, walls, obstacles, node, reach_at(animal, index))
        push = minus(free, node)
        if dot(push, push) > 0:
            _shift(animal, push, 1.0)
            longest = max(longest, norm(push))
    return longest


@kernel
def _bound(animal: Animal, box: np.ndarray) -> None:
    """Write the corners (2, 3) of a box around all the ellipsoids of a body."""
    store(box[0], vector(animal.position))
    store(box[1], vector(animal.position))
    least = animal.length / (2 * SEGMENTS)
    for node in range(SPINE_NODES):
        wide, above, below = reach_at(animal, node)
        for axis in range(3):
            reach = max(wide if axis < 2 else max(above, below), least)
            box[0, axis] = min(box[0, axis], animal.spine[node, axis] - reach)
            box[1, axis] = max(box[1, axis], animal.spine[node, axis] + reach)


@kernel
def _boxes_meet(boxes: np.ndarray, one: int, other: int) -> bool:
    apart = False
    for axis in range(3):
        apart |= boxes[one, 0, axis] > boxes[other, 1, axis]
        apart |= boxes[other, 0, axis] > boxes[one, 1, axis]
    return not apart


@kernel
def separate(animals: np.ndarray, walls: Walls, obstacles: np.ndarray, grid: NeighbourGrid) -> None:
    """Undo all overlaps. Walls are enforced last in each iteration."""
    fill_grid(grid, animals)
    boxes = np.empty((len(animals), 2, 3))
    unsettled = np.ones(len(animals), np.int64)  # the last round in which to look at each
    for attempt in range(1, ITERATIONS + 1):
        for row in range(len(animals)):
            if unsettled[row] >= attempt:
                _bound(animals[row], boxes[row])
        for row in range(len(animals)):
            if unsettled[row] < attempt:
                continue
            one = animals[row]
            for index in grid.found[: find_near(grid, row, 2 * one.reach)]:
                if not _boxes_meet(boxes, row, index):
                    continue
                other = animals[index]
                if unsettled[index] >= attempt and (other.reach, index) > (one.reach, row):
                    continue  # the larger of the two is sure to find the smaller
                push = _overlap(one, other)
                if norm(push) > SLOP * min(one.length, other.length):
                    share = _push_share(one, other)
                    _shift(one, push, share)
                    _shift(other, push, share - 1)
                    unsettled[row] = unsettled[index] = attempt + 1
        for row in range(len(animals)):
            one = animals[row]
            if unsettled[row] >= attempt and _confine(one, walls, obstacles) > SLOP * one.length:
                unsettled[row] = attempt + 1
                if attempt == ITERATIONS and _confine(one, walls, obstacles) > SLOP * one.length:
                    fold(one, walls, obstacles)
