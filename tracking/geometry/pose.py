"""A camera's pose from points in cm seen through air alone: SQPnP, then Levenberg-Marquardt."""

import cv2
import numpy as np
from scipy.optimize import least_squares

from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.lens import Lens, on_image_plane

_THINNEST = 0.02  # assumption: points narrower than this share of their length are a line
_WIDEST = 0.3  # cosine of a ray's angle from the axis; wider rays need a turned image plane
_LOST = 1e4  # px, stands for a point that the lens cannot show


def collinear(points: Array) -> bool:
    """Whether points (N, 2) or (N, 3) lie on one line, or nearly so."""
    spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
    return len(points) < 3 or bool(spread[1] <= _THINNEST * spread[0])


def fit_plane(points: Array, facing: Array) -> tuple[Array, Array]:
    """A point on the plane nearest to `points` (N, 3), and its normal on the side of `facing`."""
    middle = points.mean(0)
    normal = np.linalg.svd(points - middle, full_matrices=False)[2][2]
    return middle, unit(normal if (facing - middle) @ normal > 0 else -normal)


def facing_plane(directions: Array) -> tuple[Array, Array]:
    """Normalised points (N, 2) of a camera's rays (N, 3), and the rotation (3, 3) applied first.

    Where a ray is far from the axis, as in a fisheye, the image plane is turned to their mean.
    """
    rotation = np.eye(3)
    if np.isfinite(directions).all() and (unit(directions)[:, 2] < _WIDEST).any():
        rotation = look_at(np.zeros(3), unit(directions).mean(0))[0]
    return on_image_plane(directions @ rotation.T), rotation


def rough_pose(points: Array, directions: Array) -> Array:
    """Rotation vector and translation (6,) by SQPnP (Terzakis and Lourakis), a global method."""
    normalised, rotation = facing_plane(directions)
    if np.isnan(normalised).any():
        raise ValueError("a point lies outside the field that the lens model covers")
    if len(points) < 4 or collinear(points) or collinear(normalised):
        raise ValueError("a pose needs four points that are not collinear (on one line)")
    try:
        found, turn, shift = cv2.solvePnP(
            np.ascontiguousarray(points), normalised, np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP
        )
    except cv2.error:  # the points all but coincide
        found = False
    if not found:
        raise ValueError("no pose shows the points at these pixels")
    if rotation[2, 2] != 1:
        turn, shift = cv2.Rodrigues(rotation.T @ cv2.Rodrigues(turn)[0])[0], rotation.T @ shift
    return np.append(turn, shift)


def resect(name: str, lens: Lens, points: Array, pixels: Array) -> Camera:
    """The camera without an interface that shows points (N ≥ 4, 3) nearest to pixels (N, 2)."""

    def posed(pose: Array) -> Camera:
        return Camera(name, lens, cv2.Rodrigues(pose[:3])[0], pose[3:])

    def misses(pose: Array) -> Array:
        return np.nan_to_num(posed(pose).project(points) - pixels, nan=_LOST).ravel()

    start = rough_pose(points, lens.unproject(pixels))
    return posed(least_squares(misses, start, method="lm", xtol=1e-12).x)
