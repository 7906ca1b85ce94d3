"""Rays in water, as rows of origin (cm) and unit direction, and how they meet."""

import math

import numpy as np

from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import WaterVolume
from tracking.kernels import kernel


def rays_of(camera: Camera, pixels: Array) -> Array:
    """The rays (N, 6) behind pixels (N, 2); NaN where one never enters the water."""
    return np.hstack(camera.back_project(pixels))


def walls_of(water: WaterVolume | None) -> Array:
    """The water for kernels (7,): centre, half sizes, and 1 if round. Endless if unknown."""
    if water is None:
        return np.array([0, 0, 0, np.inf, np.inf, np.inf, 0])
    centre, half = (water.low + water.high) / 2, (water.high - water.low) / 2
    return np.array([*centre, *half, water.shape == "cylinder"])


def common_normals(first: Array, second: Array) -> Array:
    """Unit vectors (N, 3) square to both rays of each pair."""
    normals = np.cross(first[:, 3:], second[:, 3:])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)


def signed_gaps(first: Array, second: Array) -> Array:
    """By how much (N,) each first ray passes the second along their common normal, cm."""
    return np.einsum("ni,ni->n", first[:, :3] - second[:, :3], common_normals(first, second))


def planes_of(rays: Array, camera: np.ndarray) -> Array:
    """Each ray as two perpendicular planes (N, 2, 4) that hold it: unit normal, then offset.

    A point's distances from the planes are linear in the point, whatever bent the ray before.
    The planes of one camera (N,) turn smoothly from ray to ray.
    """
    directions = rays[:, 3:]
    steepest = np.zeros((camera.max() + 1, 3))
    np.maximum.at(steepest, camera, np.abs(directions))
    across = np.cross(directions, np.eye(3)[steepest.argmin(axis=1)[camera]])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    normals = np.stack([across, np.cross(directions, across)], axis=1)
    return np.dstack([normals, np.einsum("nki,ni->nk", normals, rays[:, :3])])


@kernel
def outside(walls: Array, x: float, y: float, z: float) -> float:
    """How far a point lies outside the water, cm; 0 inside."""
    dx, dy = abs(x - walls[0]), abs(y - walls[1])
    if walls[6]:
        sideways = (math.hypot(dx / walls[3], dy / walls[4]) - 1) * walls[3]
    else:
        sideways = max(dx - walls[3], dy - walls[4])
    return max(sideways, abs(z - walls[2]) - walls[5], 0.0)


@kernel
def mismatch(rays: Array, a: int, b: int, walls: Array) -> float:
    """How far two rays are from meeting in the water: their gap plus its distance outside, cm."""
    cosine = along_a = along_b = 0.0
    for i in range(3):
        apart = rays[b, i] - rays[a, i]
        cosine += rays[a, 3 + i] * rays[b, 3 + i]
        along_a += apart * rays[a, 3 + i]
        along_b += apart * rays[b, 3 + i]
    sine2 = max(1 - cosine * cosine, 1e-12)
    s, t = (along_a - cosine * along_b) / sine2, (cosine * along_a - along_b) / sine2
    x, y, z = rays[a, 0] + s * rays[a, 3], rays[a, 1] + s * rays[a, 4], rays[a, 2] + s * rays[a, 5]
    dx = rays[b, 0] + t * rays[b, 3] - x
    dy = rays[b, 1] + t * rays[b, 4] - y
    dz = rays[b, 2] + t * rays[b, 5] - z
    beyond = max(outside(walls, x + dx / 2, y + dy / 2, z + dz / 2), -s, -t)
    return math.sqrt(dx * dx + dy * dy + dz * dz) + beyond
