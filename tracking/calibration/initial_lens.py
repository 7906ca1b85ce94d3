"""A first estimate of a lens (px) and of the board's poses (cm), to start bundle adjustment."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from tracking.calibration.targets import TargetObservations, TargetPoses
from tracking.geometry.arrays import Array
from tracking.geometry.fisheye import FisheyeLens
from tracking.geometry.lens import Lens
from tracking.geometry.pose import rough_pose

Estimate = tuple[Lens, TargetPoses]

_HALF_DIAGONALS = np.radians(np.geomspace(5, 170, 20))  # the angles of view that are tried


def initial_pinhole(target: TargetObservations, size: tuple[int, int]) -> Estimate | None:
    """OpenCV's calibration of the focal length and k1, which even poor views can give."""
    views = target.pixels["lens"].astype(np.float32)
    seen = np.isfinite(views[..., 0])
    flags = cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_FIX_PRINCIPAL_POINT
    flags |= cv2.CALIB_FIX_ASPECT_RATIO | cv2.CALIB_ZERO_TANGENT_DIST
    flags |= cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
    _, matrix, _, turns, shifts = cv2.calibrateCamera(
        [target.shape[mask].astype(np.float32) for mask in seen],
        [view[mask] for view, mask in zip(views, seen, strict=True)],
        size,
        _centred(0.8 * max(size), size),
        np.zeros(5),
        flags=flags,
    )
    if not 0.05 < matrix[0, 0] / max(size) < 200:
        return None
    return Lens(*size, matrix), _poses(np.reshape(turns, (-1, 3)), np.reshape(shifts, (-1, 3)))


def initial_fisheye(target: TargetObservations, size: tuple[int, int]) -> Estimate | None:
    """The ideal equidistant lens, out of a range of focal lengths, that reprojects best."""
    views = target.pixels["lens"]
    seen = np.isfinite(views[..., 0])
    least, best = np.inf, None
    for angle in _HALF_DIAGONALS:
        lens = FisheyeLens(*size, _centred(np.hypot(*size) / 2 / angle, size))
        rays = lens.unproject(views).reshape(*seen.shape, 3)
        try:
            found = [rough_pose(target.shape[m], r[m]) for r, m in zip(rays, seen, strict=True)]
        except ValueError:
            continue
        poses = _poses(*np.hsplit(np.array(found), 2))
        misses = lens.project(poses.place(target.shape)).reshape(views.shape) - views
        if (error := np.abs(misses[seen]).mean()) < least:
            least, best = error, (lens, poses)
    return best


def _centred(focal: float, size: tuple[int, int]) -> Array:
    return np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])


def _poses(turns: Array, shifts: Array) -> TargetPoses:
    return TargetPoses(Rotation.from_rotvec(turns).as_matrix(), shifts)
