"""The body axes of a fish-shaped mesh, from its principal axes and its mirror symmetry."""

import numpy as np
from scipy.spatial import KDTree

from synth.scene.animals import Axis

_SAMPLES = 4000
# A body is square to its file if all its principal axes are near the file's, and one very near.
_NEAR, _VERY_NEAR = np.cos(np.radians([20, 4]))
_HANDICAP = (3.0, 2.0, 1.0)  # only a far better symmetry makes another axis the sideways one


def surface_samples(corners: np.ndarray, count: int = _SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    """Points spread evenly over (F, 3, ·) triangles, the same every time, and the face of each.

    The first three channels are the position; any others are interpolated with it.
    """
    rng = np.random.default_rng(0)
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    face = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / count * areas.sum())
    return np.einsum("nc,nck->nk", rng.dirichlet(np.ones(3), count), corners[face]), face


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """(F, 3) each triangle's normal times its area."""
    a, b, c = np.moveaxis(corners[..., :3], 1, 0)
    return np.cross(b - a, c - a) / 2


def body_axes(corners: np.ndarray, forward: Axis | None, up: Axis | None) -> np.ndarray:
    """The rotation whose rows are the along, right and up of a body made of (F, 3, 3) triangles.

    A fish is mirror-symmetric or else broadest seen from the side, longer than it is high, and
    thicker at the head than at the tail. `forward` and `up` choose among the directions found.
    """
    points, face = surface_samples(corners)
    points -= points.mean(axis=0)
    axes = _principal_axes(points, area_vectors(corners[face]))
    free = [0, 1, 2]
    ahead, above = (_choose(axes, free, name) for name in (forward, up))
    tree = KDTree(points)
    side = min(free, key=lambda axis: _asymmetry(tree, axes[axis]) * _HANDICAP[axis])
    free.remove(side)
    thickness = np.abs(points @ axes[side])
    if ahead is None:
        ahead = axes[free.pop(0)]
        ahead = ahead * _thick_end(points @ ahead, thickness)
    if above is None:
        above = axes[free[0]]
        # Files are modelled with +y or +z up. Otherwise: paired fins and belly are below.
        if not (above[1] == 1 or above[2] == 1):
            above = -above * _thick_end(points @ above, thickness)
    return np.array([-ahead, np.cross(ahead, above), above])


def _principal_axes(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Rows: the longest direction, then those across it that least and most skin faces."""
    longest, *across = np.linalg.eigh(points.T @ points)[1].T[::-1]
    facing = normals / np.linalg.norm(normals, axis=1, keepdims=True) @ np.transpose(across)
    axes = np.array([longest, *np.linalg.eigh(facing.T @ facing)[1].T @ across])
    cosines = np.abs(axes).max(axis=1)
    is_square = cosines.min() > _NEAR and cosines.max() > _VERY_NEAR
    return np.eye(3)[np.abs(axes).argmax(axis=1)] if is_square else axes


def _choose(axes: np.ndarray, free: list[int], name: Axis | None) -> np.ndarray | None:
    """Take from `free` the axis nearest to the named direction, and point it that way."""
    if name is None:
        return None
    cosines = axes[:, "xyz".index(name[1])] * (1 if name[0] == "+" else -1)
    nearest = max(free, key=lambda axis: abs(cosines[axis]))
    free.remove(nearest)
    return axes[nearest] * (1 if cosines[nearest] >= 0 else -1)


def _asymmetry(tree: KDTree, normal: np.ndarray) -> float:
    """Mean distance from the mirrored surface to the surface."""
    return float(tree.query(tree.data - 2 * np.outer(tree.data @ normal, normal))[0].mean())


def _thick_end(place: np.ndarray, thickness: np.ndarray) -> int:
    """1 if the body is thicker toward large `place`, else -1."""
    middle = (place.min() + place.max()) / 2
    return 1 if np.sum((place - middle) * thickness**2) >= 0 else -1
