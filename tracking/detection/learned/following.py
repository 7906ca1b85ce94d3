"""Follows animals between two key frames, and runs the network again only where that is in doubt.

An animal is followed if both key frames have it, no other could be taken for it, and its head is
found in every picture between by the alignment of Lucas and Kanade (1981). Around the others, the
network looks at the middle frame, and the two halves are treated alike.
"""

import math

import numpy as np

from tracking.detection.learned.centernet import FrameDetections
from tracking.detection.learned.peaks import (
    CONFIDENCE,
    HEAD_X,
    MOTION,
    length_of,
    separation,
)
from tracking.detection.learned.pyramid import Pyramid
from tracking.detection.learned.pyramid_level import PyramidLevel
from tracking.kernels import fast_kernel, kernel

# Assumptions, each checked on real and rendered footage. Distances are in body lengths.
_GATE = 0.5  # `separation` from the place that the animal's motion predicts
_RIVAL = (1.5, 0.1)  # factor, and then distance, by which any other must be farther from there
_MISFIT = 0.15  # share of the energy of a head's patch that alignment may leave
_FARTHEST = 0.15  # that alignment may move a head
_NOTABLE = 0.4  # confidence from which an animal that cannot be followed is looked for
_SAME = 0.15  # `separation` within which the network has found an animal that is followed
_REACH, _SPACING, _STEPS = (
    6,
    0.025,
    4,
)  # a patch's samples to either side, their spacing; iterations


def between(
    levels: Pyramid, pictures: list[np.ndarray], first: FrameDetections, last: FrameDetections
) -> list[FrameDetections]:
    """The animals in all but the `first` and the `last` of consecutive pictures."""
    found = [first[:0]] * len(pictures)
    spans = [(0, first, len(pictures) - 1, last)]
    while spans:
        start, early, stop, late = spans.pop()
        if stop - start < 2:
            continue
        followed, early, late = _followed(levels.usual, pictures[start : stop + 1], early, late)
        for index, each in enumerate(followed, start=start + 1):
            found[index] += each
        middle, both = (start + stop) // 2, early + late
        frames = np.repeat([start - middle, stop - middle], [len(early), len(late)])
        here = both.points[:, :2]
        there = here + (frames[:, None] * both.motions)[:, None]
        boxes = np.stack((np.minimum(here, there)[:, 0], np.maximum(here, there)[:, 1]), axis=1)
        if len(boxes := boxes[both.confidence >= _NOTABLE]):
            seen = levels.find_in(boxes, pictures[middle], pictures[middle - 1])
            seen = seen[_are_new(seen.rows, both.rows, found[middle].rows)]
            found[middle] += seen
            spans += [(start, early, middle, seen), (middle, seen, stop, late)]
    return found[1:-1]


def _followed(
    level: PyramidLevel, pictures: list[np.ndarray], early: FrameDetections, late: FrameDetections
) -> tuple[list[FrameDetections], FrameDetections, FrameDetections]:
    """The animals that can be followed, in each inner picture; and the others at either end."""
    frames, background = len(pictures) - 1, level.background
    a, b = (each.scaled(1 / level.factors).rows for each in (early, late))
    pairs = _unrivalled_pairs(a, b, frames)
    background = np.zeros_like(pictures[0]) if background is None else background
    ends = a[pairs[:, 0]], b[pairs[:, 1]], pictures[0], pictures[-1], background
    rows, sure = np.empty((frames - 1, *ends[0].shape)), np.ones(len(pairs), bool)
    for step, each in enumerate(rows, start=1):
        _follow(*ends, pictures[step], step / frames, each, sure)
    followed = [FrameDetections(each[sure]).scaled(level.factors) for each in rows]
    return followed, _others(early, pairs[sure, 0]), _others(late, pairs[sure, 1])


def _others(found: FrameDetections, taken: np.ndarray) -> FrameDetections:
    left = np.ones(len(found), bool)
    left[taken] = False
    return found[left]


@kernel
def _unrivalled_pairs(early: np.ndarray, late: np.ndarray, frames: int) -> np.ndarray:
    """(N, 2) the rows that are the same animal, so many `frames` apart."""
    errors, moved = np.empty((len(early), len(late))), np.empty(MOTION)
    for i in range(len(early)):
        for j in range(len(late)):
            for part in range(MOTION):
                motion = early[i, MOTION + part % 2] + late[j, MOTION + part % 2]
                moved[part] = early[i, part] - frames * motion / 2
            errors[i, j] = separation(moved, late[j])
    pairs, count = np.empty((len(early), 2), np.int64), 0
    for i in range(len(early)):
        for j in range(len(late)):
            if errors[i, j] < _GATE:
                near, limit = 0, _RIVAL[0] * errors[i, j] + _RIVAL[1]
                for error in errors[i]:
                    near += error < limit
                for error in errors[:, j]:
                    near += error < limit
                if near == 2:
                    pairs[count, 0], pairs[count, 1] = i, j
                    count += 1
    return pairs[:count]


@kernel
def _are_new(seen: np.ndarray, sought: np.ndarray, followed: np.ndarray) -> np.ndarray:
    """Which of the animals `seen` are not among those `followed`, nor cut-off parts of them."""
    new = np.full(len(seen), True)
    for index, row in enumerate(seen):
        nearest = np.inf
        for other in sought:
            nearest = min(nearest, separation(row, other))
        for other in followed:
            apart = separation(row, other)
            if apart < _SAME or (apart < nearest and nearest > _GATE):
                new[index] = False
    return new


@fast_kernel
def _patch(
    picture: np.ndarray, background: np.ndarray, x: float, y: float, step: float, patch: np.ndarray
) -> None:
    """Fill `patch` with the foreground on a square grid about a point, bilinearly."""
    height, width = picture.shape
    for i in range(len(patch)):
        down = min(max(y + step * (i - len(patch) // 2), 0.0), height - 1.001)
        top = int(down)
        for j in range(len(patch)):
            across = min(max(x + step * (j - len(patch) // 2), 0.0), width - 1.001)
            left, value = int(across), 0.0
            for row in (top, top + 1):
                a = np.float64(picture[row, left]) - np.float64(background[row, left])
                b = np.float64(picture[row, left + 1]) - np.float64(background[row, left + 1])
                value += (1 - abs(down - row)) * (a + (across - left) * (b - a))
            patch[i, j] = value


@fast_kernel
def _follow(
    early: np.ndarray,
    late: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    background: np.ndarray,
    picture: np.ndarray,
    share: float,
    rows: np.ndarray,
    sure: np.ndarray,
) -> None:
    """Fill `rows` with the animals in a picture that lies a `share` of the way from first to last.

    `sure` is cleared for those that are not found there.
    """
    side = 2 * _REACH + 1
    template, patch = np.empty((side, side)), np.empty((side, side))
    for index in range(len(rows)):
        row, a, b = rows[index], early[index], late[index]
        for part in range(len(row)):
            row[part] = a[part] + share * (b[part] - a[part])
        step = _SPACING * length_of(row)
        _patch(first, background, a[HEAD_X], a[HEAD_X + 1], step, template)
        _patch(last, background, b[HEAD_X], b[HEAD_X + 1], step, patch)
        for i in range(side):
            for j in range(side):
                template[i, j] += share * (patch[i, j] - template[i, j])
        dx = dy = misfit = 0.0
        for _ in range(_STEPS):
            _patch(picture, background, row[HEAD_X] + dx, row[HEAD_X + 1] + dy, step, patch)
            across, down, misfit = _gauss_newton_step(template, patch)
            dx, dy = dx + step * across, dy + step * down
            if not math.hypot(dx, dy) < _FARTHEST * length_of(row):
                misfit, dx, dy = np.inf, 0.0, 0.0
                break
        sure[index] &= misfit < _MISFIT or row[CONFIDENCE] < _NOTABLE
        for part in range(MOTION):
            row[part] += dy if part % 2 else dx


@fast_kernel
def _gauss_newton_step(template: np.ndarray, patch: np.ndarray) -> tuple[float, float, float]:
    """The shift, in samples, that brings a patch to its template; and their relative misfit."""
    xx = xy = yy = ex = ey = error = total = square = 0.0
    side = len(template) - 2
    for i in range(1, side + 1):
        for j in range(1, side + 1):
            gx = (template[i, j + 1] - template[i, j - 1]) / 2
            gy = (template[i + 1, j] - template[i - 1, j]) / 2
            residual = template[i, j] - patch[i, j]
            xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
            ex, ey, error = ex + gx * residual, ey + gy * residual, error + residual**2
            total, square = total + template[i, j], square + template[i, j] ** 2
    determinant = xx * yy - xy * xy
    misfit = error / (square - total**2 / side**2)
    return (yy * ex - xy * ey) / determinant, (xx * ey - xy * ex) / determinant, misfit
