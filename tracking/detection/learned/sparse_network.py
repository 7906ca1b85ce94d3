"""Runs the network on chosen cells of a picture: block-sparse convolution (Graham, 2014).

A cell is a square of `MULTIPLE` pixels. Those that are not chosen count as blank water, whose
activations are computed once. Each cell's values lie in a *slot*.
"""

from typing import NamedTuple

import numpy as np

from tracking.detection.learned.heatmaps import (
    INPUTS,
    LEVELS,
    MULTIPLE,
    SURROUND,
    surroundings_of,
)
from tracking.detection.learned.layer_table import (
    CHANNELS,
    KERNEL,
    LAST_USE,
    PLUS,
    RELU,
    SIDE,
    WEIGHTS,
    read_layers,
)
from tracking.detection.learned.simd import PIXELS, convolve_pixels, copy_floats
from tracking.formats.onnx_header import OnnxHeader
from tracking.kernels import kernel

_OUTSIDE, _BLANK = 0, 1  # the slots for what lies beyond the picture, and for cells not chosen
FIRST_SLOT = 2
"""That of the first chosen cell."""


class CellMaps(NamedTuple):
    """The network's output in S slots.

    Attributes:
        values: (S, rows, columns, maps or more) float32.
        places: (S, 2) the row and column of each cell.
        neighbours: (S, 3, 3) the slots around each.
    """

    values: np.ndarray
    places: np.ndarray
    neighbours: np.ndarray

    @classmethod
    def of(cls, maps: np.ndarray) -> "CellMaps":
        """A whole picture's (maps, rows, columns) as one cell."""
        values = np.zeros((FIRST_SLOT + 1, *maps.shape[1:], len(maps)), np.float32)
        values[FIRST_SLOT] = maps.transpose(1, 2, 0)
        return cls(values, *_slots(np.ones((1, 1), bool), FIRST_SLOT + 1))


class SparseNetwork:
    """A model from `shoal train` with so many output `maps`. Any thread may use it."""

    def __init__(self, header: OnnxHeader, maps: int) -> None:
        self._table, self._weights = read_layers(header, maps)

    def __call__(
        self,
        picture: np.ndarray,
        background: np.ndarray | None,
        previous: np.ndarray | None,
        cells: np.ndarray,
    ) -> CellMaps:
        """The maps in the boolean `cells` of grey pictures, given as to `network_input`."""
        count = FIRST_SLOT + int(np.count_nonzero(cells))
        places, neighbours = _slots(cells, count + -count % PIXELS)
        corners = MULTIPLE * places[FIRST_SLOT:count] if count > FIRST_SLOT else places[:1]
        top, left = np.maximum(corners.min(axis=0) - SURROUND // 2, 0).tolist()
        bottom, right = (corners.max(axis=0) + MULTIPLE + SURROUND // 2).tolist()
        around = surroundings_of(picture[top:bottom, left:right])
        planes = np.zeros((len(places), MULTIPLE, MULTIPLE, INPUTS), np.float32)
        planes[_BLANK:, ..., 3] = background is None
        others = (picture if each is None else each for each in (background, previous))
        _fill_input(planes[:count], places, picture, around, top, left, *others)
        values = _forward(planes.ravel(), neighbours, self._table, self._weights)
        side = self._table[-1, SIDE]
        return CellMaps(values.reshape(len(places), side, side, -1)[:count], places, neighbours)


@kernel
def _slots(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`CellMaps.places` and `neighbours` for `count` slots, of which the spare ones are blank."""
    rows, columns = cells.shape
    slot_of = np.full((rows + 2, columns + 2), _OUTSIDE)
    places, neighbours = np.full((count, 2), 0), np.full((count, 3, 3), _BLANK)
    used = FIRST_SLOT
    for row in range(rows):
        for column in range(columns):
            slot_of[row + 1, column + 1] = used if cells[row, column] else _BLANK
            if cells[row, column]:
                places[used, 0], places[used, 1] = row, column
                used += 1
    for slot in range(FIRST_SLOT, used):
        for y in range(3):
            for x in range(3):
                neighbours[slot, y, x] = slot_of[places[slot, 0] + y, places[slot, 1] + x]
    return places, neighbours


@kernel
def _fill_input(
    planes: np.ndarray,
    places: np.ndarray,
    picture: np.ndarray,
    around: np.ndarray,
    top: int,
    left: int,
    background: np.ndarray,
    previous: np.ndarray,
) -> None:
    """The differences of `network_input`, by slot. `around` starts at `top` and `left`."""
    for slot in range(FIRST_SLOT, len(planes)):
        for row in range(MULTIPLE):
            y = MULTIPLE * places[slot, 0] + row
            for column in range(MULTIPLE):
                x = MULTIPLE * places[slot, 1] + column
                level = int(np.int16(picture[y, x])) + 128
                others = around[y - top, x - left], background[y, x], previous[y, x]
                for plane in range(3):
                    index = min(max(level - int(np.int16(others[plane])), 0), 255)
                    planes[slot, row, column, plane] = LEVELS[index]


@kernel
def _forward(
    planes: np.ndarray, neighbours: np.ndarray, table: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The last layer's output. All are flat (slots, side, side, channels)."""
    outputs = [planes]
    for index in range(1, len(table)):
        layer = table[index]
        plus, own = outputs[layer[PLUS]], weights[layer[WEIGHTS] :]
        outputs.append(_convolve(outputs[-1], table[index - 1], layer, own, plus, neighbours))
        for earlier in range(index):
            if table[earlier, LAST_USE] == index:
                outputs[earlier] = planes
    return outputs[-1]


@kernel
def _convolve(
    source: np.ndarray,
    before: np.ndarray,
    layer: np.ndarray,
    weights: np.ndarray,
    plus: np.ndarray,
    neighbours: np.ndarray,
) -> np.ndarray:
    """One layer, `PIXELS` cells at a time. A 1×1 layer with a larger side doubles the picture."""
    side, depth, margin = before[SIDE], before[CHANNELS], (layer[KERNEL] - 1) // 2
    wide, area, channels = side + 2 * margin, layer[SIDE] ** 2, layer[CHANNELS]
    starts = np.empty(PIXELS * area, np.int64)
    for pixel in range(len(starts)):
        y, x = pixel % area // layer[SIDE], pixel % layer[SIDE]
        y, x = y * side // layer[SIDE], x * side // layer[SIDE]
        starts[pixel] = ((pixel // area * wide + y) * wide + x) * depth
    patches = np.empty(PIXELS * wide * wide * depth, np.float32)
    out = np.empty(len(neighbours) * area * channels, np.float32)
    nothing = np.zeros(PIXELS * channels, np.float32)
    shape = (layer[KERNEL], wide * depth, layer[KERNEL] * depth, channels)
    floor = np.float32(0 if layer[RELU] else -np.inf)
    for first in range(0, len(neighbours), PIXELS):
        _gather(source, neighbours[first : first + PIXELS], side, depth, margin, patches)
        for pixel in range(0, len(starts), PIXELS):
            at = (first * area + pixel) * channels
            added = plus[at:] if layer[PLUS] else nothing
            convolve_pixels(patches, starts[pixel:], shape, weights, added, out[at:], floor)
    for index in range(area * channels):  # the slot for outside the picture
        out[index] = 0
    return out


@kernel
def _gather(
    source: np.ndarray,
    neighbours: np.ndarray,
    side: int,
    depth: int,
    margin: int,
    patches: np.ndarray,
) -> None:
    """Copy cells to `patches`, each with a `margin` of 0 or 1 px from those around it."""
    at, run = 0, side * depth
    for cell in range(len(neighbours)):
        for y in range(-margin, side + margin):
            band = 0 if y < 0 else 1 if y < side else 2
            row = y - (band - 1) * side
            if margin:
                end = (neighbours[cell, band, 0] * side + row + 1) * run
                copy_floats(source, end - depth, patches, at, depth)
                start = (neighbours[cell, band, 2] * side + row) * run
                copy_floats(source, start, patches, at + depth + run, depth)
            start = (neighbours[cell, band, 1] * side + row) * run
            copy_floats(source, start, patches, at + margin * depth, run)
            at += run + 2 * margin * depth
