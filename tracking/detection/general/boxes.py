"""Arithmetic on rows that start with a box's left, top, right and bottom, px."""

import numpy as np


def bounds(points: np.ndarray) -> np.ndarray:
    """The box around points (K, 2)."""
    return np.r_[points.min(axis=0), points.max(axis=0)]


def sides(rows: np.ndarray) -> np.ndarray:
    """Widths and heights."""
    return rows[..., 2:4] - rows[..., :2]


def lengths(rows: np.ndarray) -> np.ndarray:
    """The longer sides, at least 1."""
    return sides(rows).max(axis=-1, initial=1.0)


def centres(rows: np.ndarray) -> np.ndarray:
    return (rows[..., :2] + rows[..., 2:4]) / 2


def intersections(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The areas that boxes share, with broadcasting."""
    low = np.maximum(first[..., :2], second[..., :2])
    return (np.minimum(first[..., 2:4], second[..., 2:4]) - low).clip(0).prod(axis=-1)


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Intersection over union, with broadcasting."""
    shared = intersections(first, second)
    union = sides(first).prod(axis=-1) + sides(second).prod(axis=-1) - shared
    return shared / np.maximum(union, 1e-9)


def window(box: np.ndarray, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """The rows and columns that a box touches in a picture of `shape`: at least one of each."""
    size = np.array(shape[1::-1])
    first = np.floor(box[:2]).astype(int).clip(0, size - 1)
    last = np.ceil(box[2:4]).astype(int).clip(first + 1, size)
    return slice(first[1], last[1]), slice(first[0], last[0])
