"""A camera's rays as linear functions of the pixel, over the largest tiles that keep them true."""

from typing import NamedTuple

import numpy as np

from synth.simd import Lanes, absolute, floats, lanes, load, store
from tracking.geometry.vectors import Vector, cross, dot
from tracking.kernels import in_place_kernel, inner_kernel

WIDEST = 8
"""The side of the largest tile, px: one row of it fills a vector."""


class RayTiles(NamedTuple):
    """Tile (j, i) starts at the pixel (i × side, j × side).

    Attributes:
        planes: (rows, columns, 8, 4) float32. For each channel of `Rays.nodes`, taken about
            `origin`: its value at the tile's first pixel, and its change per pixel in x and y.
        origin: The camera's centre, about which single precision is enough, cm.
        width, height: Of the picture.
        slack: How far a triangle's image may reach past its corners' pixels, px.
        bow: A straight edge of n px bends by less than this × n² px.
    """

    planes: np.ndarray
    side: int
    origin: Vector
    width: int
    height: int
    slack: float
    bow: float


def linearised(
    nodes: np.ndarray, cell: int, origin: Vector, tolerance: float
) -> tuple[np.ndarray, int]:
    """`RayTiles.planes` and `side`. Cells are joined while no ray moves by `tolerance` px."""
    step = WIDEST // cell
    while True:
        rows, columns = (-(-(count - 1) // step) for count in nodes.shape[:2])
        planes = np.empty((rows, columns, 8, 4), np.float32)
        if _fit(nodes, cell, step, origin, tolerance, planes):
            return planes, step * cell
        step //= 2


@inner_kernel
def _about(ray: Lanes, origin: Vector) -> Lanes:
    direction = ray[0], ray[1], ray[2]
    x, y, z = cross(origin, direction)
    start = ray[6] - dot(origin, direction)
    return lanes((ray[0], ray[1], ray[2], ray[3] - x, ray[4] - y, ray[5] - z, start, ray[7]))


@in_place_kernel
def _fit(
    nodes: np.ndarray, cell: int, step: int, origin: Vector, tolerance: float, planes: np.ndarray
) -> bool:
    """Fit each plane to its tile's corners. False as soon as joining cells costs too much."""
    for j in range(planes.shape[0]):
        top, bottom = j * step, min((j + 1) * step, nodes.shape[0] - 1)
        for i in range(planes.shape[1]):
            left, right = i * step, min((i + 1) * step, nodes.shape[1] - 1)
            a, b = load(nodes, (top, left, 0), 8), load(nodes, (top, right, 0), 8)
            c, d = load(nodes, (bottom, left, 0), 8), load(nodes, (bottom, right, 0), 8)
            width, height = (right - left) * cell, (bottom - top) * cell
            per_x, per_y = (b - a + d - c) * (0.5 / width), (c - a + d - b) * (0.5 / height)
            corner = (a + b + c + d) * 0.25 - per_x * (width / 2) - per_y * (height / 2)
            if step > 1:
                x, y = (right - left) // 2, (bottom - top) // 2
                middle = load(nodes, (top + y, left + x, 0), 8)
                miss = corner + per_x * (x * cell) + per_y * (y * cell) - middle
                miss -= middle * (miss[0] * middle[0] + miss[1] * middle[1] + miss[2] * middle[2])
                error = floats(absolute(miss) + absolute(corner - a))
                error, across, down = error * error, floats(per_x * per_x), floats(per_y * per_y)
                pixel = min(across[0] + across[1] + across[2], down[0] + down[1] + down[2])
                fits = error[0] + error[1] + error[2] <= tolerance * tolerance * pixel
                if not fits and middle[0] == middle[0]:
                    return False
            first = _about(corner + (per_x + per_y) * 0.5, origin)
            across, down = _about(per_x, origin), _about(per_y, origin)
            for k in range(8):
                store(planes, (j, i, k, 0), lanes((first[k], across[k], down[k], 0)))
    return True
