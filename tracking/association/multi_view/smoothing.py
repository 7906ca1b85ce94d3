"""The likeliest path of one fish given all its rays, before and after each frame."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from tracking.association.multi_view.feed import Feed
from tracking.association.multi_view.motion import FREEDOM
from tracking.association.multi_view.rays import rays_of
from tracking.association.multi_view.scales import Scales
from tracking.association.multi_view.trails import Trail
from tracking.geometry.arrays import Array
from tracking.geometry.rig import WaterVolume

ROUNDS = 3
"""Of reweighting, which lets the path ignore a stray detection and follow a dart."""
INSET = 1e-3
"""How far inside the water a path is kept, cm."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What is known about a recording once its windows have been searched.

    Attributes:
        gap: Standard deviation of the gap between matched rays, as calibrated, cm.
        pixel: What a pixel covers at the fish, cm.
        times, leads: (W,) frames, and (W, cameras) each feed's remaining lead there, in frames.
    """

    feeds: list[Feed]
    water: WaterVolume | None
    fps: float
    scales: Scales
    gap: float
    pixel: float
    times: Array
    leads: Array

    def lead(self, camera: int, frames: np.ndarray) -> Array:
        """By how many frames a feed is still ahead of the first camera, at the given frames."""
        return np.interp(frames, self.times, self.leads[:, camera])


def smooth(trail: Trail, setting: Setting) -> Array:
    """Positions (frames, 3), cm: the Rauch-Tung-Striebel solution, found as one banded system.

    Where one camera sees the fish the path runs along that camera's rays, and the motion model
    sets the distance; where none does, it alone fills the gap.
    """
    scales, count = setting.scales, len(trail.rows)
    sights = [_sights(trail, camera, setting) for camera in range(len(setting.feeds))]
    kick = scales.speed**2 * (1 - scales.decay**2)
    stiffness = np.ones((max(count - 2, 0), 1)) / kick
    weights = [1 / variance for _, _, variance in sights]
    pull, anchor = np.zeros((count, 3)), np.zeros((count, 3))
    for _ in range(ROUNDS):
        blocks = np.eye(3) * (pull + scales.extent**-2 / count)[:, None]
        target = pull * anchor + scales.centre / scales.extent**2 / count
        for (at, rays, _), weight in zip(sights, weights, strict=True):
            across = (np.eye(3) - rays[:, 3:, None] * rays[:, None, 3:]) * weight[:, None, None]
            blocks[at] += across
            target[at] += np.einsum("nij,nj->ni", across, rays[:, :3])
        path = _solve(blocks, target, stiffness, scales)
        turn = path[2:] - (1 + scales.decay) * path[1:-1] + scales.decay * path[:-2]
        stiffness = _student((turn**2 / kick).sum(axis=1, keepdims=True), 3) / kick
        weights = [_ray_weights(path[at], rays, v, setting.gap) for at, rays, v in sights]
        inside = _into_water(path, setting.water)
        anchor = np.where(inside != path, inside, anchor)
        pull[inside != path] = 0.1 / scales.noise.mean() ** 2
    return inside


def _sights(trail: Trail, camera: int, setting: Setting) -> tuple[np.ndarray, Array, Array]:
    """Where along a trail a camera sees it, the rays on the common clock, and their variances."""
    feed = setting.feeds[camera]
    at = np.flatnonzero(trail.rows[:, camera] >= 0)
    rows = trail.rows[at, camera]
    pixels = feed.pixels[rows]
    if len(at) > 1:
        later = at + setting.lead(camera, trail.start + at)
        pixels = np.column_stack([np.interp(later, at, values) for values in pixels.T])
    rays = rays_of(feed.camera, pixels)
    wet = np.isfinite(rays).all(axis=1)
    variance = (setting.scales.noise.mean() * feed.blur[rows]) ** 2 / feed.trust[rows]
    return at[wet], rays[wet], variance[wet]


def _student(surprise: Array, dimensions: int) -> Array:
    """The weight that Student's t gives a residual of this squared Mahalanobis length."""
    return (FREEDOM + dimensions) / (FREEDOM + surprise)


def _ray_weights(points: Array, rays: Array, variance: Array, gap: float) -> Array:
    squared = (np.cross(points - rays[:, :3], rays[:, 3:]) ** 2).sum(axis=1)
    return _student(squared / (variance + gap**2 / 4), 2) / variance


def _solve(blocks: Array, target: Array, stiffness: Array, scales: Scales) -> Array:
    """Solve the normal equations of per-frame information (T, 3, 3), (T, 3) and the motion."""
    count = len(blocks)
    bands = np.zeros((7, count, 3))
    for below in range(3):
        bands[below, :, : 3 - below] = np.diagonal(blocks, -below, 1, 2)
    taps = (scales.decay, -1 - scales.decay, 1.0)
    for i in range(3):
        for j in range(i, 3):
            bands[3 * (j - i), i : i + len(stiffness)] += taps[i] * taps[j] * stiffness
    if count > 1:  # the first velocity is an ordinary one
        bands[0, :2] += scales.speed**-2
        bands[3, 0] -= scales.speed**-2
    return solveh_banded(bands.reshape(7, -1), target.ravel(), lower=True).reshape(-1, 3)


def _into_water(points: Array, water: WaterVolume | None) -> Array:
    if water is None:
        return points
    points = np.clip(points, water.low + INSET, water.high - INSET)
    if water.shape == "cylinder":
        centre, half = (water.low + water.high)[:2] / 2, (water.high - water.low)[:2] / 2 - INSET
        radius = np.linalg.norm((points[:, :2] - centre) / half, axis=1)
        out = radius > 1
        points[out, :2] = centre + (points[out, :2] - centre) / radius[out, None]
    return points


def wander(frames: Array, scales: Scales) -> Array:
    """The variance (N, 3) of how far a fish gets in so many frames (N,), cm², by Fürth's law."""
    memory = -1 / np.log(scales.decay)
    spells = frames[:, None] / memory
    return 2 * (scales.speed * memory) ** 2 * (spells + np.expm1(-spells))
