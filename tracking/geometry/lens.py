"""A pinhole lens with OpenCV's full distortion model, inverted by Newton's method, in pixels.

The model is one-to-one only near the axis. Beyond its first fold both directions give NaN.
Fitted rational models often hold a pole and a zero that nearly cancel (a Froissart doublet):
a thin ring of wrong values inside the image. The radial factor is bridged across each such ring,
and is OpenCV's everywhere else.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from tracking.geometry.arrays import Array, finite, rows
from tracking.kernels import kernel

COEFFICIENTS = 14
"""k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau_x, tau_y."""

_DOUBLET_GAP = 2e-3  # assumption: a zero this close to a pole, relatively, is meant to cancel it
_BRIDGE_SLOPE = 0.1  # a bridge starts where its doublet changes the magnification by this much
_WIDEST_ANGLE = math.radians(89.9)
_SCAN_STEPS = 2000
_SCAN_BEARINGS = 12
_TOLERANCE = 1e-12  # normalised units: a billionth of a pixel
_MAX_STEPS = 60


@dataclass(frozen=True, eq=False)
class Lens:
    """Maps directions in the camera's frame (right, down, forward) to pixels, and back.

    Attributes:
        width, height: Size of the image, px.
        K: Camera matrix (3, 3), px.
        distortion: OpenCV's coefficients; fewer than 14 are padded with zeros.
        terms: What calibration estimates, in the order of its covariance.
    """

    width: int
    height: int
    K: Array
    distortion: Array = field(default_factory=lambda: np.zeros(COEFFICIENTS))

    model: ClassVar[str] = "pinhole"
    coefficients: ClassVar[int] = COEFFICIENTS
    terms: ClassVar[tuple[str, ...]] = (
        *("fx", "fy", "cx", "cy"),
        *("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"),
    )

    def __post_init__(self) -> None:
        matrix = finite(self.K, (3, 3), "K")
        if min(matrix[0, 0], matrix[1, 1]) <= 0 or matrix[1, 0] or list(matrix[2]) != [0, 0, 1]:
            raise ValueError("K must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]] with fx, fy above 0")
        count, most = np.size(self.distortion), self.coefficients
        if count > most:
            raise ValueError(f"distortion has {count} coefficients, and a {self.model} has {most}")
        if min(self.width, self.height) < 1:
            raise ValueError("the image's width and height must be at least 1")
        given = finite(self.distortion, (count,), "distortion")
        object.__setattr__(self, "K", matrix)
        object.__setattr__(self, "distortion", np.pad(given, (0, most - count)))

    def project(self, directions: ArrayLike) -> Array:
        """Pixels (N, 2) of directions (N, 3); NaN outside the lens's field."""
        return self.distort(on_image_plane(rows(directions, 3)))

    def unproject(self, pixels: ArrayLike) -> Array:
        """Directions (N, 3), not of unit length, of pixels (N, 2); NaN where no ray reaches."""
        normalised = self.undistort(pixels)
        return np.column_stack([normalised, 1 + 0 * normalised[:, 0]])

    def distort(self, normalised: ArrayLike) -> Array:
        """Pixels (N, 2) of normalised points (N, 2), x/z and y/z; NaN beyond `field_radius`."""
        model = self.distortion, self._bridges, self.field_radius
        return _distort_all(rows(normalised, 2), *model, self._to_pixels)

    def undistort(self, pixels: ArrayLike) -> Array:
        """Normalised points (N, 2) of pixels (N, 2); NaN where no ray reaches the pixel."""
        model = self.distortion, self._bridges, self.field_radius
        return _undistort_all(rows(pixels, 2), *model, rows(np.linalg.inv(self._to_pixels), 3))

    def sees(self, pixels: ArrayLike) -> np.ndarray:
        """Which of `pixels` (N, 2) lie in the image."""
        x, y = rows(pixels, 2).T
        return (x >= -0.5) & (x <= self.width - 0.5) & (y >= -0.5) & (y <= self.height - 0.5)

    def resized(self, width: int, height: int) -> "Lens":
        """The same lens for a scaled copy of its image."""
        sx, sy = width / self.width, height / self.height
        scale = np.array([[sx, 0, (sx - 1) / 2], [0, sy, (sy - 1) / 2], [0, 0, 1]])
        return replace(self, width=width, height=height, K=scale @ self.K)

    def cropped(self, left: float, top: float, width: int, height: int) -> "Lens":
        """The same lens for a part of its image."""
        shift = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]])
        return replace(self, width=width, height=height, K=shift @ self.K)

    @cached_property
    def field_radius(self) -> float:
        """The normalised radius up to which the model does not fold back."""
        return _first_fold(self.distortion, self._bridges)

    @cached_property
    def _bridges(self) -> Array:
        """Rows of r² and radial factor at the start, then r² at the end and the slope between."""
        k = self.distortion
        above, below = [k[4], k[1], k[0], 1.0], [k[7], k[6], k[5], 1.0]
        bridges = []
        if k[5:8].any() and k[[0, 1, 4]].any():
            zeros, poles = (np.roots(np.round(terms, 15)) for terms in (above, below))
            for pole in poles[poles.real > 0]:
                gap = np.abs(zeros - pole).min(initial=np.inf) / pole.real
                half = pole.real * math.sqrt(2 * gap / _BRIDGE_SLOPE + 1e-12)
                if gap < _DOUBLET_GAP and abs(pole.imag) < half:
                    ends = pole.real + np.array([-half, half])
                    first, last = np.polyval(above, ends) / np.polyval(below, ends)
                    bridges.append([ends[0], first, ends[1], (last - first) / (2 * half)])
        return rows(bridges, 4)

    @cached_property
    def _to_pixels(self) -> Array:
        """The homography of the tilted (Scheimpflug) sensor, followed by K."""
        (cx, cy), (sx, sy) = np.cos(self.distortion[12:]), np.sin(self.distortion[12:])
        tilt = np.array([[cx, 0, 0], [-sx * sy, cy, 0], [sy, -cy * sx, cy * cx]])
        return self.K @ tilt


@kernel
def on_image_plane(directions: Array) -> Array:
    """Normalised points (N, 2) of directions (N, 3); NaN behind the camera."""
    normalised = np.full((len(directions), 2), np.nan)
    for n in range(len(directions)):
        if directions[n, 2] > 0:
            normalised[n, 0] = directions[n, 0] / directions[n, 2]
            normalised[n, 1] = directions[n, 1] / directions[n, 2]
    return normalised


@kernel
def _radial(r2: float, k: Array, bridges: Array) -> tuple[float, float]:
    """The rational radial factor at a squared radius, and its derivative by that."""
    for i in range(len(bridges)):
        if bridges[i, 0] < r2 < bridges[i, 2]:
            return bridges[i, 1] + bridges[i, 3] * (r2 - bridges[i, 0]), bridges[i, 3]
    inverse = 1 / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])))
    factor = (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) * inverse
    rise = k[0] + r2 * (2 * k[1] + 3 * r2 * k[4])
    fall = k[5] + r2 * (2 * k[6] + 3 * r2 * k[7])
    return factor, (rise - factor * fall) * inverse


@kernel
def _brown_conrady(x: float, y: float, factor: float, k: Array) -> tuple[float, float]:
    """Radial, tangential and thin-prism distortion of a normalised point."""
    r2 = x * x + y * y
    return (
        x * factor + 2 * k[2] * x * y + k[3] * (r2 + 2 * x * x) + r2 * (k[8] + k[9] * r2),
        y * factor + 2 * k[3] * x * y + k[2] * (r2 + 2 * y * y) + r2 * (k[10] + k[11] * r2),
    )


@kernel
def _homography(h: Array, x: float, y: float) -> tuple[float, float]:
    w = h[2, 0] * x + h[2, 1] * y + h[2, 2]
    scale = 1 / w if w > 0 else np.nan
    u = h[0, 0] * x + h[0, 1] * y + h[0, 2]
    v = h[1, 0] * x + h[1, 1] * y + h[1, 2]
    return u * scale, v * scale


@kernel
def _first_fold(k: Array, bridges: Array) -> float:
    """Walk outward on several bearings until the image stops moving outward."""
    turns = np.arange(_SCAN_BEARINGS) * (2 * math.pi / _SCAN_BEARINGS)
    cos, sin, reached = np.cos(turns), np.sin(turns), np.zeros(_SCAN_BEARINGS)
    for step in range(1, _SCAN_STEPS + 1):
        r = math.tan(_WIDEST_ANGLE * step / _SCAN_STEPS)
        factor = _radial(r * r, k, bridges)[0]
        for i in range(_SCAN_BEARINGS):
            u, v = _brown_conrady(r * cos[i], r * sin[i], factor, k)
            if not u * cos[i] + v * sin[i] > reached[i]:
                return math.tan(_WIDEST_ANGLE * max(step - 2, 0) / _SCAN_STEPS)
            reached[i] = u * cos[i] + v * sin[i]
    return math.tan(_WIDEST_ANGLE)


@kernel
def _distort_all(points: Array, k: Array, bridges: Array, limit: float, h: Array) -> Array:
    pixels = np.empty_like(points)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        r2 = x * x + y * y
        factor = _radial(r2, k, bridges)[0] if r2 <= limit * limit else np.nan
        u, v = _brown_conrady(x, y, factor, k)
        pixels[i, 0], pixels[i, 1] = _homography(h, u, v)
    return pixels


@kernel
def _invert(u: float, v: float, k: Array, bridges: Array, limit: float) -> tuple[float, float]:
    """Newton's method from the axis, halving any step that leaves the field or gains nothing."""
    x, y, dx, dy, best = 0.0, 0.0, u, v, np.inf
    for _ in range(_MAX_STEPS):
        a, b = x + dx, y + dy
        r2 = a * a + b * b
        factor, slope = _radial(r2, k, bridges)
        eu, ev = _brown_conrady(a, b, factor, k)
        eu, ev = u - eu, v - ev
        error = eu * eu + ev * ev
        if r2 > limit * limit or not error < best:
            dx, dy = dx / 2, dy / 2
            continue
        if error < _TOLERANCE**2 * (1 + r2):
            return a, b
        x, y, best = a, b, error
        along_u = 2 * (x * slope + k[3] + k[8] + 2 * k[9] * r2)
        along_v = 2 * (y * slope + k[2] + k[10] + 2 * k[11] * r2)
        diagonal = factor + 2 * (k[2] * y + k[3] * x)
        ux, uy = diagonal + x * (along_u + 2 * k[3]), y * along_u + 2 * k[2] * x
        vx, vy = x * along_v + 2 * k[3] * y, diagonal + y * (along_v + 2 * k[2])
        scale = 1 / (ux * vy - uy * vx)
        dx, dy = (vy * eu - uy * ev) * scale, (ux * ev - vx * eu) * scale
    return np.nan, np.nan


@kernel
def _undistort_all(pixels: Array, k: Array, bridges: Array, limit: float, h: Array) -> Array:
    points = np.full_like(pixels, np.nan)
    for i in range(len(pixels)):
        u, v = _homography(h, pixels[i, 0], pixels[i, 1])
        if math.isfinite(u + v):
            points[i, 0], points[i, 1] = _invert(u, v, k, bridges, limit)
    return points
