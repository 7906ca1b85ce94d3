"""Points in cm from their pixels in two or more cameras, by least squares on refracted rays."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from tracking.errors import ShoalError, suggest, warn
from tracking.geometry.arrays import Array, rows
from tracking.geometry.camera import reproject
from tracking.geometry.rig import Rig

OVERSHOOT = 1.0
"""How far before entering the water rays may meet, cm. An assumption: a fish at the glass is
measured beyond it by the error of the calibration, which is some millimetres."""

_LARGEST_ERROR = 0.01  # of the image's width; 3D-ZeF's clicks miss by 0.001 to 0.002
_PARALLEL = 1e-8  # about twice the squared sine of the narrowest usable angle between rays


def triangulate(rig: Rig, pixels: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
    """The points nearest to the refracted rays of matching pixels.

    Args:
        rig: The cameras.
        pixels: Per camera name, (N, 2) pixels of the same N points; NaN where one is unseen.

    Returns:
        Points (N, 3) in cm, and their root mean square reprojection error (N,) in px. Both are
        NaN where fewer than two rays reach the water, or the rays are parallel or meet only
        outside it, on a camera's side of its interface.
    """
    for name in pixels:
        if name not in rig.cameras:
            raise ShoalError(f"The rig has no camera '{name}'. {suggest(name, rig.cameras)}")
    seen = [rows(values, 2) for values in pixels.values()]
    if len({len(values) for values in seen}) != 1:
        raise ShoalError("Give every camera the same number of pixels, with NaN for the unseen.")
    cameras = [rig.cameras[name] for name in pixels]
    rays = np.array([c.back_project(values) for c, values in zip(cameras, seen, strict=True)])
    origins, directions = rays[:, 0], rays[:, 1]
    points = nearest_points(origins, directions)
    points[(np.einsum("cni,cni->cn", points - origins, directions) < -OVERSHOOT).any(0)] = np.nan

    used = np.isfinite(directions[..., 0])
    images = [reproject(c, points, values) for c, values in zip(cameras, seen, strict=True)]
    misses = np.array(images) - seen
    squares = np.where(used, np.einsum("cni,cni->cn", misses, misses), 0.0)
    errors = np.sqrt(squares.sum(0) / np.maximum(used.sum(0), 1))
    lost = np.isnan(errors + points[:, 0])
    points[lost], errors[lost] = np.nan, np.nan
    return points, errors


def check_reprojection(rig: Rig, errors: Array) -> None:
    """Warn if reprojection errors (N,), px, are too large for pixels of the same points."""
    known = errors[np.isfinite(errors)]
    width = max(camera.lens.width for camera in rig.cameras.values())
    if len(known) and (median := np.median(known)) > _LARGEST_ERROR * width:
        warn(
            f"The rays miss each other by {median:.0f} px. Check that each file is given under "
            "its own camera's name, that ids agree, and that the rig is this recording's.",
            "rays-disagree",
        )


def nearest_points(origins: Array, directions: Array) -> Array:
    """Least-squares meeting points (N, 3) of lines (C, N, 3); for two, the midpoint.

    Directions have unit length, and NaN lines are left out. NaN where no point is singled out.
    """
    used = np.isfinite(directions[..., :1] + origins[..., :1])
    origins, directions = np.where(used, origins, 0.0), np.where(used, directions, 0.0)
    outer = directions.transpose(1, 2, 0) @ directions.transpose(1, 0, 2)
    normal = used.sum(0)[..., None] * np.eye(3) - outer
    along = np.einsum("cni,cni->cn", origins, directions)[..., None]
    pull = (origins - along * directions).sum(0)
    # Cramer's rule: unlike a batched solver, it is quick and survives singular rows.
    adjugate = np.cross(normal[:, [1, 2, 0]], normal[:, [2, 0, 1]])
    determinant = np.einsum("ni,ni->n", adjugate[:, 0], normal[:, 0])
    determinant[determinant < _PARALLEL] = np.nan
    return np.einsum("nij,nj->ni", adjugate, pull) / determinant[:, None]
