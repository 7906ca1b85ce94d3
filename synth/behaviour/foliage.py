"""How much foliage lies between a camera and a point, as an optical depth.

Leaves are treated as a turbid medium (Monsi and Saeki, 1953): their projected area is summed in
cells of the picture and of distance, and a point behind a sum τ is seen with the chance exp(−τ).
"""

import numpy as np
from scipy.ndimage import uniform_filter

from synth.habitats.geometry import HabitatMesh
from tracking.geometry.camera import Camera

_CELLS = np.array([32, 20, 48])  # across, down, and in the logarithm of distance
_NEAREST, _FARTHEST = 2.0, 2500.0  # cm
_MOST_FACES = 6000  # of a mesh; with more, a regular sample stands for them all
_PROJECTED = 0.5  # mean share of a leaf's area that faces the camera, for any orientation


class Foliage:
    """The sheets of a habitat at rest, as `camera` sees them in water of refractive `index`."""

    def __init__(self, meshes: list[HabitatMesh], camera: Camera, index: float) -> None:
        self._camera = camera
        self._size = np.array([camera.lens.width, camera.lens.height])
        cell = (self._size / _CELLS[:2]).prod() / (camera.lens.K[0, 0] * index) ** 2  # sr
        depths = np.zeros(_CELLS)
        for mesh in meshes:
            faces = mesh.faces[mesh.sheet]
            step = len(faces) // _MOST_FACES | 1
            a, b, c = mesh.vertices[faces[::step]].swapaxes(0, 1)
            areas = step * np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
            centres = (a + b + c) / 3
            angles = _PROJECTED * areas / np.square(centres - camera.centre).sum(axis=1)
            cells, inside = self._cells(centres)
            np.add.at(depths, tuple(cells[inside].T), angles[inside] / cell)
        # A near leaf is wider than the cell that its centre is in.
        self._depths = uniform_filter(depths, (3, 3, 1)).cumsum(axis=2)

    def optical_depth(self, points: np.ndarray) -> np.ndarray:
        """τ (N,) in front of `points` (N, 3); 0 outside the picture."""
        cells, inside = self._cells(points)
        return self._depths[tuple(cells.T)] * inside

    def _cells(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell (N, 3) nearest to each point, and whether the point is in the picture."""
        shares = np.nan_to_num(self._camera.project(points) / self._size, nan=-1)
        distances = np.linalg.norm(points - self._camera.centre, axis=1).clip(_NEAREST)
        slices = np.log(distances / _NEAREST) / np.log(_FARTHEST / _NEAREST)
        cells = (np.column_stack([shares, slices]) * _CELLS).clip(0, _CELLS - 1).astype(int)
        return cells, ((shares >= 0) & (shares < 1)).all(axis=1)
