"""The likeliest path of one fish given all its rays, before and after each frame."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.kalman_filter import FREEDOM
from tracking.association.multi_view.noise_model import NoiseModel
from tracking.association.multi_view.rays import rays_of
from tracking.association.multi_view.tracks import Track
from tracking.geometry.arrays import Array
from tracking.geometry.rig import WaterVolume

ROUNDS = 3
"""Of reweighting, which lets the path ignore a stray detection and follow a dart."""
HIDING_REACH, IN_THE_OPEN = 0.7, 0.1
"""A missed fish lies within that share of the reach of another detection, except with odds of the
second figure (assumptions)."""
WALL_PULL = 0.1
"""The weight of a wall that a path has crossed, against a ray's."""
INSET = 1e-3
"""How far inside the water a path is kept, cm."""


@dataclass(frozen=True, eq=False)
class RecordingModel:
    """What is known about a recording once its windows have been searched.

    Attributes:
        gap: Standard deviation of the gap between matched rays, as calibrated, cm.
        pixel: What a pixel covers at the fish, cm.
        times, leads: (W,) frames, and (W, cameras) each feed's remaining lead there, in frames.
    """

    feeds: list[CameraDetections]
    water: WaterVolume | None
    fps: float
    scales: NoiseModel
    gap: float
    pixel: float
    times: Array
    leads: Array

    def lead(self, camera: int, frames: np.ndarray) -> Array:
        """By how many frames a feed is still ahead of the first camera, at the given frames."""
        return np.interp(frames, self.times, self.leads[:, camera])


class RayMeasurements(NamedTuple):
    """Rays (M, 6) that bear on a path, the steps (M,) at which they do, and weights (M,), 1/cm²."""

    at: np.ndarray
    rays: Array
    weight: Array


def smooth(trail: Track, setting: RecordingModel) -> Array:
    """Positions (frames, 3), cm: the Rauch-Tung-Striebel solution, found as one banded system.

    Where one camera sees the fish the path runs along that camera's rays. The motion model, and
    the detection behind which the fish is probably hidden, set the distance.
    """
    scales, count = setting.scales, len(trail.rows)
    own = [_own_sights(trail, camera, setting) for camera in range(len(setting.feeds))]
    sights, stiffness = own, np.ones((max(count - 2, 0), 1)) / scales.kick
    pull = np.full((count, 3), 1 / scales.extent**2 / count)
    anchor = np.tile(scales.centre, (count, 1))
    for _ in range(ROUNDS):
        path = _solve(sights, pull, anchor, stiffness, scales)
        turn = path[2:] - (1 + scales.decay) * path[1:-1] + scales.decay * path[:-2]
        stiffness = _student((turn**2 / scales.kick).sum(axis=1, keepdims=True), 3) / scales.kick
        sights = [_reweighted(seen, path, setting.gap) for seen in own]
        sights += [_hiders(trail, path, camera, own, setting) for camera in range(len(own))]
        inside = _into_water(path, setting.water)
        ashore = inside != path
        anchor[ashore], pull[ashore] = inside[ashore], WALL_PULL / scales.noise**2
    return _into_water(_solve(sights, pull, anchor, stiffness, scales), setting.water)


def _own_sights(trail: Track, camera: int, setting: RecordingModel) -> RayMeasurements:
    """The rays of a trail's detections in one camera, moved onto the common clock."""
    feed = setting.feeds[camera]
    at = np.flatnonzero(trail.rows[:, camera] >= 0)
    rows = trail.rows[at, camera]
    pixels = feed.pixels[rows]
    if len(at) > 1:
        later = at + setting.lead(camera, trail.start + at)
        pixels = np.column_stack([np.interp(later, at, values) for values in pixels.T])
    rays = rays_of(feed.camera, pixels)
    wet = np.isfinite(rays).all(axis=1)
    return RayMeasurements(at[wet], rays[wet], (setting.scales.noise * feed.blur[rows[wet]]) ** -2)


def _hiders(
    trail: Track, path: Array, camera: int, own: list[RayMeasurements], setting: RecordingModel
) -> RayMeasurements:
    """Where a camera misses the fish, its other detections, weighted by the chance of hiding it."""
    feed, views = setting.feeds[camera], trail.views
    at = np.flatnonzero((trail.rows[:, camera] < 0) & (views == 1))
    first, last = np.searchsorted(feed.frame, [trail.start + at, trail.start + at + 1])
    counts = last - first
    rows = np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum())
    at, rays = np.repeat(at, counts), rays_of(feed.camera, feed.pixels[rows])
    unknown = np.zeros_like(path)  # the direction in which the path is uncertain
    for seen in own:
        unknown[seen.at] = seen.rays[:, 3:]
    miss, slide = np.cross(path[at] - rays[:, :3], rays[:, 3:]), np.cross(unknown[at], rays[:, 3:])
    across, stray = (HIDING_REACH * setting.scales.reach) ** 2, straying(views, setting.scales)[at]
    along = across + stray * (slide**2).sum(axis=1)
    squared = (miss**2).sum(axis=1) - stray * (miss * slide).sum(axis=1) ** 2 / along
    chance = np.exp(-squared / (2 * across)) * np.sqrt(across / along)
    near = chance > 1e-3
    at, chance = at[near], chance[near]
    share = chance / (IN_THE_OPEN + np.bincount(at, chance, len(path))[at])
    return RayMeasurements(at, rays[near], share * (1 - setting.scales.fading) / across)


def _student(surprise: Array, dimensions: int) -> Array:
    """The weight that Student's t gives a residual of this squared Mahalanobis length."""
    return (FREEDOM + dimensions) / (FREEDOM + surprise)


def _reweighted(seen: RayMeasurements, path: Array, gap: float) -> RayMeasurements:
    squared = (np.cross(path[seen.at] - seen.rays[:, :3], seen.rays[:, 3:]) ** 2).sum(axis=1)
    return seen._replace(weight=seen.weight * _student(squared / (1 / seen.weight + gap**2 / 4), 2))


def _solve(
    sights: list[RayMeasurements], pull: Array, anchor: Array, stiffness: Array, scales: NoiseModel
) -> Array:
    """The least-squares path (T, 3) along rays, pulled toward anchors (T, 3), and stiff in time."""
    count = len(anchor)
    blocks, target = np.eye(3) * pull[:, None], pull * anchor
    for at, rays, weight in sights:
        across = (np.eye(3) - rays[:, 3:, None] * rays[:, None, 3:]) * weight[:, None, None]
        np.add.at(blocks, at, across)
        np.add.at(target, at, np.einsum("nij,nj->ni", across, rays[:, :3]))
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


def wander(frames: Array, scales: NoiseModel) -> Array:
    """The variance (N, 3) of how far a fish gets in so many frames (N,), cm², by Fürth's law."""
    memory = -1 / np.log(scales.decay)
    spells = frames[:, None] / memory
    return 2 * (scales.speed * memory) ** 2 * (spells + np.expm1(-spells))


def straying(views: np.ndarray, scales: NoiseModel) -> Array:
    """The variance (T,) of a path along an unseen axis, cm², from how many cameras (T,) see it."""
    steps = np.arange(len(views), dtype=float)
    since = steps - np.maximum.accumulate(np.where(views >= 2, steps, -1e9))
    until = np.minimum.accumulate(np.where(views >= 2, steps, 1e9)[::-1])[::-1] - steps
    return wander(since * until / np.maximum(since + until, 1), scales).mean(axis=1)
