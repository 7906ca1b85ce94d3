"""Smooths one fish's path in 3D, cm, from all its rays, by robust Rauch-Tung-Striebel smoothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from tracking.association.multi_view.camera_detections import CameraDetections
from tracking.association.multi_view.kalman_filter import STUDENT_DOF
from tracking.association.multi_view.noise_model import NoiseModel
from tracking.association.multi_view.rays import rays_of
from tracking.association.multi_view.tracks import Track
from tracking.geometry.arrays import Array
from tracking.geometry.rig import WaterVolume
from tracking.linking.min_cost_flow import ranks
from tracking.settings import Settings

ROUNDS = 3
"""Of reweighting, which lets the path ignore a stray detection and follow a dart."""
OCCLUDER_RADIUS, IN_THE_OPEN = 0.7, 0.1
"""A missed fish lies within that share of `radius` of another detection, except with odds of the
second figure (assumptions)."""
WALL_WEIGHT = 0.1
"""The weight of a wall that a path has crossed, against a ray's."""
INSET = 1e-3
"""How far inside the water a path is kept, cm."""


@dataclass(frozen=True, eq=False)
class RecordingModel:
    """What is known about a recording once its windows have been searched.

    Attributes:
        gap: Standard deviation of the gap between matched rays, as calibrated, cm.
        pixel: What a pixel covers at the fish, cm.
        times, leads: (W,) frames, and (W, cameras) each view's remaining lead there, in frames.
    """

    views: list[CameraDetections]
    water: WaterVolume | None
    fps: float
    noise: NoiseModel
    gap: float
    pixel: float
    times: Array
    leads: Array
    settings: Settings

    def lead(self, camera: int, frames: np.ndarray) -> Array:
        """By how many frames a view is still ahead of the first camera, at the given frames."""
        return np.interp(frames, self.times, self.leads[:, camera])


class RayMeasurements(NamedTuple):
    """Rays (M, 6) that bear on a path, the steps (M,) at which they do, and weights (M,), 1/cm²."""

    at: np.ndarray
    rays: Array
    weight: Array


def smooth(track: Track, recording: RecordingModel) -> Array:
    """Positions (frames, 3), cm: the Rauch-Tung-Striebel solution, found as one banded system.

    Where one camera sees the fish the path runs along that camera's rays. The motion model, and
    the detection behind which the fish is probably hidden, set the distance.
    """
    noise, count = recording.noise, len(track.rows)
    own = [_own_rays(track, camera, recording) for camera in range(len(recording.views))]
    measurements, stiffness = own, np.ones((max(count - 2, 0), 1)) / noise.process
    pull = np.full((count, 3), 1 / noise.extent**2 / count)
    anchor = np.tile(noise.centre, (count, 1))
    for _ in range(ROUNDS):
        path = _solve(measurements, pull, anchor, stiffness, noise)
        turn = path[2:] - (1 + noise.decay) * path[1:-1] + noise.decay * path[:-2]
        mahalanobis = (turn**2 / noise.process).sum(axis=1, keepdims=True)
        stiffness = _student(mahalanobis, 3) / noise.process
        measurements = [_reweighted(seen, path, recording.gap) for seen in own]
        measurements += [_occluder_rays(track, path, c, own, recording) for c in range(len(own))]
        inside = _into_water(path, recording.water)
        beyond = inside != path
        anchor[beyond], pull[beyond] = inside[beyond], WALL_WEIGHT / noise.ray_sd**2
    return _into_water(_solve(measurements, pull, anchor, stiffness, noise), recording.water)


def _own_rays(track: Track, camera: int, recording: RecordingModel) -> RayMeasurements:
    """The rays of a track's detections in one camera, moved onto the common clock."""
    view = recording.views[camera]
    at = np.flatnonzero(track.rows[:, camera] >= 0)
    rows = track.rows[at, camera]
    pixels = view.pixels[rows]
    if len(at) > 1:
        later = at + recording.lead(camera, track.start + at)
        pixels = np.column_stack([np.interp(later, at, values) for values in pixels.T])
    rays = rays_of(view.camera, pixels)
    in_water = np.isfinite(rays).all(axis=1)
    weight = (recording.noise.ray_sd * view.noise_factor[rows]) ** -2
    return RayMeasurements(at[in_water], rays[in_water], weight[in_water])


def _occluder_rays(
    track: Track, path: Array, camera: int, own: list[RayMeasurements], recording: RecordingModel
) -> RayMeasurements:
    """Where a camera misses the fish, its other detections, weighted by the chance of hiding it."""
    view, coverage = recording.views[camera], track.coverage
    at = np.flatnonzero((track.rows[:, camera] < 0) & (coverage == 1))
    first, last = np.searchsorted(view.frame, [track.start + at, track.start + at + 1])
    counts = last - first
    rows = np.repeat(first, counts) + ranks(counts)
    at, rays = np.repeat(at, counts), rays_of(view.camera, view.pixels[rows])
    unknown = np.zeros_like(path)  # the direction in which the path is uncertain
    for seen in own:
        unknown[seen.at] = seen.rays[:, 3:]
    miss, slide = np.cross(path[at] - rays[:, :3], rays[:, 3:]), np.cross(unknown[at], rays[:, 3:])
    across = (OCCLUDER_RADIUS * recording.noise.radius) ** 2
    stray = gap_variance(coverage, recording.noise)[at]
    along = across + stray * (slide**2).sum(axis=1)
    squared = (miss**2).sum(axis=1) - stray * (miss * slide).sum(axis=1) ** 2 / along
    chance = np.exp(-squared / (2 * across)) * np.sqrt(across / along)
    near = chance > 1e-3
    at, chance = at[near], chance[near]
    share = chance / (IN_THE_OPEN + np.bincount(at, chance, len(path))[at])
    return RayMeasurements(at, rays[near], share * (1 - recording.noise.bias_decay) / across)


def _student(mahalanobis: Array, dimensions: int) -> Array:
    """The weight that Student's t gives a residual of this squared Mahalanobis length."""
    return (STUDENT_DOF + dimensions) / (STUDENT_DOF + mahalanobis)


def _reweighted(seen: RayMeasurements, path: Array, gap: float) -> RayMeasurements:
    squared = (np.cross(path[seen.at] - seen.rays[:, :3], seen.rays[:, 3:]) ** 2).sum(axis=1)
    return seen._replace(weight=seen.weight * _student(squared / (1 / seen.weight + gap**2 / 4), 2))


def _solve(
    measurements: list[RayMeasurements],
    pull: Array,
    anchor: Array,
    stiffness: Array,
    noise: NoiseModel,
) -> Array:
    """The least-squares path (T, 3) along rays, pulled toward anchors (T, 3), and stiff in time."""
    count = len(anchor)
    blocks, target = np.eye(3) * pull[:, None], pull * anchor
    for at, rays, weight in measurements:
        across = (np.eye(3) - rays[:, 3:, None] * rays[:, None, 3:]) * weight[:, None, None]
        np.add.at(blocks, at, across)
        np.add.at(target, at, np.einsum("nij,nj->ni", across, rays[:, :3]))
    bands = np.zeros((7, count, 3))
    for below in range(3):
        bands[below, :, : 3 - below] = np.diagonal(blocks, -below, 1, 2)
    taps = (noise.decay, -1 - noise.decay, 1.0)
    for i in range(3):
        for j in range(i, 3):
            bands[3 * (j - i), i : i + len(stiffness)] += taps[i] * taps[j] * stiffness
    if count > 1:  # the first velocity is an ordinary one
        bands[0, :2] += noise.speed**-2
        bands[3, 0] -= noise.speed**-2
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


def displacement_variance(frames: Array, noise: NoiseModel) -> Array:
    """The variance (N, 3) of how far a fish gets in so many frames (N,), cm², by Fürth's law."""
    memory = -1 / np.log(noise.decay)
    scaled_time = frames[:, None] / memory
    return 2 * (noise.speed * memory) ** 2 * (scaled_time + np.expm1(-scaled_time))


def gap_variance(coverage: np.ndarray, noise: NoiseModel) -> Array:
    """The variance (T,) of a path along an unseen axis, cm², from how many cameras (T,) see it."""
    steps = np.arange(len(coverage), dtype=float)
    since = steps - np.maximum.accumulate(np.where(coverage >= 2, steps, -1e9))
    until = np.minimum.accumulate(np.where(coverage >= 2, steps, 1e9)[::-1])[::-1] - steps
    return displacement_variance(since * until / np.maximum(since + until, 1), noise).mean(axis=1)
