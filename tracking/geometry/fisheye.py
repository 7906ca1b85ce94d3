"""The fisheye lens of Kannala and Brandt (2006), which OpenCV, ROS and Kalibr call equidistant.

A ray at θ radians from the axis is imaged at θ (1 + k1 θ² + k2 θ⁴ + k3 θ⁶ + k4 θ⁸) focal lengths
from the principal point. Unlike OpenCV's implementation, this one holds beyond 90°.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval
from numpy.typing import ArrayLike

from tracking.geometry.arrays import Array, rows
from tracking.geometry.lens import Lens, on_image_plane

_FOLD_CLEARANCE = 0.999  # of the angle of the first fold, at which the inverse is singular
_TABLE_STEPS = 1024
_NEWTON_STEPS = 3  # from the table's value; each squares the error


@dataclass(frozen=True, eq=False)
class FisheyeLens(Lens):
    """A lens whose `distortion` is k1 to k4, as `cv2.fisheye` takes them."""

    distortion: Array = field(default_factory=lambda: np.zeros(4))

    model: ClassVar[str] = "fisheye"
    coefficients: ClassVar[int] = 4
    terms: ClassVar[tuple[str, ...]] = ("fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4")

    def project(self, directions: ArrayLike) -> Array:
        x, y, z = rows(directions, 3).T
        across = np.hypot(x, y)
        angle = np.arctan2(across, z)
        radius = np.where(angle <= self.field_angle, self._radius(angle), np.nan)
        scale = radius / np.where(across > 0, across, 1.0)
        return np.column_stack([x * scale, y * scale]) @ self.K[:2, :2].T + self.K[:2, 2]

    def unproject(self, pixels: ArrayLike) -> Array:
        offsets = (rows(pixels, 2) - self.K[:2, 2]) @ np.linalg.inv(self.K[:2, :2]).T
        radius = np.hypot(*offsets.T)
        table = np.linspace(0, self.field_angle, _TABLE_STEPS)
        angle = np.array(np.interp(radius, self._radius(table), table, right=np.nan))
        for _ in range(_NEWTON_STEPS):
            angle -= (self._radius(angle) - radius) / polyval(angle**2, self._slope)
        scale = np.sin(angle) / np.where(radius > 0, radius, 1.0)
        return np.column_stack([offsets * scale[:, None], np.cos(angle)])

    def distort(self, normalised: ArrayLike) -> Array:
        return self.project(np.insert(rows(normalised, 2), 2, 1.0, axis=1))

    def undistort(self, pixels: ArrayLike) -> Array:
        return on_image_plane(self.unproject(pixels))

    @cached_property
    def field_angle(self) -> float:
        """The angle from the axis up to which the model does not fold back, radians."""
        roots = polyroots(np.round(self._slope, 15))
        squares = roots.real[(roots.imag == 0) & (roots.real > 0)]
        return _FOLD_CLEARANCE * math.sqrt(squares.min(initial=math.pi**2))

    @cached_property
    def field_radius(self) -> float:
        return math.tan(min(self.field_angle, math.pi / 2))

    @property
    def _slope(self) -> Array:
        """The derivative of the radius by θ, as a polynomial in θ²."""
        return np.append(1.0, self.distortion * [3, 5, 7, 9])

    def _radius(self, angle: Array) -> Array:
        return angle * polyval(angle**2, np.append(1.0, self.distortion))


LENS_MODELS: dict[str, type[Lens]] = {kind.model: kind for kind in (Lens, FisheyeLens)}
