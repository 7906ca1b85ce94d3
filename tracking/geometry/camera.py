"""A camera: a lens, a pose, and the interface through which it looks into the water."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tracking.geometry.arrays import Array, finite, rows, unit
from tracking.geometry.interfaces import Interface
from tracking.geometry.lens import Lens
from tracking.geometry.vectors import dot, row
from tracking.kernels import kernel

_ROTATION_TOLERANCE = 1e-3  # lets through a rotation that was typed with four decimals
_NEARLY_VERTICAL = 0.5  # sin 30°; nearer, a small shift of the target would spin the image


@dataclass(frozen=True, eq=False)
class Camera:
    """A point x of the world is R x + t in the camera's frame: right, down, forward.

    Attributes:
        R: Rotation (3, 3).
        t: Translation (3,), cm.
        interface: None for a plain pinhole, whose rays never bend.
    """

    name: str
    lens: Lens
    R: Array
    t: Array
    interface: Interface | None = None

    def __post_init__(self) -> None:
        rotation = finite(self.R, (3, 3), "R")
        skew = np.abs(rotation @ rotation.T - np.eye(3)).max()
        if not (skew < _ROTATION_TOLERANCE and np.linalg.det(rotation) > 0):
            raise ValueError("R must be a rotation matrix")
        if skew > 1e-12:
            left, _, right = np.linalg.svd(rotation)
            rotation = left @ right
        object.__setattr__(self, "R", rotation)
        object.__setattr__(self, "t", finite(self.t, (3,), "t"))

    @cached_property
    def centre(self) -> Array:
        """The centre of projection (3,) in the world, cm."""
        centre = -self.t @ self.R
        centre.flags.writeable = False
        return centre

    def back_project(self, pixels: ArrayLike) -> tuple[Array, Array]:
        """Where the rays of pixels (N, 2) enter the water (N, 3), and their unit directions.

        Both are NaN for a ray that misses the interface or is totally reflected.
        """
        directions = unit(self.lens.undistort(pixels) @ self.R[:2] + self.R[2])
        if self.interface is None:
            return self.centre + 0 * directions, directions
        return self.interface.trace(self.centre, directions)

    def project(self, points: ArrayLike) -> Array:
        """Pixels (N, 2) of points (N, 3) in cm, also outside the image.

        NaN for a point behind the camera, beyond the lens's field, or reached by no ray.
        """
        points = rows(points, 3)
        eye = self.centre
        sights = points - eye if self.interface is None else self.interface.aim(eye, points)
        return self.lens.distort(_on_image_plane(self.R, sights))


@kernel
def _on_image_plane(R: Array, sights: Array) -> Array:
    """Normalised points (N, 2) of directions in the world; NaN behind the camera."""
    normalised = np.full((len(sights), 2), np.nan)
    for n in range(len(sights)):
        sight = row(sights, n)
        ahead = dot(row(R, 2), sight)
        if ahead > 0:
            normalised[n, 0] = dot(row(R, 0), sight) / ahead
            normalised[n, 1] = dot(row(R, 1), sight) / ahead
    return normalised


def look_at(position: ArrayLike, target: ArrayLike, roll: float = 0.0) -> tuple[Array, Array]:
    """R and t of a camera at `position` whose axis passes through `target`.

    With no `roll` the surface is up in the image; within 30° of the vertical, +x is right.
    A positive roll, in degrees, turns the camera clockwise as seen from behind it.
    """
    eye = finite(position, (3,), "position")
    forward = finite(target, (3,), "target") - eye
    if not forward.any():
        raise ValueError("a camera cannot look at its own position")
    forward = unit(forward)
    right = np.cross([0.0, 0.0, 1.0], forward)
    if np.linalg.norm(right) < _NEARLY_VERTICAL:
        right = np.array([1.0, 0.0, 0.0]) - forward[0] * forward
    right = unit(right)
    down = np.cross(forward, right)
    c, s = math.cos(math.radians(roll)), math.sin(math.radians(roll))
    rotation = np.array([c * right + s * down, c * down - s * right, forward])
    return rotation, -rotation @ eye
