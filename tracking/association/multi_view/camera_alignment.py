"""Aligning the cameras' rays by robust ridge regression: for time offsets of under a frame, and
for what the calibration leaves over. Lengths are in cm.
"""

from dataclasses import dataclass

import numpy as np

from tracking.association.multi_view.ray_tracklets import RayTracklets, best_partners
from tracking.association.multi_view.rays import common_normals, signed_gaps
from tracking.geometry.arrays import Array
from tracking.geometry.triangulation import nearest_points

MATCHES = 4000
"""Pairs of detections that are enough for a fit."""
FEWEST_MATCHES = 30
SLACK_PIXELS = 10.0
"""The mismatch charged to two tracklets for meeting at all (an assumption)."""
MEMORY_SECONDS = 0.2
"""How long a detector's error on one fish lasts, as in the labelled sequence ZebraFish-01."""
MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False)
class Matches:
    """M pairs of detections that are very likely the same fish in two cameras.

    Attributes:
        a, b: (M,) indices into `RayTracklets`; `a` is of the earlier camera.
        points: (M, 3) where they meet, cm.
        pixel: What a pixel covers there, cm; the median.
    """

    a: np.ndarray
    b: np.ndarray
    points: Array
    pixel: float


def footprint(tracklets: RayTracklets, index: np.ndarray, points: Array) -> Array:
    """What one pixel covers, in cm, at points (M, 3) on the rays of detections (M,)."""
    moved = across_ray(tracklets.rays[index], tracklets.spread[index], points)
    return np.linalg.norm(moved, axis=1)


def across_ray(rays: Array, change: Array, points: Array) -> Array:
    """How far (M, 3) a small change (M, 6) of rays moves them sideways where they pass points."""
    depth = np.einsum("ni,ni->n", points - rays[:, :3], rays[:, 3:])
    moved = change[:, :3] + depth[:, None] * change[:, 3:]
    return moved - rays[:, 3:] * np.einsum("ni,ni->n", moved, rays[:, 3:])[:, None]


def match(tracklets: RayTracklets, cameras: int, walls: Array, slack: float) -> Matches | None:
    """Detections whose tracklets are each other's best partners; None if there are none."""
    partner, cost = best_partners(tracklets, cameras, walls, slack)
    a, camera = np.nonzero(partner >= 0)
    b = partner[a, camera]
    mutual = (partner[b, tracklets.camera[a]] == a) & (tracklets.camera[a] < camera)
    if not mutual.any():
        return None
    a, b, costs = a[mutual], b[mutual], cost[a, camera][mutual]
    good = np.flatnonzero(costs <= 4 * np.median(costs))
    good = good[:: -(-len(good) // MATCHES)]
    a, b = a[good], b[good]
    rays = tracklets.rays[np.stack([a, b])]
    points = nearest_points(rays[..., :3], rays[..., 3:])
    met = np.isfinite(points).all(axis=1)
    if not met.any():
        return None
    a, b, points = a[met], b[met], points[met]
    sizes = footprint(tracklets, a, points) + footprint(tracklets, b, points)
    return Matches(a, b, points, float(np.median(sizes)) / 2)


def gap_deviation(tracklets: RayTracklets, matches: Matches) -> float:
    """The robust standard deviation of matched rays' gaps about zero, cm."""
    gaps = signed_gaps(tracklets.rays[matches.a], tracklets.rays[matches.b])
    return max(MAD_TO_SD * float(np.median(np.abs(gaps))), 0.1 * matches.pixel)


def align(
    tracklets: RayTracklets, matches: Matches, cameras: int, fps: float
) -> tuple[RayTracklets, Array]:
    """Move the rays so that matched ones meet, by one robust ridge regression of their gaps.

    The unknowns are each camera's lead in time, which shows as a gap that follows the fish's
    velocity, and a displacement of its rays that is quadratic in the pixel, which takes up what
    the calibration misses.

    Returns:
        The corrected tracklets, and each camera's lead (cameras,) over the first, in frames.
    """
    if len(matches.a) < FEWEST_MATCHES:
        return tracklets, np.zeros(cameras)
    terms = _quadratic_terms(tracklets, cameras)
    normals = common_normals(tracklets.rays[matches.a], tracklets.rays[matches.b])
    design = np.zeros((len(normals), cameras, 1 + 3 * terms.shape[1]))
    for index, sign in ((matches.a, 1), (matches.b, -1)):
        velocity = across_ray(tracklets.rays[index], tracklets.rates[index], matches.points)
        timing = np.einsum("ni,ni->n", velocity, normals) * (tracklets.camera[index] > 0)
        bending = (terms[index, :, None] * normals[:, None]).reshape(len(index), -1)
        columns = np.column_stack([timing, bending])
        design[np.arange(len(index)), tracklets.camera[index]] = sign * columns
    prior = np.full(design.shape[1:], gap_deviation(tracklets, matches) / 2)
    prior[:, 0] = 1.0
    share = min(1.0, len(tracklets.frame) / (2 * len(normals)) / (MEMORY_SECONDS * fps))
    gaps = signed_gaps(tracklets.rays[matches.a], tracklets.rays[matches.b])
    scaled = (design * prior).reshape(len(gaps), -1)
    fit = prior * _robust_ridge(scaled, -gaps, share).reshape(prior.shape)
    rays = tracklets.delayed(fit[:, 0]).rays
    coefficients = fit[:, 1:].reshape(cameras, -1, 3)[tracklets.camera]
    rays[:, :3] += np.einsum("nk,nki->ni", terms, coefficients)
    return tracklets._replace(rays=rays), fit[:, 0]


def _quadratic_terms(tracklets: RayTracklets, cameras: int) -> Array:
    """1, u, v, u², uv, v² (N, 6), where u and v run from -1 to 1 over each camera's detections."""
    scaled = np.zeros_like(tracklets.pixels)
    for camera in range(cameras):
        if (own := tracklets.camera == camera).any():
            low, high = tracklets.pixels[own].min(axis=0), tracklets.pixels[own].max(axis=0)
            scaled[own] = (2 * tracklets.pixels[own] - low - high) / max((high - low).max(), 1.0)
    u, v = scaled.T
    return np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])


def _robust_ridge(design: Array, target: Array, share: float) -> Array:
    """Cauchy regression with a unit normal prior; each row counts as `share` of a measurement."""
    fit = np.zeros(design.shape[1])
    for _ in range(6):
        residual = target - design @ fit
        variance = (MAD_TO_SD * np.median(np.abs(residual))) ** 2 + 1e-10
        weighted = design.T * (share / (variance + residual**2 / 4))
        fit = np.linalg.solve(weighted @ design + np.eye(len(fit)), weighted @ target)
    return fit
