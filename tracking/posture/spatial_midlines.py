"""Midlines in 3D, cm, from those in two or more cameras, through the refracted rays.

Fish bend sideways, so the camera that looks most steeply shows the shape. Each node is moved along
its ray, by a cubic in its place on the body, until the line lies on the other cameras' midlines.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.geometry.scale import pixels_per_cm
from tracking.posture.curves import NODES, arc_length

# Assumptions.
_ROUNDS = 4
_TERMS = np.linspace(0, 1, NODES)[:, None] ** np.arange(4)
_STIFFNESS = np.diag(
    [1e-6, 0.002, 0.1, 0.3]
)  # on each term, against a miss of its size at one node
_END_WEIGHTS = (2.0, 0.1)  # of the snout and the tail tip, which shows less surely
_MISS = 0.035  # of the length: the root mean square by which the lines may miss each other
_SIDE_ON = 0.75  # least sine of the angle between the tail and the rays that measure its end
_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class SpatialMidlines:
    """N midlines; NaN where fewer than two cameras have one, or those disagree.

    Attributes:
        lines: (N, NODES, 3), as far as the steepest camera sees the tail.
        lengths: (N,) to the tail tip as another camera sees it; NaN unless that is from the side.
    """

    lines: np.ndarray
    lengths: np.ndarray


def steepest_camera(rig: Rig, names: list[str]) -> str:
    return max(names, key=lambda name: abs(rig.cameras[name].R[2, 2]))


def lift_midlines(rig: Rig, views: Mapping[str, np.ndarray], heads: np.ndarray) -> SpatialMidlines:
    """From each camera's midlines (N, NODES, 2) of the same fish, whose heads (N, 3) are known."""
    main = steepest_camera(rig, list(views))
    known = {name: np.isfinite(lines).all(axis=(1, 2)) for name, lines in views.items()}
    rows = np.flatnonzero(known[main] & (np.sum(list(known.values()), axis=0) > 1))
    found = SpatialMidlines(np.full((len(heads), NODES, 3), np.nan), np.full(len(heads), np.nan))
    for start in range(0, len(rows), _AT_ONCE):
        some = rows[start : start + _AT_ONCE]
        others = [(rig.cameras[name], lines[some]) for name, lines in views.items() if name != main]
        lifted = _lift(rig.cameras[main], views[main][some], others, heads[some])
        found.lines[some], found.lengths[some] = lifted
    return found


def projected(camera: Camera, points: np.ndarray) -> np.ndarray:
    """The pixels (..., 2) of points (..., 3)."""
    return camera.project(points.reshape(-1, 3)).reshape(*points.shape[:-1], 2)


def _lift(
    camera: Camera, pixels: np.ndarray, others: list[tuple[Camera, np.ndarray]], heads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    origins, rays = (v.reshape(-1, NODES, 3) for v in camera.back_project(pixels.reshape(-1, 2)))
    axis = rays.mean(axis=1, keepdims=True)
    level = ((heads[:, None] - origins) * axis).sum(axis=2) / (rays * axis).sum(axis=2)
    start, terms = origins + level[..., None] * rays, np.zeros((len(heads), 4))
    scales = [pixels_per_cm(other, heads)[:, None, None] for other, _ in others]
    points = start
    for _ in range(_ROUNDS):  # Gauss-Newton
        parts = [
            _misses(*each, scale, points, rays) for each, scale in zip(others, scales, strict=True)
        ]
        miss, slope = (np.nan_to_num(np.concatenate(v, axis=1)) for v in zip(*parts, strict=True))
        normal = slope.transpose(0, 2, 1) @ slope + _STIFFNESS
        pull = np.einsum("nri,nr->ni", slope, miss) + terms @ _STIFFNESS
        terms -= np.linalg.solve(normal, pull[..., None])[..., 0]
        points = start + (terms @ _TERMS.T)[..., None] * rays
    lengths = arc_length(points)
    used = np.maximum((miss != 0).sum(axis=1), 1)
    points[~(np.sqrt((miss**2).sum(axis=1) / used) < _MISS * lengths) | (used < NODES)] = np.nan
    tail = points[:, -1] - points[:, -3]
    tail /= np.linalg.norm(tail, axis=1, keepdims=True)
    beyond, best = np.full(len(heads), np.nan), np.full(len(heads), _SIDE_ON)
    for (other, lines), scale in zip(others, scales, strict=True):
        tip = other.project(points[:, -1])
        ahead = (other.project(points[:, -1] + 0.01 * tail) - tip) / 0.01
        sine = np.hypot(*ahead.T) / scale.ravel()
        better = (sine > best) & np.isfinite(lines[:, -1, 0])
        reach = ((lines[:, -1] - tip) * ahead).sum(axis=1) / (ahead**2).sum(axis=1)
        beyond[better], best[better] = reach[better], sine[better]
    return points, lengths + beyond


def _misses(
    camera: Camera, lines: np.ndarray, scale: np.ndarray, points: np.ndarray, rays: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By how much, cm, the points' images miss a camera's lines, and the derivatives by the terms.

    Each node has a miss across the line, and the two ends also have one along it.
    """
    images = projected(camera, points)
    moves = (projected(camera, points + 0.01 * rays) - images) / 0.01 / scale
    middles, steps = (lines[:, 1:] + lines[:, :-1]) / 2, np.diff(lines, axis=1)
    apart = np.nan_to_num(np.linalg.norm(images[:, :, None] - middles[:, None], axis=3))
    nearest = np.arange(len(lines))[:, None], apart.argmin(axis=2)
    along = steps / np.linalg.norm(steps, axis=2, keepdims=True)
    ends, weights = [0, -1], np.array(_END_WEIGHTS)[:, None]
    directions = np.hstack([along[nearest][..., ::-1] * (1, -1), along[:, ends] * weights])
    offsets = np.hstack([images - middles[nearest], (images - lines)[:, ends]]) / scale
    rates = (np.hstack([moves, moves[:, ends]]) * directions).sum(axis=2)
    return (offsets * directions).sum(axis=2), rates[..., None] * np.vstack([_TERMS, _TERMS[ends]])
