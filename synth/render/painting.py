"""Blurring a shaded mesh and laying it over the picture, only where its light can reach.

A wide blur is done at lower resolution, so that its cost does not grow with its width.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from synth.render.mesh_intersection import GRAZED, SHEET, SOLID, Hits
from synth.render.shading import over
from synth.render.sparse_picture import SparsePicture, touch
from synth.simd import floats, load, minimum, part, store
from tracking.kernels import in_place_kernel, inner_kernel

_WIDE_BLUR, _REDUCED_BLUR = 4.0, 2.0  # px: what is wider than the first is reduced to the second
MOST_RADIUS = math.ceil(2.5 * _WIDE_BLUR)
BLOCK = 4
"""The side of the squares in which a blurred fringe takes the depth of the body beside it, px."""


class Layers(NamedTuple):
    """Room to paint any mesh of a batch.

    Attributes:
        sharp: (h, w, 4) colours, all zero between meshes.
        soft: The same, blurred; its last row is for work.
        spans: (h, 2) the first column of each row of the window that is covered, and the end.
        weights: The Gaussian's, from its middle.
        beside: (2, rows, columns) depths by `BLOCK`.
    """

    sharp: np.ndarray
    soft: np.ndarray
    spans: np.ndarray
    weights: np.ndarray
    beside: np.ndarray


@inner_kernel
def blur_plan(instance: Any) -> tuple[int, float, int, int]:
    """The factor by which a mesh is reduced and, in pixels of that size: the sigma and the radius
    of its blur, and how far its light reaches with motion."""
    step, sigma = 1, instance.sigma
    if sigma > _WIDE_BLUR:  # shrinking and enlarging each blur by 1/6 of a small pixel squared
        step = int(sigma / _REDUCED_BLUR)
        sigma = math.sqrt(sigma * sigma / (step * step) - 1 / 3)
    radius = math.ceil(2.5 * sigma - 0.5) if sigma >= 0.25 else 0
    return step, sigma, radius, radius + math.ceil(instance.streak / (2 * step)) + 1


@inner_kernel
def _span(instance: Any, spans: np.ndarray, row: int, step: int, reach: int) -> tuple[int, int]:
    """The columns of a row of the reduced window that light reaches."""
    if step > 1:
        return -reach, instance.width // step + reach + 1
    first, last = instance.width + reach, -reach
    for y in range(max(row - reach, 0), min(row + reach + 1, instance.height)):
        if spans[y, 0] < spans[y, 1]:
            first, last = min(first, spans[y, 0] - reach), max(last, spans[y, 1] + reach)
    return first, last


@in_place_kernel
def blur(instance: Any, layers: Layers) -> None:
    """Move `layers.sharp` to `layers.soft` through a Gaussian, four pixels at once."""
    sharp, soft, spans, weights, _ = layers
    step, sigma, radius, reach = blur_plan(instance)
    margin, work, total = reach + radius, len(soft) - 1, -1.0
    for k in range(radius + 1):
        weights[k] = math.exp(-0.5 * k * k / (sigma * sigma + 1e-9))
        total += 2 * weights[k]
    rows = instance.height // step + reach + 1
    for row in range(-reach, rows + radius):
        j = row + margin
        if row < rows:
            first, last = _span(instance, spans, row, step, reach)
            for i in range(first + margin - radius, last + margin + radius, 4):
                light = load(sharp, (j, i, 0), 16)
                for k in range(1, radius + 1):
                    pair = load(sharp, (j - k, i, 0), 16) + load(sharp, (j + k, i, 0), 16)
                    light += pair * weights[k]
                store(soft, (work, i, 0), light)
            for i in range(first + margin, last + margin, 4):
                light = load(soft, (work, i, 0), 16)
                for k in range(1, radius + 1):
                    pair = load(soft, (work, i - k, 0), 16) + load(soft, (work, i + k, 0), 16)
                    light += pair * weights[k]
                store(soft, (j, i, 0), light * (1 / (total * total)))
        first, last = _span(instance, spans, row - radius, step, reach)
        for i in range(first + margin, last + margin, 4):  # no later row reads this one
            store(sharp, (j - radius, i, 0), floats(load(sharp, (j - radius, i, 0), 16) > np.inf))


@in_place_kernel
def spread_depth(instance: Any, hits: Hits, layers: Layers) -> None:
    """Fill `layers.beside[0]` with the least depth of the mesh within reach of each block."""
    beside, depth = layers.beside, hits.depth
    step, _, _, reach = blur_plan(instance)
    reach = (reach * step + BLOCK) // BLOCK
    rows, columns = (instance.height + BLOCK - 1) // BLOCK, instance.width // BLOCK
    for j in range(rows):
        for i in range(columns):
            least = load(depth, (SOLID, j * BLOCK, i * BLOCK), BLOCK)
            for y in range(j * BLOCK, min((j + 1) * BLOCK, instance.height)):
                least = minimum(least, load(depth, (SOLID, y, i * BLOCK), BLOCK))
                least = minimum(least, load(depth, (SHEET, y, i * BLOCK), BLOCK))
            least = minimum(least, part(least, 2, 4))
            beside[0, j, i] = min(least[0], least[1])
        for i in range(columns):
            z = beside[0, j, i]
            for k in range(max(i - reach, 0), min(i + reach + 1, columns)):
                z = min(z, beside[0, j, np.uint64(k)])
            beside[1, j, i] = z
    for j in range(rows):
        for i in range(0, columns, 2):
            pair = load(beside, (1, j, i), 2)
            for k in range(max(j - reach, 0), min(j + reach + 1, rows)):
                pair = minimum(pair, load(beside, (1, k, i), 2))
            store(beside, (0, j, i), pair)


@in_place_kernel
def paint(
    instance: Any,
    hits: Hits,
    layers: Layers,
    behind: bool,
    picture: SparsePicture,
    response: np.ndarray,
    nearest: np.ndarray,
    owner: np.ndarray,
) -> None:
    """Lay `layers.soft` over the picture. If the mesh lies `behind` anything, that stays on top:
    wholly if it is solid, and by half if it is a sheet."""
    image = picture.image
    height, width, _ = image.shape
    soft, left, top = layers.soft, instance.left, instance.top
    step, _, radius, reach = blur_plan(instance)
    margin, scale = reach + radius, np.float32(1 / step)
    per_row, per_column = len(response) / height, response.shape[1] / width
    rows = (instance.height // step + reach) * step
    for row in range(max(-reach * step, -top), min(rows, height - top)):
        first, last = _span(instance, layers.spans, row, step, reach)
        last = last if step == 1 else (last - 1) * step
        y, j = top + row, row // step + margin
        down, band = np.float32(row % step) * scale, int(y * per_row)
        first, last = max(first * step, -left), min(last, width - left)
        touch(picture, y, left + first, left + last)
        for column in range(first, last):
            if step == 1:
                colour = load(soft, (j, column + margin, 0), 4)
            else:
                across = np.float32(column + margin * step) * scale
                i = int(across)
                pair = load(soft, (j, i, 0), 8)
                pair += (load(soft, (j + 1, i, 0), 8) - pair) * down
                colour = part(pair, 0, 4) + (part(pair, 4, 4) - part(pair, 0, 4)) * (across - i)
            if colour[3] < 0.003:
                continue
            if colour[3] > 1.001:  # streaks that converge may add up to more
                colour = colour / colour[3]
            x = left + column
            if behind and nearest[y, x] < np.inf and abs(owner[y, x]) != instance.number:
                p, q = (
                    min(max(row, 0), instance.height - 1),
                    min(max(column, 0), instance.width - 1),
                )
                z = min(hits.depth[SOLID, p, q], hits.depth[SHEET, p, q])
                if nearest[y, x] < (z if z < GRAZED else layers.beside[0, p // BLOCK, q // BLOCK]):
                    if owner[y, x] >= 0:
                        continue
                    colour *= 0.5
            old = floats(part(load(image, (y, x, 0), 3), 0, 4))
            new = over(old, colour, load(response, (band, int(x * per_column), 0), 4))
            store(image, (y, x, 0), part(new + 0.5, 0, 3))
