"""Liu et al. (2019): the top view leads, and the side view adds depth and recovers hidden heads."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from tracking.association.baselines.common import (
    NONE,
    PAPER_FPS,
    Measurement,
    StereoPair,
    TrackBuilder,
    ViewDetections,
    turns,
)
from tracking.association.observations import Observations
from tracking.detections import optional_column
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.linking.assignment import assign_greedily
from tracking.tables import Tracks

_POSITION_WEIGHT, _EPIPOLAR_WEIGHT = 0.5, 0.4  # ω1 and ω2, the paper's for 15 fish
# Assumptions.
_STRIDE = 1.2  # pc_max, cm a frame, which allows for a startle; the paper's is about 0.75
_LONGEST_CARRY, _LONGEST_BREAK = 0.25, 1.0  # seconds seen by one view alone, and by none
_TRUSTED = 0.1  # seconds after a stereo match for which motion overrules the epipolar constraint
_CERTAIN = 0.5  # share of T_e within which the epipolar constraint alone starts a track


@dataclass(eq=False)
class _Feature:
    """The last feature point F(p, θ) of a fish in one view."""

    pixel: Array
    angle: float
    frame: int
    row: int


@dataclass(eq=False)
class _Fish:
    top: _Feature
    side: _Feature | None = None
    point: Array | None = None
    matched: int = 0


def track_skeleton(observations: Observations) -> Tracks:
    """Tracks of the leading view, each matched to the other view frame by frame."""
    builder = TrackBuilder(observations)
    stereo = builder.stereo
    stride = _STRIDE * PAPER_FPS / observations.fps
    side_angles = optional_column(stereo.other.table, "angle") if stereo else np.empty(0)
    for top in [stereo.lead] if stereo else builder.views:
        for frame, school in _top_view(top, stereo, observations, stride):
            if stereo:
                _match_side(stereo, side_angles, school, frame, stride, observations.fps)
            for fish in school:
                seen = {}
                if fish.top.frame == frame:
                    seen[top] = Measurement(fish.top.pixel, fish.top.row)
                if stereo and fish.side and fish.side.frame == frame:
                    seen[stereo.other] = Measurement(fish.side.pixel, fish.side.row)
                point = fish.point if fish.matched == frame else None
                recent = frame - fish.matched <= _LONGEST_CARRY * observations.fps
                if stereo and len(seen) == 1 and recent:
                    point = _carry(stereo, fish, seen)
                if seen:
                    builder.add(frame, fish, seen, point)
    return builder.tracks()


def _continuity(
    last: list[_Feature], pixels: Array, angles: Array, frame: int, stride: float
) -> Array:
    """Equation 4 for each last feature with each new one; infinite beyond `stride` px a frame."""
    elapsed = np.array([frame - feature.frame for feature in last])[:, None]
    moved = cdist(np.reshape([feature.pixel for feature in last], (-1, 2)), pixels) / stride
    turned = turns(np.array([feature.angle for feature in last]), angles)
    cost = _POSITION_WEIGHT * moved + (1 - _POSITION_WEIGHT) * turned
    return np.where(moved < elapsed, cost, np.inf)


def _top_view(
    top: ViewDetections, stereo: StereoPair | None, observations: Observations, stride: float
) -> Iterator[tuple[int, list[_Fish]]]:
    """Associate heads from frame to frame, and connect broken trajectories (equation 10).

    In stereo, a track starts or resumes only at a head that the epipolar constraint puts in the
    water. The paper chooses its starting frame so, and it keeps tracks off mirror images.
    """
    angles = optional_column(top.table, "angle")
    school: list[_Fish] = []
    for frame in range(1, observations.frames + 1):
        rows = top.at(frame)
        if observations.fish is None:
            school = [f for f in school if frame - f.top.frame <= _LONGEST_BREAK * observations.fps]
        last = [fish.top for fish in school]
        cost = _continuity(last, top.pixels[rows], angles[rows], frame, stride * top.scale)
        in_water = np.full(len(rows), stereo is None)
        if stereo:
            side = stereo.other.pixels[stereo.other.at(frame)]
            pairs = stereo.matched(top.pixels[rows], side, _CERTAIN * stereo.tolerance)
            in_water[[column for column, _ in pairs]] = True
            unmatched = frame - np.array([fish.matched for fish in school])
            cost[np.outer(unmatched > _TRUSTED * observations.fps, ~in_water)] = np.inf
        owners = {column: school[row] for row, column in assign_greedily(cost).items()}
        for column, row in enumerate(rows.tolist()):
            feature = _Feature(top.pixels[row], angles[row], frame, row)
            if column in owners:
                owners[column].top = feature
            elif in_water[column] and len(school) < (observations.fish or np.inf):
                school.append(_Fish(feature))
        yield frame, school


def _match_side(
    stereo: StereoPair, angles: Array, school: list[_Fish], frame: int, stride: float, fps: float
) -> None:
    """Equation 8. A fish that the top view lost keeps its side view by motion alone.

    A fish with no end point within reach of its last is taken as occluded, and is carried.
    """
    side, rows = stereo.other, stereo.other.at(frame)
    heads = np.reshape([fish.top.pixel for fish in school], (-1, 2))
    points, errors = stereo.all_pairs(heads, side.pixels[rows])
    epipolar = errors / stereo.tolerance  # T_e
    cost = np.full(errors.shape, np.inf)
    for k, fish in enumerate(school):
        motion = np.full(len(rows), np.inf)
        if fish.side is not None:
            motion = _continuity(
                [fish.side], side.pixels[rows], angles[rows], frame, stride * side.scale
            )[0]
        if fish.top.frame == frame:
            both = _EPIPOLAR_WEIGHT * epipolar[k] + (1 - _EPIPOLAR_WEIGHT) * np.minimum(motion, 2)
            possible = epipolar[k] < 1
            if fish.side is not None and frame - fish.matched <= _TRUSTED * fps:
                moved = np.linalg.norm(side.pixels[rows] - fish.side.pixel, axis=1)
                possible &= moved < stride * side.scale
            cost[k] = np.where(possible, both, np.inf)
        elif fish.side is not None and fish.side.frame == frame - 1:
            cost[k] = _EPIPOLAR_WEIGHT + (1 - _EPIPOLAR_WEIGHT) * motion
    for k, column in assign_greedily(cost).items():
        fish, row = school[k], int(rows[column])
        fish.side = _Feature(side.pixels[row], angles[row], frame, row)
        if fish.top.frame == frame:
            fish.point, fish.matched = points[k, column], frame


def _carry(
    stereo: StereoPair, fish: _Fish, seen: dict[ViewDetections, Measurement]
) -> Array | None:
    """Move a fish that one view sees to the nearest point of its ray, and complete `seen`."""
    if fish.point is None:
        return None
    ((view, measurement),) = seen.items()
    point = _on_ray(stereo.camera(view), measurement.pixel, fish.point)
    if not np.isfinite(point).all():
        return None
    hidden = stereo.other if view is stereo.lead else stereo.lead
    fish.point, seen[hidden] = point, Measurement(stereo.camera(hidden).project(point)[0], NONE)
    if feature := fish.top if hidden is stereo.lead else fish.side:
        feature.pixel = seen[hidden].pixel
    return point


def _on_ray(camera: Camera, pixel: Array, near: Array) -> Array:
    (origin,), (direction,) = camera.back_project(pixel)
    return origin + direction * ((near - origin) @ direction)
