"""Fits the poses of overlapping fish to a blob, by pattern search on the L1 error of contrast.

Images here are float32 and of the blob's size. A *layer* is the image of one fish alone.
"""

import math

import numpy as np

from tracking.detection.classical.midline import (
    ANGLE,
    FIRST_TURN,
    LANES,
    LAST_TURN,
    LENGTH,
    POSE_SIZE,
    RADIUS,
    STATIONS,
    X,
    Y,
    bilinear,
    sample_midline,
)
from tracking.kernels import fast_kernel

# Assumptions: what a departure from the expected pose costs, as a share of a perfect fit.
_SHIFT_COST = 0.12  # for half a body length
_TURN_COST = 0.05  # for a radian of direction
_BEND_COST = 0.02  # for a radian of bend in either half
_SIZE_COST = 0.03  # for one standard deviation of length or of radius
_SHARED_CREDIT = 0.5  # for explaining better what another fish already covers
_MOST_TURN = 2.2  # radians, of half a body
_MOVES = 8
_SPLATS = 1.45  # to a pixel, which leaves no hole in any direction


@fast_kernel
def render_layer(layer: np.ndarray, pose: np.ndarray, pattern: np.ndarray) -> None:
    """Make `layer` the image of one fish."""
    layer.fill(0)
    places = np.empty((2 * int(_SPLATS * pose[LENGTH] / 2) + 2, 4))
    sample_midline(pose, places)
    lanes, section = int(2 * _SPLATS * pose[RADIUS]) + 2, np.zeros(LANES + 1)
    for step in range(len(places)):
        station = min(max((step + 0.5) / len(places) * STATIONS - 0.5, 0.0), STATIONS - 1.001)
        low, up = int(station), station - int(station)
        for lane in range(LANES):
            section[lane] = (1 - up) * pattern[low, lane] + up * pattern[low + 1, lane]
        for index in range(lanes):
            across = (index + 0.5) * ((LANES - 1) / lanes)
            x = places[step, 0] + (across - LANES // 2) * places[step, 2] + 0.5
            y = places[step, 1] + (across - LANES // 2) * places[step, 3] + 0.5
            if 0 <= x < layer.shape[1] and 0 <= y < layer.shape[0]:
                lane = int(across)
                value = section[lane] + (across - lane) * (section[lane + 1] - section[lane])
                layer[int(y), int(x)] = value


@fast_kernel
def combine(layers: np.ndarray, without: int) -> np.ndarray:
    """The image of all the fish but one."""
    image = np.zeros(layers.shape[1:], np.float32)
    pixels = image.ravel()
    for index in range(len(layers)):
        if index != without:
            layer = layers[index].ravel()
            for pixel in range(len(pixels)):
                pixels[pixel] = max(pixels[pixel], layer[pixel])
    return image


@fast_kernel
def mass_of(pose: np.ndarray, pattern: np.ndarray) -> float:
    """The integral of a fish's contrast, px² × contrast."""
    total = 1e-6
    for value in pattern.ravel():
        total += value
    return total * pose[LENGTH] / STATIONS * 2 * pose[RADIUS] / LANES


@fast_kernel
def explained(
    patch: np.ndarray, others: np.ndarray, pose: np.ndarray, pattern: np.ndarray, places: np.ndarray
) -> float:
    """How much a fish lowers the absolute error left by the `others`, px² × contrast.

    Where another fish lies too, either may be in front, so a mismatch there costs nothing.
    `places` (STATIONS, 4) is working space.
    """
    sample_midline(pose, places)
    total = 0.0
    for station in range(STATIONS):
        for lane in range(LANES):
            own = pattern[station, lane]
            if own > 1:
                x = places[station, 0] + (lane - LANES // 2) * places[station, 2]
                y = places[station, 1] + (lane - LANES // 2) * places[station, 3]
                seen, other = bilinear(patch, x, y), bilinear(others, x, y)
                gain = abs(seen - other) - abs(seen - own)
                if own < other:
                    gain = _SHARED_CREDIT * max(gain, 0.0) * min(seen, own) / own
                total += gain
    return total * pose[LENGTH] / STATIONS * 2 * pose[RADIUS] / LANES


@fast_kernel
def _prior_cost(pose: np.ndarray, expected: np.ndarray, slack: np.ndarray) -> float:
    if max(abs(pose[FIRST_TURN]), abs(pose[LAST_TURN])) > _MOST_TURN:
        return 1e9
    shift = math.sqrt((pose[X] - expected[X]) ** 2 + (pose[Y] - expected[Y]) ** 2)
    turn = abs(pose[ANGLE] - expected[ANGLE])
    cost = (_SHIFT_COST * 2 * shift / expected[LENGTH] + _TURN_COST * turn) / slack[0]
    cost += _BEND_COST * (pose[FIRST_TURN] ** 2 + pose[LAST_TURN] ** 2)
    for side in range(2):
        now, before = pose[LENGTH + side], expected[LENGTH + side]
        cost += _SIZE_COST * (now - before) ** 2 / (now * before * slack[1 + side] ** 2)
    return cost


@fast_kernel
def _move(pose: np.ndarray, move: int, size: float, trial: np.ndarray) -> None:
    """Fill `trial` with `pose` after one of the moves, each of about `size` body lengths."""
    for index in range(POSE_SIZE):
        trial[index] = pose[index]
    along = across = 0.0
    if move == 0:
        across = size / 2
    elif move < 3:  # swing about a point in the first half, or in the last
        trial[ANGLE] += 2 * size
        across = size * (0.6 if move == 1 else -0.6)
    elif move < 5:
        trial[FIRST_TURN + move - 3] += 6 * size
    elif move == 5:
        along = size
    else:
        trial[LENGTH + move - 6] *= 1 + 1.5 * size
    if along or across:
        cos, sin = pose[LENGTH] * math.cos(pose[ANGLE]), pose[LENGTH] * math.sin(pose[ANGLE])
        trial[X] += along * cos - across * sin
        trial[Y] += along * sin + across * cos


@fast_kernel
def pattern_search(
    patch: np.ndarray,
    others: np.ndarray,
    pose: np.ndarray,
    expected: np.ndarray,
    pattern: np.ndarray,
    slack: np.ndarray,
    size: float,
    smallest: float,
) -> float:
    """Improve `pose` in place by pattern search, with steps from `size` to `smallest` body lengths.

    Returns the share of the fish's mass that it explains, less the cost of departing from
    `expected`. `slack` has a divisor of the cost of moving, and the standard deviations of log
    length and log radius.
    """
    mass, places, trial = mass_of(expected, pattern), np.empty((STATIONS, 4)), np.empty(POSE_SIZE)
    best = explained(patch, others, pose, pattern, places) / mass
    best -= _prior_cost(pose, expected, slack)
    rounds = 0
    while size >= smallest:
        before = best
        for move in range(_MOVES):
            for sign in (1.0, -1.0):
                _move(pose, move, sign * size, trial)
                score = explained(patch, others, trial, pattern, places) / mass
                score -= _prior_cost(trial, expected, slack)
                if score > best:
                    best = score
                    for index in range(POSE_SIZE):
                        pose[index] = trial[index]
                    break
        rounds += 1
        if best < before + 0.015 or rounds == 4:
            size, rounds = size / 2, 0
    return best


@fast_kernel
def end_visibility(
    patch: np.ndarray, others: np.ndarray, pattern: np.ndarray, places: np.ndarray, station: int
) -> float:
    """1 if a station is in plain view, 0.5 if another fish covers it, 0 if nothing is there."""
    own, seen, other = 1e-6, 0.0, 0.0
    for lane in range(1, LANES - 1):
        x = places[station, 0] + (lane - LANES // 2) * places[station, 2]
        y = places[station, 1] + (lane - LANES // 2) * places[station, 3]
        own += pattern[station, lane]
        seen += min(bilinear(patch, x, y), pattern[station, lane])
        other += min(bilinear(others, x, y), pattern[station, lane])
    return min(1.25 * seen / own, 1.0) * (1 - 0.5 * other / own)
