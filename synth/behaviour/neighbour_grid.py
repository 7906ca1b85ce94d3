"""A uniform grid with linked cells, cm, for neighbour searches in constant time."""

from typing import NamedTuple

import numpy as np

from synth.behaviour.kinematics import vector
from synth.bodies.body import SPINE_NODES
from tracking.geometry.vectors import Vector, dot, minus
from tracking.kernels import kernel

MIDDLE = SPINE_NODES // 2
CELLS_PER_ANIMAL = 100
"""The grid is cleared at every step, so its size is tied to the number of animals."""


class NeighbourGrid(NamedTuple):
    """Cubic cells, each with a linked list of the animals whose middle lies in it."""

    low: Vector
    cell: float  # side, cm
    first: np.ndarray  # (X, Y, Z) row of a cell's first animal, or -1
    following: np.ndarray  # (N,) row of the next animal in the same cell, or -1
    middles: np.ndarray  # (N, 3) cm
    found: np.ndarray  # (N,) the answer of `find_near`


def make_grid(low: Vector, high: Vector, lengths: np.ndarray) -> NeighbourGrid:
    """An empty grid over a box, with cells no smaller than a typical animal."""
    count, size = len(lengths), np.subtract(high, low)
    cell = float(np.median(lengths)) if count else float(size.max())
    while np.prod(np.ceil(size / cell)) > CELLS_PER_ANIMAL * max(count, 1):
        cell *= 1.25
    first = np.empty(np.ceil(size / cell).astype(int), np.int64)
    rows = np.empty((2, count), np.int64)
    return NeighbourGrid(low, cell, first, rows[0], np.empty((count, 3)), rows[1])


@kernel
def _cell(grid: NeighbourGrid, point: Vector, offset: float) -> tuple[int, int, int]:
    nx, ny, nz = grid.first.shape
    return (
        min(max(int((point[0] + offset - grid.low[0]) / grid.cell), 0), nx - 1),
        min(max(int((point[1] + offset - grid.low[1]) / grid.cell), 0), ny - 1),
        min(max(int((point[2] + offset - grid.low[2]) / grid.cell), 0), nz - 1),
    )


@kernel
def fill_grid(grid: NeighbourGrid, animals: np.ndarray) -> None:
    """Put every animal into the cell that holds the middle of its spine."""
    grid.first.fill(-1)
    for row in range(len(animals)):
        for axis in range(3):
            grid.middles[row, axis] = animals[row].spine[MIDDLE, axis]
        x, y, z = _cell(grid, vector(grid.middles[row]), 0.0)
        grid.following[row] = grid.first[x, y, z]
        grid.first[x, y, z] = row


@kernel
def find_near(grid: NeighbourGrid, row: int, radius: float) -> int:
    """Put the other animals within `radius` cm of this one in `grid.found`, and count them."""
    middle = vector(grid.middles[row])
    low, high = _cell(grid, middle, -radius), _cell(grid, middle, radius)
    count = 0
    for x in range(low[0], high[0] + 1):
        for y in range(low[1], high[1] + 1):
            for z in range(low[2], high[2] + 1):
                other = grid.first[x, y, z]
                while other >= 0:
                    apart = minus(vector(grid.middles[other]), middle)
                    if other != row and dot(apart, apart) <= radius * radius:
                        grid.found[count] = other
                        count += 1
                    other = grid.following[other]
    return count
