"""Finding fish that overlap, by moving their patterns until together they explain the blob."""

import math

import numpy as np

from tracking.detection.spine import (
    ANGLE,
    FIRST_TURN,
    LANES,
    LAST_TURN,
    LENGTH,
    STATIONS,
    X,
    Y,
    bilinear,
    lane_offset,
    point_on,
    station_place,
)
from tracking.kernels import fast_kernel

# Assumptions: what a departure from the expected pose costs, as a share of a perfect fit.
_SHIFT_COST = 0.12  # for half a body length
_TURN_COST = 0.05  # for a radian of direction
_BEND_COST = 0.02  # for a radian of bend in either half
_STRETCH_COST = 3.0  # for the square of the relative change of length
_SHARED_CREDIT = 0.5  # for explaining better what another fish already covers
_MOST_TURN = 2.2  # radians, of half a body


@fast_kernel
def paint(canvas: np.ndarray, pose: np.ndarray, pattern: np.ndarray, reach: float) -> None:
    """Raise a float32 canvas to a fish's pattern wherever the fish lies."""
    steps, lanes = int(1.6 * pose[LENGTH]) + 2, int(2.9 * reach) + 2
    for step in range(steps):
        station = (step + 0.5) / steps * STATIONS - 0.5
        x, y, direction = point_on(pose, station_place(station))
        cos, sin = math.cos(direction), math.sin(direction)
        station = min(max(station, 0.0), STATIONS - 1.001)
        for index in range(lanes):
            lane = (index + 0.5) / lanes * (LANES - 1)
            across = lane_offset(lane, reach)
            column, row = round(x - across * sin), round(y + across * cos)
            if 0 <= column < canvas.shape[1] and 0 <= row < canvas.shape[0]:
                canvas[row, column] = max(canvas[row, column], bilinear(pattern, lane, station))


@fast_kernel
def explained(
    patch: np.ndarray, others: np.ndarray, pose: np.ndarray, pattern: np.ndarray, reach: float
) -> float:
    """How much a fish lowers the absolute error left by the `others`, px² × contrast.

    Where another fish lies too, either may be in front, so a mismatch there costs nothing.
    """
    total = 0.0
    for station in range(STATIONS):
        x, y, direction = point_on(pose, station_place(float(station)))
        cos, sin = math.cos(direction), math.sin(direction)
        for lane in range(LANES):
            own = pattern[station, lane]
            if own > 0:
                across = lane_offset(float(lane), reach)
                column, row = x - across * sin, y + across * cos
                seen, other = bilinear(patch, column, row), bilinear(others, column, row)
                gain = abs(seen - other) - abs(seen - max(own, other))
                if own < other:
                    gain = _SHARED_CREDIT * max(abs(seen - other) - abs(seen - own), 0.0)
                    gain *= min(seen, own) / own
                total += gain
    return total * pose[LENGTH] / STATIONS * 2 * reach / LANES


@fast_kernel
def _departure(pose: np.ndarray, expected: np.ndarray, freedom: float) -> float:
    shift = 2 * math.hypot(pose[X] - expected[X], pose[Y] - expected[Y]) / expected[LENGTH]
    turn = abs(pose[ANGLE] - expected[ANGLE])
    bend = pose[FIRST_TURN] ** 2 + pose[LAST_TURN] ** 2
    stretch = math.log(pose[LENGTH] / expected[LENGTH])
    if max(abs(pose[FIRST_TURN]), abs(pose[LAST_TURN])) > _MOST_TURN:
        return np.inf
    moved = _SHIFT_COST * shift + _TURN_COST * turn
    return moved / freedom + _BEND_COST * bend + _STRETCH_COST * stretch**2


@fast_kernel
def _move(pose: np.ndarray, move: int, size: float, trial: np.ndarray) -> None:
    """Fill `trial` with `pose` after one of seven moves, each of about `size` body lengths."""
    for index in range(6):
        trial[index] = pose[index]
    along = across = 0.0
    if move == 0:
        along = size
    elif move == 1:
        across = size / 2
    elif move < 4:  # swing about a point in the first half, or in the last
        trial[ANGLE] += 2 * size
        across = size * (0.6 if move == 2 else -0.6)
    elif move < 6:
        trial[FIRST_TURN + move - 4] += 6 * size
    else:
        trial[LENGTH] *= 1 + size / 2
    cos, sin = pose[LENGTH] * math.cos(pose[ANGLE]), pose[LENGTH] * math.sin(pose[ANGLE])
    trial[X] += along * cos - across * sin
    trial[Y] += along * sin + across * cos


@fast_kernel
def settle(
    patch: np.ndarray,
    others: np.ndarray,
    pose: np.ndarray,
    expected: np.ndarray,
    pattern: np.ndarray,
    reach: float,
    freedom: float,
    largest: float,
    smallest: float,
) -> float:
    """Improve `pose` in place by pattern search, with steps in body lengths between two sizes.

    Returns the share of the fish's mass that it explains, less the cost of departing from
    `expected`, which `freedom` divides.
    """
    mass = 1e-9
    for station in range(STATIONS):
        for lane in range(LANES):
            mass += pattern[station, lane] * expected[LENGTH] / STATIONS * 2 * reach / LANES
    best = explained(patch, others, pose, pattern, reach) / mass
    best -= _departure(pose, expected, freedom)
    trial, size, rounds = np.empty(6), largest, 0
    while size >= smallest:
        before = best
        for move in range(7):
            for sign in (1.0, -1.0):
                _move(pose, move, sign * size, trial)
                score = explained(patch, others, trial, pattern, reach) / mass
                score -= _departure(trial, expected, freedom)
                if score > best:
                    best = score
                    for index in range(6):
                        pose[index] = trial[index]
                    break
        rounds += 1
        if best < before + 0.005 or rounds == 4:
            size, rounds = size / 2, 0
    return best
