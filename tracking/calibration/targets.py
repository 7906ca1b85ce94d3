"""Rigid things seen in many frames: single points, the balls of a wand, the corners of a board."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import nearest_points

Kind = Literal["points", "wand", "board"]

FREEDOM: dict[Kind, int] = {"points": 3, "wand": 5, "board": 6}
"""How many numbers place a target."""


@dataclass(frozen=True, eq=False)
class TargetObservations:
    """One target of K points in F frames, which are in order of time.

    Attributes:
        shape: (K, 3) the points about their mean, cm.
        pixels: By camera, (F, K, 2); NaN where a point was not seen.
    """

    kind: Kind
    shape: Array
    pixels: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.pixels.values())))

    def take(self, frames: np.ndarray) -> "TargetObservations":
        return replace(self, pixels={name: seen[frames] for name, seen in self.pixels.items()})


@dataclass(frozen=True, eq=False)
class TargetPoses:
    """Where a target is in F frames: rotations (F, 3, 3), and positions (F, 3) in cm."""

    rotations: Array
    positions: Array

    def place(self, shape: Array) -> Array:
        """The points (F, K, 3) of a `shape` (K, 3) in the world."""
        return self.positions[:, None] + shape @ self.rotations.transpose(0, 2, 1)

    def moved(self, steps: Array) -> "TargetPoses":
        """After steps (F, 6): a shift in cm, then a turn about the world's axes in radians."""
        turns = Rotation.from_rotvec(steps[:, 3:]).as_matrix()
        return TargetPoses(turns @ self.rotations, self.positions + steps[:, :3])

    def take(self, frames: np.ndarray) -> "TargetPoses":
        return TargetPoses(self.rotations[frames], self.positions[frames])


def wand_observations(length: float, pixels: dict[str, Array]) -> TargetObservations:
    """A wand whose balls are `length` cm apart, from (F, 2, 2) pixels by camera."""
    return TargetObservations("wand", np.array([[-length / 2, 0, 0], [length / 2, 0, 0]]), pixels)


def point_observations(pixels: dict[str, Array]) -> TargetObservations:
    """Unrelated points, such as the heads of fish, from (F, 2) pixels by camera."""
    return TargetObservations(
        "points", np.zeros((1, 3)), {n: seen[:, None] for n, seen in pixels.items()}
    )


def reconstruct(rig: Rig, sightings: TargetObservations) -> Array:
    """Each point (F, K, 3) from its rays alone, without the target's shape; NaN if unseen."""
    rays = np.array([rig.cameras[n].back_project(seen) for n, seen in sightings.pixels.items()])
    return nearest_points(rays[:, 0], rays[:, 1]).reshape(len(sightings), len(sightings.shape), 3)


def reprojection_errors(rig: Rig, sightings: TargetObservations) -> Array:
    """Distances (cameras, F, K) in px from each sighting to its reconstructed point's image."""
    points = reconstruct(rig, sightings)
    misses = [
        rig.cameras[name].project(points).reshape(seen.shape) - seen
        for name, seen in sightings.pixels.items()
    ]
    return np.linalg.norm(misses, axis=-1)


def span_errors(rig: Rig, sightings: TargetObservations) -> tuple[Array, Array]:
    """True lengths within the target, and the true minus the reconstructed, both (N,) in cm.

    Each point is paired with the one half-way round the list, which on a wand is the other ball.
    """
    points, half = reconstruct(rig, sightings), len(sightings.shape) // 2
    first, second = slice(half), slice(half, 2 * half)
    true = np.linalg.norm(sightings.shape[first] - sightings.shape[second], axis=-1)
    errors = true - np.linalg.norm(points[:, first] - points[:, second], axis=-1)
    return np.broadcast_to(true, errors.shape)[np.isfinite(errors)], errors[np.isfinite(errors)]


def locate(rig: Rig, sightings: TargetObservations) -> tuple[TargetObservations, TargetPoses]:
    """The frames in which `rig` can place the target, and its poses there (Kabsch's method)."""
    points = reconstruct(rig, sightings)
    seen = np.isfinite(points[..., :1])
    count = np.maximum(seen.sum(1), 1)
    middle, own = np.nansum(points, 1) / count, (seen * sightings.shape).sum(1) / count
    spread = seen * (sightings.shape - own[:, None])
    left, sizes, right = np.linalg.svd(np.nan_to_num(points).transpose(0, 2, 1) @ spread)
    left[..., 2] *= np.linalg.det(left @ right)[:, None]
    rotations = left @ right
    placed = seen.sum((1, 2)) >= min(len(sightings.shape), 4)
    if sightings.kind == "board":
        placed &= sizes[:, 1] > 1e-3 * sizes[:, 0]
    poses = TargetPoses(rotations, middle - np.einsum("fij,fj->fi", rotations, own))
    return sightings.take(placed), poses.take(placed)
