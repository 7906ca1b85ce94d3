"""Decodes CenterNet's maps to animals, px. An animal is a row of numbers."""

import math

import numpy as np

from tracking.detection.background_model import PEDESTAL
from tracking.detection.learned.heatmaps import CENTRE, CLASSES, HEAD, OFFSETS, STRIDE, UNIT
from tracking.detection.learned.sparse_network import FIRST_SLOT
from tracking.kernels import kernel

HEAD_X, MOTION, CONFIDENCE, CONTRAST, PROBABILITIES = 4, 6, 8, 9, 11
"""Where the parts of a row start. It begins with the box's first and last corner."""

_FIRST_OFFSET, _FIRST_CLASS = OFFSETS.start, CLASSES.start
# Assumptions, each checked on real and rendered footage.
_MOST_PEAKS = 3000
_SAME_BOX = 0.08  # `separation` within which two animals are one
_HEAD_GATE = 0.3  # the same, for a head peak to belong to a middle peak
_CLOSE = 0.1  # the same, below which confidence decides that, more than distance
_LONE_MIDDLE, _LONE_HEAD = 0.78, 0.85  # factors on the confidence of a peak without its partner
_FRONT = (0.0, 0.2, 0.4, 0.6)  # of the way from the head to the middle


@kernel
def decode_peaks(
    values: np.ndarray, places: np.ndarray, neighbours: np.ndarray, classes: int, lowest: float
) -> np.ndarray:
    """The animals in `CellMaps` with logits above `lowest`, most confident first.

    Every place describes a whole animal, so either its middle or its head can reveal it. Where
    both do, the middle gives the box and the head its own place.
    """
    middles = _distinct(_peaks(values, places, neighbours, np.int64(CENTRE), classes, lowest))
    heads = _distinct(_peaks(values, places, neighbours, np.int64(HEAD), classes, lowest))
    pairs = [(i, j) for i in range(len(middles)) for j in range(len(heads))
             if separation(middles[i], heads[j]) < _HEAD_GATE]  # fmt: skip
    costs = np.empty(len(pairs))
    for index, (i, j) in enumerate(pairs):
        both = middles[i, CONFIDENCE] * heads[j, CONFIDENCE]
        costs[index] = (separation(middles[i], heads[j]) + _CLOSE) / both**2
    rows = np.concatenate((middles, heads))
    lone = np.full(len(rows), True)
    for row in range(len(rows)):
        rows[row, CONFIDENCE] *= _LONE_MIDDLE if row < len(middles) else _LONE_HEAD
    for cheapest in np.argsort(costs, kind="mergesort"):
        i, j = pairs[cheapest]
        if lone[i] and lone[len(middles) + j]:
            lone[i] = lone[len(middles) + j] = False
            both = (middles[i, CONFIDENCE] + heads[j, CONFIDENCE]) / 2
            rows[i, CONFIDENCE] = max(rows[i, CONFIDENCE], both)
            rows[i, HEAD_X], rows[i, HEAD_X + 1] = heads[j, HEAD_X], heads[j, HEAD_X + 1]
            rows[len(middles) + j, CONFIDENCE] = 0
    return _distinct(rows)


@kernel
def length_of(row: np.ndarray) -> float:
    """The diagonal of an animal's box."""
    return max(math.sqrt((row[2] - row[0]) ** 2 + (row[3] - row[1]) ** 2), 1.0)


@kernel
def separation(first: np.ndarray, second: np.ndarray) -> float:
    """The mean distance of two animals' corners and heads, over the shorter one's length."""
    apart = 0.0
    for x in range(0, MOTION, 2):
        apart += math.sqrt((first[x] - second[x]) ** 2 + (first[x + 1] - second[x + 1]) ** 2)
    return apart / (3 * min(length_of(first), length_of(second)))


@kernel
def _peaks(
    values: np.ndarray,
    places: np.ndarray,
    neighbours: np.ndarray,
    which: np.int64,
    classes: int,
    lowest: float,
) -> np.ndarray:
    """The animals at the local maxima of one map."""
    slots, height, width, _ = values.shape
    found = []
    for slot in range(FIRST_SLOT, slots):
        for y in range(height):
            for x in range(width):
                level = values[slot, y, x, which]
                highest = level > lowest
                for near in range(9 if highest else 0):
                    row, column = y + near // 3 - 1, x + near % 3 - 1
                    other = neighbours[slot, row // height + 1, column // width + 1]
                    if other >= FIRST_SLOT:
                        highest &= level >= values[other, row % height, column % width, which]
                if highest:
                    found.append((slot, y, x))
    rows = np.zeros((len(found), PROBABILITIES + classes))
    for index, (slot, y, x) in enumerate(found):
        maps, animal = values[slot, y, x], rows[index]
        cell = (places[slot, 1] * width + x, places[slot, 0] * height + y)
        for part in range(CONFIDENCE):
            centre = (cell[part % 2] + 0.5) * STRIDE - 0.5 if part < MOTION else 0.0
            animal[part] = centre + UNIT * maps[_FIRST_OFFSET + part]
        animal[2], animal[3] = max(animal[2], animal[0] + 1), max(animal[3], animal[1] + 1)
        animal[CONFIDENCE] = 1 / (1 + math.exp(-np.float64(maps[which])))
        for kind in range(classes):
            total = 0.0
            for other in range(classes):
                total += math.exp(maps[_FIRST_CLASS + other] - maps[_FIRST_CLASS + kind])
            animal[PROBABILITIES + kind] = 1 / total
    return rows


@kernel
def _distinct(rows: np.ndarray) -> np.ndarray:
    """Most confident first, without those that repeat an earlier one or have no confidence."""
    doubt, kept, count = np.empty(len(rows)), np.empty_like(rows), 0
    for row in range(len(rows)):
        doubt[row] = -rows[row, CONFIDENCE]
    for row in np.argsort(doubt, kind="mergesort")[:_MOST_PEAKS]:
        new = rows[row, CONFIDENCE] > 0
        for earlier in range(count):
            new = new and separation(rows[row], kept[earlier]) >= _SAME_BOX
        if new:
            for part in range(rows.shape[1]):
                kept[count, part] = rows[row, part]
            count += 1
    return kept[:count]


@kernel
def _level(plane: np.ndarray, x: float, y: float) -> float:
    height, width = plane.shape
    return float(plane[min(max(round(y), 0), height - 1), min(max(round(x), 0), width - 1)])


@kernel
def measure_contrast(rows: np.ndarray, picture: np.ndarray, background: np.ndarray) -> None:
    """Fill in how far each front half is from the box's corners or from the background."""
    for row in rows:
        total, least, most = 0.0, np.inf, -np.inf
        for corner in range(4):
            level = _level(picture, row[corner // 2 * 2], row[corner % 2 * 2 + 1])
            total, least, most = total + level, min(least, level), max(most, level)
        median = (total - least - most) / 2
        body = from_corners = from_background = 0.0
        for share in _FRONT:
            x = row[HEAD_X] + share * ((row[0] + row[2]) / 2 - row[HEAD_X])
            y = row[HEAD_X + 1] + share * ((row[1] + row[3]) / 2 - row[HEAD_X + 1])
            level = _level(picture, x, y)
            body += level / len(_FRONT)
            from_corners += abs(level - median)
            from_background += abs(level - _level(background, x, y))
        row[CONTRAST] = max(from_corners, from_background) / len(_FRONT)
        row[CONTRAST + 1] = row[CONTRAST] / (max(body, median) + PEDESTAL)
