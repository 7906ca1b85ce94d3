"""Finds arenas in a picture: extremal regions that are round or rectangular and alike in size."""

import math
from dataclasses import replace

import cv2
import numpy as np

from tracking.geometry.arena import Arena

# Assumptions.
_WORKING_SIDE = 1300  # px
_LEVELS = 40  # thresholds, evenly spread over the picture's range
_SMALLEST = 1 / 4000  # of the picture's area
_SOLID = 0.8  # share of its convex hull that an arena's floor fills, which a rim does not
_FITS = 0.9  # share of a circle or a rectangle that the hull fills
_ALIKE = 1.2  # ratio of the sizes of arenas that belong together
_LEAST_COVER = 0.1  # share of the picture that the arenas cover together
_STABLE = 2  # thresholds at which an arena must be found


def find_arenas(picture: np.ndarray) -> list[Arena]:
    """The arenas of a grey picture in reading order, named A1, A2, ...; none if there are none."""
    scale = min(1.0, _WORKING_SIDE / max(picture.shape))
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small.astype(np.float32), (0, 0), 0.8)
    darkest, brightest = np.percentile(small, (0.5, 99.5))
    levels = np.linspace(darkest, brightest, _LEVELS + 2)[1:-1]
    shapes = [
        shape
        for level in levels
        for mask in (small > level, small <= level)
        for shape in _shapes(mask.view(np.uint8))
    ]
    sizes = np.array([shape.size for shape in shapes])
    centres = np.reshape([shape.centre for shape in shapes], (-1, 2))
    best: tuple[tuple[bool, float], list[int]] = ((False, 0.0), [])
    for step in np.unique(np.round(2 * np.log(sizes) / math.log(_ALIKE))):
        alike = np.flatnonzero(np.abs(np.log(sizes) / math.log(_ALIKE) - step / 2) <= 1)
        group, support = _distinct(alike, centres, sizes)
        cover = np.sum(np.pi / 4 * sizes[group] ** 2) / small.size
        if cover >= _LEAST_COVER:
            best = max(best, ((len(group) > 1, cover * math.log(support)), group))
    chosen = [shapes[each] for each in best[1]]
    return _named(
        [
            replace(
                a, corners=(a.corners + 0.5) / scale - 0.5, radius=a.radius and a.radius / scale
            )
            for a in chosen
        ]
    )


def _shapes(mask: np.ndarray) -> list[Arena]:
    """The circles and rectangles among the connected parts of a mask."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=4)
    height, width = mask.shape
    shapes = []
    for label in 1 + np.flatnonzero(stats[1:, 4] >= max(_SMALLEST * mask.size, 100)):
        left, top, across, down, area = stats[label]
        edges = np.sum([left == 0, top == 0, left + across == width, top + down == height])
        if area < 0.35 * across * down or edges > 1:
            continue
        part = (labels[top : top + down, left : left + across] == label).view(np.uint8)
        outline = cv2.findContours(part, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
        hull = cv2.convexHull(outline) + np.array([left, top], np.int32)
        filled, (centre, radius) = cv2.contourArea(hull), cv2.minEnclosingCircle(hull)
        box = cv2.minAreaRect(hull)
        if area < _SOLID * filled or min(box[1]) < 0.15 * max(box[1]):
            continue
        if filled > _FITS * box[1][0] * box[1][1]:
            shapes.append(Arena("", cv2.boxPoints(box).astype(float)))
        elif filled > 0.95 * _FITS * np.pi * radius**2:
            shapes.append(Arena.circle("", np.array(centre), math.sqrt(filled / np.pi) + 0.5))
    return shapes


def _distinct(rows: np.ndarray, centres: np.ndarray, sizes: np.ndarray) -> tuple[list[int], float]:
    """The shape of median size among each set of concentric `rows`, and the sets' mean number."""
    chosen, counts = [], []
    while len(rows):
        same = np.hypot(*(centres[rows] - centres[rows[0]]).T) < 0.3 * sizes[rows[0]]
        if same.sum() >= _STABLE:
            chosen.append(int(rows[same][np.argsort(sizes[rows[same]])[same.sum() // 2]]))
            counts.append(same.sum())
        rows = rows[~same]
    return chosen, float(np.mean(counts or [1]))


def _named(arenas: list[Arena]) -> list[Arena]:
    """With a letter for each row and a number for each column, as on a plate."""
    if not arenas:
        return []
    centres = np.array([arena.centre for arena in arenas])
    offsets = (centres[:, None] - centres) @ (1, 1j)
    nearest = offsets[
        np.arange(len(arenas)), np.argsort(np.abs(offsets))[:, min(1, len(arenas) - 1)]
    ]
    turn = np.angle(np.sum(np.exp(4j * np.angle(nearest)))) / 4
    upright = centres @ (1, 1j) * np.exp(-1j * turn)
    half = min(np.ptp(arena.corners, axis=0).min() for arena in arenas) / 2
    rows, columns = _ranks(upright.imag, half), _ranks(upright.real, half)
    order = np.lexsort((upright.real, rows))
    names = [f"{chr(ord('A') + rows[each])}{columns[each] + 1}" for each in order]
    if rows.max() >= 26 or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(names))]
    return [replace(arenas[each], name=name) for each, name in zip(order, names, strict=True)]


def _ranks(values: np.ndarray, gap: float) -> np.ndarray:
    """For each value, how many gaps wider than `gap` lie below it."""
    order = np.argsort(values)
    return np.r_[0, np.cumsum(np.diff(values[order]) > gap)][np.argsort(order)]
