"""A fish's midline as two circular arcs, fitted by moments and a least-squares parabola.

A *pose* is seven numbers: the middle of the body (px), the direction there (radians), how far the
line turns from the middle to its first and to its last end (radians), its length (px), and its
radius to either side (px). Which end is the head is decided later. A *pattern* holds the contrast
at STATIONS places from the last end to the first, at LANES places across.
"""

import math

import numpy as np

from tracking.kernels import fast_kernel

X, Y, ANGLE, FIRST_TURN, LAST_TURN, LENGTH, RADIUS = range(7)
POSE_SIZE = 7
STATIONS, LANES = 14, 7

_RADIUS_PER_SD = 2.9  # takes in the widest part of a body, and its soft edge
_END_SHARE = 0.15  # of the length: the pixels that say where across the line an end lies
_BENDS_FROM = 1.5  # length over width; a rounder blob has no bend to speak of


@fast_kernel
def point_on(pose: np.ndarray, along: float) -> tuple[float, float, float]:
    """Place (px) and direction at `along`, from −0.5 at the last end to 0.5 at the first."""
    turn = 2 * along * (pose[FIRST_TURN] if along > 0 else -pose[LAST_TURN])
    chord = along * pose[LENGTH] * (1 - turn * turn / 24)  # of a circular arc, to second order
    bearing = pose[ANGLE] + turn / 2
    return (
        pose[X] + chord * math.cos(bearing),
        pose[Y] + chord * math.sin(bearing),
        pose[ANGLE] + turn,
    )


def points_on(poses: np.ndarray, along: np.ndarray) -> np.ndarray:
    """`point_on` for poses (N, 7) and places (N,), as rows of x, y and direction."""
    return _points_on(np.ascontiguousarray(poses, np.float64), along.astype(np.float64))


@fast_kernel
def _points_on(poses: np.ndarray, along: np.ndarray) -> np.ndarray:
    points = np.empty((len(poses), 3))
    for row in range(len(poses)):
        points[row, 0], points[row, 1], points[row, 2] = point_on(poses[row], along[row])
    return points


def reversed_pose(pose: np.ndarray) -> np.ndarray:
    """The same line with its ends exchanged."""
    x, y, angle, first, last, length, radius = pose
    return np.array([x, y, angle + math.pi, last, first, length, radius])


@fast_kernel
def bilinear(image: np.ndarray, x: float, y: float) -> float:
    """The value of a float32 image between its pixels; zero outside."""
    if not (0 <= x < image.shape[1] - 1 and 0 <= y < image.shape[0] - 1):
        return 0.0
    column, row = int(x), int(y)
    right, down = x - column, y - row
    upper = image[row, column] + right * (image[row, column + 1] - image[row, column])
    lower = image[row + 1, column] + right * (image[row + 1, column + 1] - image[row + 1, column])
    return upper + down * (lower - upper)


@fast_kernel
def _principal_axis(patch: np.ndarray) -> tuple[float, float, float, float]:
    """Centroid, direction and slenderness of a patch's second moments."""
    mass = sx = sy = sxx = sxy = syy = 0.0
    for y in range(patch.shape[0]):
        for x in range(patch.shape[1]):
            weight = patch[y, x]
            mass += weight
            sx, sy = sx + weight * x, sy + weight * y
            sxx, sxy, syy = sxx + weight * x * x, sxy + weight * x * y, syy + weight * y * y
    cx, cy = sx / mass, sy / mass
    xx, xy, yy = sxx / mass - cx * cx, sxy / mass - cx * cy, syy / mass - cy * cy
    mean, spread = (xx + yy) / 2 + 1 / 12, math.hypot((xx - yy) / 2, xy)
    return cx, cy, math.atan2(2 * xy, xx - yy) / 2, math.sqrt((mean + spread) / (mean - spread))


@fast_kernel
def _parabola(u: np.ndarray, v: np.ndarray, weight: np.ndarray) -> tuple[float, float, float]:
    """Least squares v = a + b u + c u² for u and v that have zero mean and no correlation."""
    mass = u2 = u3 = u4 = vu2 = 0.0
    for i in range(len(u)):
        square = u[i] * u[i] * weight[i]
        mass += weight[i]
        u2, u3, u4 = u2 + square, u3 + square * u[i], u4 + square * u[i] * u[i]
        vu2 += square * v[i]
    c = vu2 / (u4 - u3 * u3 / (u2 + 1e-9) - u2 * u2 / mass + 1e-6)
    return -c * u2 / mass, -c * u3 / (u2 + 1e-9), c


@fast_kernel
def _end(t: np.ndarray, off: np.ndarray, weight: np.ndarray, tip: float, span: float) -> float:
    """The mean offset from the parabola of the pixels near the end at `tip`."""
    mass = total = 0.0
    for i in range(len(t)):
        if abs(t[i] - tip) <= _END_SHARE * span + 0.5:
            mass += weight[i]
            total += weight[i] * off[i]
    return total / mass


@fast_kernel
def fit_midline(patch: np.ndarray, pose: np.ndarray) -> float:
    """Fill `pose` with the midline of a float32 patch.

    Returns the skewness of its mass along that line: positive when the first end is the heavy one.
    """
    cx, cy, axis, slenderness = _principal_axis(patch)
    cos, sin = math.cos(axis), math.sin(axis)
    u, v, weight = np.empty(patch.size), np.empty(patch.size), np.empty(patch.size)
    count = 0
    for y in range(patch.shape[0]):
        for x in range(patch.shape[1]):
            if patch[y, x] > 0:
                u[count] = (x - cx) * cos + (y - cy) * sin
                v[count] = (y - cy) * cos - (x - cx) * sin
                weight[count] = patch[y, x]
                count += 1
    u, v, weight = u[:count], v[:count], weight[:count]
    a, b, c = _parabola(u, v, weight)
    trust = min(max((slenderness - 1) / (_BENDS_FROM - 1), 0.0), 1.0)
    a, b, c = trust * a, trust * b, trust * c
    low = high = mass = off2 = t2 = t3 = 0.0
    for i in range(count):  # each pixel's foot on the parabola, by one step of Newton's method
        slope = b + 2 * c * u[i]
        rise = v[i] - (a + (b + c * u[i]) * u[i])
        u[i] += rise * slope / (1 + slope * slope)
        v[i] = rise / math.sqrt(1 + slope * slope)
        low, high, mass = min(low, u[i]), max(high, u[i]), mass + weight[i]
        off2 += weight[i] * v[i] ** 2
        t2, t3 = t2 + weight[i] * u[i] ** 2, t3 + weight[i] * u[i] ** 3
    middle = (low + high) / 2
    rise, tangent = a + (b + c * middle) * middle, math.atan(b + 2 * c * middle)
    pose[X], pose[Y] = cx + middle * cos - rise * sin, cy + middle * sin + rise * cos
    pose[ANGLE] = axis + tangent
    arcs = np.empty(2)
    for side in range(2):
        tip, sign = (high, 1.0) if side == 0 else (low, -1.0)
        off, slope = _end(u, v, weight, tip, high - low), math.atan(b + 2 * c * tip)
        du = sign * (tip - off * math.sin(slope) - middle)
        dv = sign * (a + (b + c * tip) * tip + off * math.cos(slope) - rise)
        turn = min(max(2 * (math.atan2(dv, du) - tangent), -2.5), 2.5)
        pose[FIRST_TURN + side] = turn
        arcs[side] = math.hypot(du, dv) / (1 - turn * turn / 24) + 0.5
    shift = (arcs[0] - arcs[1]) / 2
    pose[X] += shift * math.cos(pose[ANGLE])
    pose[Y] += shift * math.sin(pose[ANGLE])
    pose[LENGTH] = arcs[0] + arcs[1]
    pose[RADIUS] = _RADIUS_PER_SD * math.sqrt(off2 / mass + 1 / 12)
    return -t3 / mass / (t2 / mass + 1e-9) ** 1.5


@fast_kernel
def sample_midline(pose: np.ndarray, places: np.ndarray) -> None:
    """Fill an even number of rows with evenly spaced places along a pose, last end first.

    A row has x and y (px), and the step in x and y from one lane to the next.
    """
    half = len(places) // 2
    stride, lane = pose[LENGTH] / len(places), 2 * pose[RADIUS] / LANES
    forward = complex(math.cos(pose[ANGLE]), math.sin(pose[ANGLE]))
    for side in range(2):
        turn = pose[FIRST_TURN + side] / half / 2
        nudge, way = complex(math.cos(turn), math.sin(turn)), 1 - 2 * side
        direction = forward * nudge
        place = complex(pose[X], pose[Y]) + way * stride / 2 * forward
        for step in range(half):
            row = half + step if side == 0 else half - 1 - step
            places[row, 0], places[row, 1] = place.real, place.imag
            places[row, 2], places[row, 3] = -lane * direction.imag, lane * direction.real
            direction *= nudge
            place += way * stride * direction
            direction *= nudge


@fast_kernel
def read_pattern(patch: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """The pattern (STATIONS, LANES) that a float32 patch shows along `pose`."""
    pattern, places = np.empty((STATIONS, LANES), np.float32), np.empty((STATIONS, 4))
    sample_midline(pose, places)
    for station in range(STATIONS):
        for lane in range(LANES):
            x = places[station, 0] + (lane - LANES // 2) * places[station, 2]
            y = places[station, 1] + (lane - LANES // 2) * places[station, 3]
            pattern[station, lane] = bilinear(patch, x, y)
    return pattern


@fast_kernel
def misfit(pattern: np.ndarray, usual: np.ndarray) -> float:
    """The L1 distance of a pattern from one whose sum is 1, as shares, whichever way round."""
    total = ahead = behind = 1e-9
    for station in range(STATIONS):
        for lane in range(LANES):
            total += pattern[station, lane]
    for station in range(STATIONS):
        for lane in range(LANES):
            ahead += abs(pattern[station, lane] / total - usual[station, lane])
            behind += abs(pattern[station, lane] / total - usual[-1 - station, lane])
    return min(ahead, behind)
