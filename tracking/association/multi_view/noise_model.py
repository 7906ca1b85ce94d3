"""The sizes that the tracker's probabilities need, measured on the recording itself."""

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

PERSISTENCE_SECONDS = 0.35
"""How long a fish keeps its velocity: about one burst and glide (an assumption)."""
GLIDING = 0.5
"""The share of its changes in velocity that a fish makes outside darts (an assumption)."""
REACH_SECONDS = 0.11
"""A fish hides others within this much swimming, as in the labelled sequence ZebraFish-01."""


class NoiseModel(NamedTuple):
    """How fish move and how well they are seen. Lengths are in cm and times in frames.

    Attributes:
        speed: (3,) standard deviation of the velocity along x, y and z.
        decay, kick: The share of its velocity that a fish keeps over a frame, and the variance
            (3,) of what it adds.
        jitter: (cameras,) standard deviation of a ray's error that is new in every frame.
        bias, fading: That of its slow error, and the share of it that lasts over a frame.
        noise: A ray's whole error on each axis, with room to spare.
        reach: The distance across a ray within which one fish hides another.
        centre, extent: Mean (3,) and generous standard deviation of where fish are.
    """

    speed: Array
    decay: float
    kick: Array
    jitter: Array
    bias: float
    fading: float
    noise: float
    reach: float
    centre: Array
    extent: float


def measure(seen: RayTracklets, matches: Matches, cameras: int, fps: float) -> NoiseModel:
    """Estimate the scales from detections that were matched across cameras."""
    jitter = np.maximum(_jitter(seen, matches, cameras), 0.3 * matches.pixel)
    white = float(np.mean(jitter**2))
    slow = max(gap_deviation(seen, matches) ** 2 / 2 - white, white / 10)  # a gap has two errors
    noise = math.sqrt(white + 2 * slow)
    speed = _speed(seen, matches)
    speed = np.maximum(speed, max(0.3 * speed.max(), 0.5 * jitter.mean()))
    decay = math.exp(-1 / (PERSISTENCE_SECONDS * fps))
    reach = max(REACH_SECONDS * fps * float(np.linalg.norm(speed)), 4 * noise)
    return NoiseModel(
        speed=speed,
        decay=decay,
        kick=GLIDING * speed**2 * (1 - decay**2),
        jitter=jitter,
        bias=math.sqrt(slow),
        fading=math.exp(-1 / (MEMORY_SECONDS * fps)),
        noise=noise,
        reach=reach,
        centre=matches.points.mean(axis=0),
        extent=2 * float(matches.points.std(axis=0).max()) + 10 * reach,
    )


def typical(scales: list[NoiseModel]) -> NoiseModel:
    """The median of several windows' scales."""
    medians: list[Any] = [np.median(values, axis=0) for values in zip(*scales, strict=True)]
    return NoiseModel(*medians)


def _jitter(seen: RayTracklets, matches: Matches, cameras: int) -> Array:
    """Each camera's white noise, cm, from third differences, which smooth swimming leaves out."""
    index, points = np.concatenate([matches.a, matches.b]), np.vstack([matches.points] * 2)
    long = index + 3 < seen.first[seen.tracklet[index] + 1]
    index, points = index[long], points[long]
    third = np.diff(seen.rays[index[:, None] + np.arange(4)], n=3, axis=1)[:, 0]
    sizes = np.linalg.norm(across_ray(seen.rays[index], third, points), axis=1)
    jitter = np.full(cameras, matches.pixel)
    for camera in np.unique(seen.camera[index]):
        # The difference has 20 times the variance; the median of Rayleigh's law is 1.177 σ.
        jitter[camera] = np.median(sizes[seen.camera[index] == camera]) / (1.177 * np.sqrt(20))
    return jitter


def _speed(seen: RayTracklets, matches: Matches) -> Array:
    """Root mean square velocity (3,), cm a frame, the same along x and y."""
    system, target = np.eye(3) * 1e-3, np.zeros_like(matches.points)
    for index in (matches.a, matches.b):
        direction = seen.rays[index, 3:]
        system = system + np.eye(3) - direction[:, :, None] * direction[:, None]
        target += across_ray(seen.rays[index], seen.rates[index], matches.points)
    squares = np.linalg.solve(system, target[..., None])[..., 0] ** 2
    x, y, z = np.minimum(squares, np.percentile(squares, 98, axis=0)).mean(axis=0)
    return np.sqrt([(x + y) / 2, (x + y) / 2, z])
