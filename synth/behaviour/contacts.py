"""Bodies are solid: whatever the rules wanted, they are pushed out of each other and the walls."""

import math

import numpy as np

from synth.behaviour.animals import CRAWLER, Animal
from synth.behaviour.arena import Walls, nearest_free
from synth.behaviour.grid import Grid, fill_grid, find_near
from synth.behaviour.kinematics import TINY, store, vector
from synth.behaviour.spine import SEGMENTS, reach_at
from synth.bodies.body import SPINE_NODES
from tracking.geometry.vectors import Vector, along, dot, minus, norm, scaled
from tracking.kernels import kernel

PASSES = 6
"""Most rounds of pushing in a step; one push can cause another."""
SLACK = 1e-3
"""Overlap, in body lengths, that is not worth another round."""


@kernel
def _shift(animal: Animal, push: Vector, share: float) -> None:
    if animal.kind >= CRAWLER:
        push = (push[0], push[1], 0.0)
    store(animal.position, along(vector(animal.position), share, push))
    for node in range(SPINE_NODES):
        store(animal.spine[node], along(vector(animal.spine[node]), share, push))


@kernel
def _overlap(one: Animal, other: Animal) -> Vector:
    """The push on `one` that undoes the deepest overlap, with an ellipsoid at every node, cm."""
    least = (one.length + other.length) / (2 * SEGMENTS)  # leaves no gap between nodes
    deepest, push = 0.0, (0.0, 0.0, 0.0)
    for i in range(SPINE_NODES):
        node, (wide, above, below) = vector(one.spine[i]), reach_at(one, i)
        for j in range(SPINE_NODES):
            x, y, z = minus(node, vector(other.spine[j]))
            other_wide, other_above, other_below = reach_at(other, j)
            across = max(wide + other_wide, least)
            tall = max(above + other_below if z > 0 else below + other_above, least)
            squared = (x * x + y * y) / across**2 + (z / tall) ** 2
            if squared < 1:
                level = math.sqrt(squared) + TINY
                gradient = (x / across**2 + TINY, y / across**2, z / tall**2)
                depth = level * (1 - level) / norm(gradient)
                if depth > deepest:
                    deepest, push = depth, scaled(gradient, depth / norm(gradient))
    return push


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
def separate(animals: np.ndarray, walls: Walls, obstacles: np.ndarray, grid: Grid) -> None:
    """Undo all overlaps. The lighter or unscripted body gives way, and walls have the last word."""
    fill_grid(grid, animals)
    unsettled = np.ones(len(animals), np.int64)  # the last round in which to look at each
    for attempt in range(1, PASSES + 1):
        for row in range(len(animals)):
            if unsettled[row] < attempt:
                continue
            one = animals[row]
            for index in grid.found[: find_near(grid, row, 2 * one.reach)]:
                other = animals[index]
                if attempt == 1 and (other.reach, index) > (one.reach, row):
                    continue  # the larger of the two is sure to find the smaller
                push = _overlap(one, other)
                if norm(push) > SLACK * min(one.length, other.length):
                    share = other.length**3 / (one.length**3 + other.length**3)
                    if one.guided != other.guided:
                        share = 1.0 * other.guided
                    _shift(one, push, share)
                    _shift(other, push, share - 1)
                    unsettled[row] = unsettled[index] = attempt + 1
        for row in range(len(animals)):
            one = animals[row]
            if unsettled[row] >= attempt and _confine(one, walls, obstacles) > SLACK * one.length:
                unsettled[row] = attempt + 1
