"""Finds a floor, wall or surface that mirrors the fish, by a Hough transform of pairs' midpoints.

It must be seen nearly edge on, so that one line of the picture parts the fish from their images.
"""

from dataclasses import dataclass

import numpy as np

from tracking.association.single_view.detection_arrays import DetectionArrays
from tracking.linking.min_cost_flow import ranks

# Assumptions, each checked on real and rendered footage. Distances are in body lengths.
_ROWS = 4000  # about so many detections are looked at
_MOST_IN_FRAME = 60  # among more, every fish has a partner by chance
_ABREAST, _OFF_LINE = 0.25, 0.12  # a pair's offset along the mirror, and its midpoint's from it
_SLOPES = np.linspace(-0.15, 0.15, 31)
_FEWEST_PAIRS = 60
_PAIRED, _OVER_CHANCE = 0.5, 2.0  # share of the images that have a fish, and its factor on chance
_EITHER_WAY = 0.15  # share of the pairs that swim each way: real neighbours do not turn as one
_PLAINER = 1.15  # factor by which the fish outweigh their images


@dataclass(frozen=True)
class _Line:
    """The points whose coordinate `axis` is `offset` + `slope` times the other."""

    axis: int
    slope: float
    offset: float

    def distances(self, points: np.ndarray) -> np.ndarray:
        return points[:, self.axis] - self.slope * points[:, 1 - self.axis] - self.offset


def mirror_images(arrays: DetectionArrays) -> np.ndarray:
    """Which detections lie behind a mirror. It takes boxes and headings to find one."""
    images = np.zeros(len(arrays.frame), bool)
    _, order, counts = np.unique(arrays.frame, return_inverse=True, return_counts=True)
    usable = np.isfinite(arrays.angle + arrays.extent[:, 0]) & (counts[order] <= _MOST_IN_FRAME)
    rows = np.flatnonzero(usable & (order % (1 + usable.sum() // _ROWS) == 0))
    for axis in (0, 1) if len(rows) >= 2 * _FEWEST_PAIRS else ():
        images |= _behind_mirror(arrays, rows, axis)
    return images


def _behind_mirror(arrays: DetectionArrays, rows: np.ndarray, axis: int) -> np.ndarray | bool:
    first, second = _abreast(arrays, rows, axis, 0)
    if len(first) < _FEWEST_PAIRS:
        return False
    tolerance = _OFF_LINE * float(np.median(arrays.size))
    line = _best_line((arrays.centre[first] + arrays.centre[second]) / 2, axis, tolerance)
    distances = line.distances(arrays.centre)
    sides = sorted((distances < 0, distances > 0), key=lambda side: arrays.confidence[side].sum())
    behind, (fainter, plainer) = sides[0], (arrays.confidence[side].sum() for side in sides)

    def paired(image: np.ndarray, fish: np.ndarray) -> np.ndarray:
        opposite = np.abs(distances[image] + distances[fish]) < 2 * tolerance
        return np.unique(image[opposite & behind[image] & ~behind[fish]])

    images, chance = paired(first, second), paired(*_abreast(arrays, rows, axis, 0.5))
    needed = max(_FEWEST_PAIRS, _PAIRED * behind[rows].sum(), _OVER_CHANCE * len(chance))
    if len(images) < needed or plainer < _PLAINER * fainter:
        return False
    forward = np.mean(_headings(arrays, images, 1 - axis) > 0)
    return behind & (_EITHER_WAY < forward < 1 - _EITHER_WAY)


def _abreast(
    arrays: DetectionArrays, rows: np.ndarray, axis: int, lag: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs, both ways round, that lie apart along `axis` only and swim the same way.

    They are of one frame, or the share `lag` of the frames apart.
    """
    _, starts, order, counts = np.unique(arrays.frame[rows], True, True, True)
    other = (order + round(lag * len(counts))) % len(counts)
    first = np.repeat(rows, counts[other])
    second = rows[np.repeat(starts[other], counts[other]) + ranks(counts[other])]
    apart, along = np.abs(arrays.centre[first] - arrays.centre[second]), 1 - axis
    kept = apart[:, along] < _ABREAST * arrays.size[first]
    kept &= apart[:, axis] > (arrays.extent[first, axis] + arrays.extent[second, axis]) / 4
    kept &= _headings(arrays, first, along) * _headings(arrays, second, along) > 0
    return first[kept], second[kept]


def _headings(arrays: DetectionArrays, rows: np.ndarray, axis: int) -> np.ndarray:
    return (np.cos, np.sin)[axis](arrays.angle[rows])


def _best_line(points: np.ndarray, axis: int, tolerance: float) -> _Line:
    """The line that has the most points within `tolerance`, fitted to those points."""
    offsets = np.sort([_Line(axis, slope, 0).distances(points) for slope in _SLOPES])
    votes = [np.searchsorted(row, row + 2 * tolerance) - np.arange(len(row)) for row in offsets]
    best = np.unravel_index(np.argmax(votes), offsets.shape)
    line = _Line(axis, _SLOPES[best[0]], offsets[best] + tolerance)
    near = points[np.abs(line.distances(points)) <= 1.01 * tolerance]
    middle = near.mean(axis=0)
    slope = np.linalg.lstsq((near - middle)[:, [1 - axis]], (near - middle)[:, axis], None)[0][0]
    return _Line(axis, slope, middle[axis] - slope * middle[1 - axis])
