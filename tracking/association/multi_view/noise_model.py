"""Process and measurement noise of the Kalman filter, estimated robustly from the recording."""

import math
from typing import Any, NamedTuple

import numpy as np

from tracking.association.multi_view.camera_alignment import (
    MEMORY_SECONDS,
    Matches,
    across_ray,
    gap_deviation,
)
from tracking.association.multi_view.ray_tracklets import RayTracklets
from tracking.geometry.arrays import Array

VELOCITY_SECONDS = 0.35
"""How long a fish keeps its velocity: about one burst and glide (an assumption)."""
PROCESS_NOISE_SHARE = 0.5
"""The share of its changes in velocity that a fish makes outside darts (an assumption)."""
HIDING_SECONDS = 0.11
"""A fish hides others within this much swimming, as in the labelled sequence ZebraFish-01."""


class NoiseModel(NamedTuple):
    """How fish move and how well they are seen. Lengths are in cm and times in frames.

    Attributes:
        speed: (3,) standard deviation of the velocity along x, y and z.
        decay, process: The share of its velocity that a fish keeps over a frame, and the variance
            (3,) of what it adds.
        jitter: (cameras,) standard deviation of a ray's error that is new in every frame.
        bias, bias_decay: That of its slow error, and the share of it that lasts over a frame.
        ray_sd: A ray's whole error on each axis, with room to spare.
        radius: The distance across a ray within which one fish hides another.
        centre, extent: Mean (3,) and generous standard deviation of where fish are.
    """

    speed: Array
    decay: float
    process: Array
    jitter: Array
    bias: float
    bias_decay: float
    ray_sd: float
    radius: float
    centre: Array
    extent: float


def estimate_noise(
    tracklets: RayTracklets, matches: Matches, cameras: int, fps: float
) -> NoiseModel:
    """Estimate the noise model from detections that were matched across cameras."""
    jitter = np.maximum(_jitter(tracklets, matches, cameras), 0.3 * matches.pixel)
    white = float(np.mean(jitter**2))
    total = gap_deviation(tracklets, matches) ** 2 / 2  # a gap has two errors
    slow = max(total - white, white / 10)
    ray_sd = math.sqrt(white + 2 * slow)
    speed = _speed(tracklets, matches)
    speed = np.maximum(speed, max(0.3 * speed.max(), 0.5 * jitter.mean()))
    decay = math.exp(-1 / (VELOCITY_SECONDS * fps))
    radius = max(HIDING_SECONDS * fps * float(np.linalg.norm(speed)), 4 * ray_sd)
    return NoiseModel(
        speed=speed,
        decay=decay,
        process=PROCESS_NOISE_SHARE * speed**2 * (1 - decay**2),
        jitter=jitter,
        bias=math.sqrt(slow),
        bias_decay=math.exp(-1 / (MEMORY_SECONDS * fps)),
        ray_sd=ray_sd,
        radius=radius,
        centre=matches.points.mean(axis=0),
        extent=2 * float(matches.points.std(axis=0).max()) + 10 * radius,
    )


def median_noise(noise: tuple[NoiseModel, ...]) -> NoiseModel:
    """The median of several windows' noise model."""
    medians: list[Any] = [np.median(values, axis=0) for values in zip(*noise, strict=True)]
    return NoiseModel(*medians)


def _jitter(tracklets: RayTracklets, matches: Matches, cameras: int) -> Array:
    """Each camera's white noise, cm, from third differences, which smooth swimming leaves out."""
    index, points = np.concatenate([matches.a, matches.b]), np.vstack([matches.points] * 2)
    long = index + 3 < tracklets.first[tracklets.tracklet[index] + 1]
    index, points = index[long], points[long]
    third = np.diff(tracklets.rays[index[:, None] + np.arange(4)], n=3, axis=1)[:, 0]
    sizes = np.linalg.norm(across_ray(tracklets.rays[index], third, points), axis=1)
    jitter = np.full(cameras, matches.pixel)
    for camera in np.unique(tracklets.camera[index]):
        # The difference has 20 times the variance; the median of Rayleigh's law is 1.177 σ.
        jitter[camera] = np.median(sizes[tracklets.camera[index] == camera]) / (1.177 * np.sqrt(20))
    return jitter


def _speed(tracklets: RayTracklets, matches: Matches) -> Array:
    """Root mean square velocity (3,), cm a frame, the same along x and y."""
    system, target = np.eye(3) * 1e-3, np.zeros_like(matches.points)
    for index in (matches.a, matches.b):
        direction = tracklets.rays[index, 3:]
        system = system + np.eye(3) - direction[:, :, None] * direction[:, None]
        target += across_ray(tracklets.rays[index], tracklets.rates[index], matches.points)
    squares = np.linalg.solve(system, target[..., None])[..., 0] ** 2
    x, y, z = np.minimum(squares, np.percentile(squares, 98, axis=0)).mean(axis=0)
    return np.sqrt([(x + y) / 2, (x + y) / 2, z])
