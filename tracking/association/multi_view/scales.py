"""The sizes that the tracker's probabilities need, measured on the recording itself."""

from typing import NamedTuple

import numpy as np

from tracking.association.multi_view.alignment import (
    Matches,
    across_ray,
    gap_deviation,
)
from tracking.association.multi_view.sightings import Sightings
from tracking.geometry.arrays import Array

PERSISTENCE_SECONDS = 0.35
"""How long a fish keeps its velocity: about one burst and glide (an assumption)."""
REACH_SECONDS = 0.2
"""A fish hides others within this much swimming, about a third of its body (an assumption)."""


class Scales(NamedTuple):
    """How fish move and how well they are seen. Lengths are in cm and times in frames.

    Attributes:
        decay: The share of its velocity that a fish keeps from one frame to the next.
        speed: (3,) standard deviation of the velocity along x, y and z.
        noise: (cameras,) standard deviation of a ray's distance from the head, on each axis.
        reach: The distance across a ray within which one fish hides another.
        centre, extent: (3,) mean and generous standard deviation of where fish are.
    """

    decay: float
    speed: Array
    noise: Array
    reach: float
    centre: Array
    extent: Array


def measure(seen: Sightings, matches: Matches, cameras: int, fps: float) -> Scales:
    """Estimate the scales from detections that were matched across cameras."""
    jitter = np.maximum(_jitter(seen, matches, cameras), 0.3 * matches.pixel)
    # A gap holds the errors of two rays; what jitter does not explain is slow, and counts double.
    slow = max(gap_deviation(seen, matches) ** 2 / 2 - np.mean(jitter**2), 0.0)
    noise = np.sqrt(jitter**2 + 2 * slow)
    speed = _speed(seen, matches)
    speed = np.maximum(speed, max(0.3 * speed.max(), 0.5 * jitter.mean()))
    reach = max(REACH_SECONDS * fps * float(np.linalg.norm(speed)), 6 * float(noise.mean()))
    extent = np.full(3, 2 * matches.points.std(axis=0).max() + 5 * reach)
    decay = float(np.exp(-1 / (PERSISTENCE_SECONDS * fps)))
    return Scales(decay, speed, noise, reach, matches.points.mean(axis=0), extent)


def typical(scales: list[Scales]) -> Scales:
    """The median of several windows' scales."""
    return Scales(*(np.median(values, axis=0) for values in zip(*scales, strict=True)))


def _jitter(seen: Sightings, matches: Matches, cameras: int) -> Array:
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


def _speed(seen: Sightings, matches: Matches) -> Array:
    """Root mean square velocity (3,), cm a frame, the same along x and y."""
    system, target = np.eye(3) * 1e-3, np.zeros_like(matches.points)
    for index in (matches.a, matches.b):
        direction = seen.rays[index, 3:]
        system = system + np.eye(3) - direction[:, :, None] * direction[:, None]
        target += across_ray(seen.rays[index], seen.rates[index], matches.points)
    squares = np.linalg.solve(system, target[..., None])[..., 0] ** 2
    x, y, z = np.minimum(squares, np.percentile(squares, 98, axis=0)).mean(axis=0)
    return np.sqrt([(x + y) / 2, (x + y) / 2, z])
