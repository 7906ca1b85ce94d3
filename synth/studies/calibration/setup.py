"""A study's true rig, its targets (cm), and simulated clicks on its control points (px)."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.calibration.boards import Board
from tracking.calibration.corners import FEWEST_CORNERS
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Cylinder, Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.tank import landmarks, lattice

GRID = 7, 7, 4
"""Points along x, y and z at which position errors are measured."""


@dataclass(frozen=True, eq=False)
class StudySetup:
    """A rig at a tank with walls of `glass` cm."""

    rig: Rig
    water: WaterVolume
    glass: float

    @property
    def wand_length(self) -> float:
        return round(0.4 * self._narrowest, 2)

    @property
    def ball_radius(self) -> float:
        return 0.035 * self._narrowest

    @property
    def board(self) -> Board:
        return Board(9, 6, round(0.06 * self._narrowest, 3))

    @property
    def grid(self) -> Array:
        return lattice(self.water, GRID)

    @property
    def _narrowest(self) -> float:
        return float((self.water.high - self.water.low).min())

    def with_lenses(self, lenses: dict[str, Lens]) -> "StudySetup":
        cameras = {name: replace(c, lens=lenses[name]) for name, c in self.rig.cameras.items()}
        return replace(self, rig=replace(self.rig, cameras=cameras))

    def marks(self) -> dict[str, ControlPoints]:
        """By camera, every landmark in its view, at its exact pixel."""
        places = landmarks(self.water, self.glass)
        names, points = np.array(list(places)), np.array(list(places.values()))
        marks = {}
        for name, camera in self.rig.cameras.items():
            pixels = camera.project(points)
            seen = camera.lens.sees(pixels) & self._visible(camera, points)
            if seen.sum() < FEWEST_CORNERS:
                raise ShoalError(
                    f"The camera '{name}' sees {seen.sum()} of the tank's corners, and the study "
                    f"starts from {FEWEST_CORNERS}. Move it back, or widen its field of view."
                )
            marks[name] = ControlPoints(names[seen].tolist(), points[seen], pixels[seen])
        return marks

    def measure(self, noise: float, rng: np.random.Generator) -> RigMeasurements:
        """The tank as it is, with its landmarks clicked with `noise` px along each axis."""
        marks = {
            name: ControlPoints(exact.names, exact.points, rng.normal(exact.pixels, noise))
            for name, exact in self.marks().items()
        }
        faces = {name: camera.interface for name, camera in self.rig.cameras.items()}
        interfaces = {name: face for name, face in faces.items() if isinstance(face, Interface)}
        return RigMeasurements("The study", self.water, interfaces, marks, {})

    def _visible(self, camera: Camera, points: Array) -> np.ndarray:
        """Marks on a round wall show if they face a side camera, or lie on the nearer rim."""
        if self.water.shape == "box":
            return np.ones(len(points), bool)
        if isinstance(camera.interface, Cylinder):
            outward = unit((points - points.mean(0)) * [1, 1, 0])
            return (outward * unit(camera.centre - points)).sum(1) > 0.1
        heights = np.abs(points[:, 2] - camera.centre[2])
        return np.isclose(heights, heights.min())


def observe(rig: Rig, points: Array, noise: float, rng: np.random.Generator) -> dict[str, Array]:
    """By camera, noisy pixels (..., 2) of points (..., 3); NaN outside the image."""
    seen = {}
    for name, camera in rig.cameras.items():
        pixels = camera.project(points)
        pixels[~camera.lens.sees(pixels)] = np.nan
        seen[name] = (pixels + rng.normal(0, noise, pixels.shape)).reshape(*points.shape[:-1], 2)
    return seen


def rms_mm(errors: Array) -> float:
    """The root mean square length in mm of errors (N, 3) in cm, without those that are NaN."""
    squares = (errors**2).sum(-1)
    return 10 * float(np.sqrt(np.nanmean(squares))) if np.isfinite(squares).any() else np.nan
