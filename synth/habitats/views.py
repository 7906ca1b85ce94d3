"""What the cameras see of a habitat: where things are worth putting, and how large they look.

Lengths are in centimetres and angles in radians.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from synth.scene.cameras import build_rig, is_moving
from synth.scene.scene import Scene
from synth.scene.water_types import water_optics
from tracking.geometry.camera import Camera

CLEARANCE = 18.0
"""The distance that is kept free around a camera."""
FARTHEST = 2500.0
"""Even in clear water, nothing is put farther away."""

_OPTICAL_DEPTH = 4.5  # beyond which 1% of a thing's contrast is left
_TRAVEL = 10.0  # s of a moving camera's path that are furnished
_MARGIN = 0.3  # beside the view, which is furnished too
_UNSEEN = 0.06  # the detail of what only casts shadows into the view, over that of what is in it


class Views:
    """The views of a scene's cameras over ground at z = `level`.

    Attributes:
        eyes: (C, 3) the cameras' centres.
        reach: How far they see.
        bearings, spreads: (C,) the middle of each view on the compass, and half its width.
    """

    def __init__(self, scene: Scene, level: float) -> None:
        cameras = build_rig(scene).cameras
        self.eyes = np.array([camera.centre for camera in cameras.values()])
        turbid = scene.sea is not None and scene.sea.turbidity
        clearest = turbid * water_optics(scene.water)[0].min() / 100
        self.reach = min(_OPTICAL_DEPTH / max(clearest, 1e-9), FARTHEST)
        self._heights = np.abs(level - self.eyes[:, 2])
        self._focal = scene.water.index * np.array([c.lens.K[0, 0] for c in cameras.values()])
        self._area = sum(camera.lens.width * camera.lens.height for camera in cameras.values())
        self._axes = np.array([camera.R for camera in cameras.values()])
        extents = np.array([_extent(camera) for camera in cameras.values()])
        self.bearings, self.spreads, self._least_dip, self._most_dip = extents[:, :4].T
        self._tangents = extents[:, 4:]
        self._culled = scene.tank is None and not any(is_moving(scene, name) for name in cameras)
        self._travel = _TRAVEL * np.array(
            [(0, 0, 0) if scene.rig else scene.cameras[name].velocity for name in cameras]
        )

    def distances(self, points: np.ndarray) -> np.ndarray:
        """(N,) from `points` (N, 3) to the nearest camera."""
        return np.linalg.norm(points[:, None] - self.eyes, axis=2).min(axis=1)

    def pixels(self, points: np.ndarray, sizes: ArrayLike) -> np.ndarray:
        """How large things of `sizes` at `points` (N, 3) look at most, px."""
        distances = np.linalg.norm(points[:, None] - self.eyes, axis=2)
        return (self._focal / np.maximum(distances, CLEARANCE)).max(axis=1) * np.asarray(sizes)

    def detail(self, points: np.ndarray, sizes: np.ndarray, fill: float = 0.0) -> np.ndarray:
        """As `pixels`, but less for things that are out of view, deep in the murk, or likely to
        be hidden by nearer ones, each of which covers the share `fill` of its square."""
        pixels, distances = self.pixels(points, sizes), self.distances(points)
        if self._culled:
            local = (points - self.eyes[:, None]) @ self._axes.swapaxes(1, 2)
            room = (local[..., 2] + 0.5 * sizes)[..., None] * self._tangents[:, None]
            seen = (np.abs(local[..., :2]) < room + 0.5 * sizes[:, None]).all(axis=2).any(axis=0)
            pixels = np.where(seen, pixels, _UNSEEN * pixels)
        order = np.argsort(distances)
        shares = np.minimum(fill * pixels[order] ** 2 / self._area, 0.5)
        pixels[order] /= 1 + np.cumsum(shares) - shares
        return pixels * (1 - distances / self.reach).clip(0.3, 1)

    def on_ground(
        self, rng: Generator, count: int, near: float, far: float
    ) -> tuple[np.ndarray, float]:
        """Places (N, 2) from `near` to `far`, densest near a camera, and the area they cover."""
        which = rng.integers(len(self.eyes), size=count)
        spread, height = self.spreads[which], self._heights[which]
        bearing = self.bearings[which] + spread * rng.uniform(-1, 1, count)
        horizon = height / np.tan(np.maximum(self._least_dip[which], 1e-3)) + 50
        end = np.maximum(np.minimum(horizon, min(far, self.reach)), 1.3 * near)
        offset, share = 0.5 * height + 20, rng.random(count) ** 0.8
        distance = (near + offset) * ((end + offset) / (near + offset)) ** share - offset
        origins = self.eyes[which] + self._travel[which] * rng.random((count, 1))
        ways = np.column_stack([np.cos(bearing), np.sin(bearing)])
        area = (spread * (end**2 - near**2)).max(initial=0)
        return origins[:, :2] + distance[:, None] * ways, float(area)

    def afloat(self, rng: Generator, count: int, near: float, far: float) -> np.ndarray:
        """Points (N, 3) in view, from `near` to `far` from a camera."""
        which = rng.integers(len(self.eyes), size=count)
        bearing = self.bearings[which] + self.spreads[which] * rng.uniform(-1, 1, count)
        dip = rng.uniform(self._least_dip[which], self._most_dip[which])
        ways = np.column_stack([np.cos(bearing), np.sin(bearing), np.tan(dip)])
        distances = np.cos(dip) * near * (far / near) ** rng.random(count)
        return self.eyes[which] + ways * distances[:, None]


def _extent(camera: Camera) -> tuple[float, ...]:
    """A view's bearing and half its width, the least and greatest angle at which it dips, and the
    tangents of half its width and height in the camera's own frame."""
    grid = np.indices((7, 7)).reshape(2, -1).T / 6 * (camera.lens.width, camera.lens.height)
    ways = camera.back_project(grid)[1]
    ways = np.vstack([ways[np.isfinite(ways[:, 0])], camera.R[2]])
    bearing = math.atan2(ways[-1, 1], ways[-1, 0])
    aside = np.abs(np.angle((ways[:, 0] + 1j * ways[:, 1]) * np.exp(-1j * bearing))).max()
    dips, local = np.arcsin(ways[:, 2].clip(-0.999, 0.999)), ways @ camera.R.T
    tangents = 1.1 * np.abs(local[:, :2] / np.maximum(local[:, 2:], 1e-3)).max(axis=0)
    return bearing, math.pi if aside > 2 else aside + _MARGIN, dips.min(), dips.max(), *tangents
