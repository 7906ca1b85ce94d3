"""A camera (lens, pose and refracting interface), which maps points in cm to pixels and back."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tracking.geometry.arrays import Array, finite, rows, unit
from tracking.geometry.interfaces import Interface
from tracking.geometry.lens import Lens
from tracking.geometry.tank_faces import TankFaces, WalledSurface, preferred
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
        interface: None if the rays never bend.
    """

    name: str
    lens: Lens
    R: Array
    t: Array
    interface: Interface | TankFaces | WalledSurface | None = None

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
        directions = unit(pixel_directions(self, pixels))
        if self.interface is None:
            return self.centre + 0 * directions, directions
        return self.interface.trace(self.centre, directions)

    def project(self, points: ArrayLike) -> Array:
        """Pixels (N, 2) of points (N, 3) in cm, also outside the image.

        NaN for a point behind the camera, beyond the lens's field, or reached by no ray. Of a
        point's images in several faces of a tank, this is the first that lies in the picture.
        """
        points = rows(points, 3)
        if isinstance(self.interface, TankFaces):
            images, chosen = face_images(self, points)
            return images[chosen, np.arange(len(points))]
        eye = self.centre
        sights = points - eye if self.interface is None else self.interface.aim(eye, points)
        return self.lens.project(_rotated(self.R, sights))


def pixel_directions(camera: Camera, pixels: ArrayLike) -> Array:
    """The directions (N, 3) in the world, not of unit length, in which pixels' rays leave."""
    local = camera.lens.unproject(pixels)
    return local[:, :2] @ camera.R[:2] + local[:, 2:] * camera.R[2]


def face_images(camera: Camera, points: Array) -> tuple[Array, np.ndarray]:
    """The pixels (F, N, 2) of points in each of a camera's `TankFaces`, and the preferred face."""
    assert isinstance(camera.interface, TankFaces)
    sights, margins = camera.interface.aim_each(camera.centre, points)
    images = camera.lens.project(_rotated(camera.R, rows(sights, 3)))
    shown = (margins > 0) & camera.lens.sees(images).reshape(margins.shape)
    return images.reshape(*margins.shape, 2), preferred(margins, shown)


def reproject(camera: Camera, points: Array, pixels: Array) -> Array:
    """The images (N, 2) of points (N, 3) in the faces that the rays of `pixels` (N, 2) enter."""
    if not isinstance(camera.interface, TankFaces):
        return camera.project(points)
    entered = camera.interface.face_entered(camera.centre, unit(pixel_directions(camera, pixels)))
    images = np.empty((len(points), 2))
    for index, part in enumerate(camera.interface.parts.values()):
        images[entered == index] = replace(camera, interface=part).project(points[entered == index])
    return images


@kernel
def _rotated(R: Array, sights: Array) -> Array:
    """Directions (N, 3) of the world in the camera's frame."""
    local = np.empty_like(sights)
    for n in range(len(sights)):
        for axis in range(3):
            local[n, axis] = dot(row(R, axis), row(sights, n))
    return local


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
