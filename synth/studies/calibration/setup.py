"""A tank's true rig, targets (cm) that are sized for it, and simulated clicks on it (px)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tracking.calibration.corners import FEWEST_CORNERS, fit_to_marks, start_from_cameras
from tracking.calibration.parameters import InitialRig
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.control_points import ControlPoints, RigMeasurements
from tracking.geometry.interfaces import Cylinder, Interface
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.tank import landmarks, lattice
from tracking.geometry.triangulation import triangulate

GRID = 7, 7, 4
"""Points along x, y and z at which position errors are measured."""
DETECTION_NOISE = 0.3
"""Of a ball, a board's corner or a head along each axis, px. An assumption for real pictures."""
FAILURES = ShoalError, ValueError
"""What a calibration raises when it cannot be done."""

# Assumptions.
_BALL_PIXELS = 7.0  # radius where a camera resolves least; below 4 no ball is found
_LEAST_SHARED = 0.1  # of the water, in view of two cameras
_MOST_DRAWS = 300


@dataclass(frozen=True, eq=False)
class StudySetup:
    """A rig at a tank with walls of `glass` cm. `marks` has exact pixels, by camera."""

    rig: Rig
    water: WaterVolume
    glass: float
    marks: dict[str, ControlPoints]
    ball_radius: float
    wand_length: float
    grid: Array

    @property
    def lenses(self) -> dict[str, Lens]:
        return {name: camera.lens for name, camera in self.rig.cameras.items()}

    def with_lenses(self, lenses: Mapping[str, Lens]) -> "StudySetup":
        cameras = {name: replace(c, lens=lenses[name]) for name, c in self.rig.cameras.items()}
        marks = {n: replace(m, pixels=cameras[n].project(m.points)) for n, m in self.marks.items()}
        return replace(self, rig=replace(self.rig, cameras=cameras), marks=marks)

    def with_cameras(self, cameras: dict[str, Camera]) -> "StudySetup":
        marks = {name: _marks(camera, self.water, self.glass) for name, camera in cameras.items()}
        return replace(self, rig=replace(self.rig, cameras=cameras), marks=marks)

    def measure(self, noise: float, rng: np.random.Generator) -> RigMeasurements:
        """The tank as it is, with its landmarks clicked with `noise` px along each axis."""
        marks = {n: replace(m, pixels=rng.normal(m.pixels, noise)) for n, m in self.marks.items()}
        faces = {name: camera.interface for name, camera in self.rig.cameras.items()}
        interfaces = {name: face for name, face in faces.items() if isinstance(face, Interface)}
        return RigMeasurements("The study", self.water, interfaces, marks, {})

    def wands(self, count: int, rng: np.random.Generator) -> Array:
        """Ends (count, 2, 3) of the wand, clear of the water's bounds and seen by two cameras."""
        water, half, found = self.water, self.wand_length / 2, np.empty((0, 2, 3))
        for _ in range(_MOST_DRAWS):
            middles = rng.uniform(water.low, water.high, (4 * count, 1, 3))
            ends = middles + unit(rng.normal(size=middles.shape)) * [[-half], [half]]
            ends = ends[water.contains(ends, -1.5 * self.ball_radius).reshape(-1, 2).all(1)]
            found = np.concatenate([found, ends[seen_whole(self.rig, ends).sum(0) > 1]])
            if len(found) >= count:
                return found[:count]
        raise ShoalError(f"No two cameras have room for a wand of {self.wand_length:g} cm in view.")


def sized_setup(rig: Rig, water: WaterVolume, glass: float) -> StudySetup:
    """A setup whose balls are large enough for every camera, as far as the water has room."""
    marks = {name: _marks(camera, water, glass) for name, camera in rig.cameras.items()}
    grid, sides = lattice(water, GRID), np.sort(water.high - water.low)
    measured = triangulate(rig, observe(rig, grid, 0.0, np.random.default_rng(0)))[0]
    if (share := np.isfinite(measured[:, 0]).mean()) < _LEAST_SHARED:
        raise ShoalError(
            f"Only {share:.0%} of the water is seen by two cameras from different places. Set the "
            "cameras apart, and aim them at the same water."
        )
    coarsest = min(resolution(camera, grid) for camera in rig.cameras.values())
    radius = min(max(0.035 * sides[0], _BALL_PIXELS / coarsest), 0.25 * sides[0], 0.1 * sides[1])
    inset = np.maximum(1.2 * radius - (water.high - water.low) / GRID / 2, 0)
    grid = lattice(replace(water, low=water.low + inset, high=water.high - inset), GRID)
    length = round(max(0.4 * sides[0], 5 * radius), 2)
    return StudySetup(rig, water, glass, marks, float(radius), float(length), grid)


def resolution(camera: Camera, points: Array) -> float:
    """Pixels to a centimetre at the coarsest tenth of those `points` (N, 3) that are in view."""
    step, pixels = 1e-3, camera.project(points)
    if not (seen := camera.lens.sees(pixels)).any():
        raise ShoalError(f"The camera '{camera.name}' sees next to no water. Aim it at the middle.")
    moved = [camera.project(points[seen] + step * axis) - pixels[seen] for axis in camera.R[:2]]
    return float(np.nanquantile(np.linalg.norm(moved, axis=-1).min(0), 0.1)) / step


def start_from_clicks(
    measured: RigMeasurements, lenses: Mapping[str, Lens], covariances: Mapping[str, Array]
) -> InitialRig:
    """As `start_from_corners`, for corners that are known to be in the right order."""
    cameras = {}
    for name, marks in measured.marks.items():
        if (camera := fit_to_marks(name, lenses[name], measured.interfaces[name], marks)) is None:
            raise ShoalError(f"No pose of '{name}' fits its {len(marks.names)} simulated clicks.")
        cameras[name] = camera
    return start_from_cameras(cameras, measured, covariances)


def reason(error: Exception) -> str:
    """Why a calibration failed, without the advice that is meant for users' own files."""
    first = str(error).partition(". ")[0].rstrip(".")
    return first[:1].lower() + first[1:]


def seen_whole(rig: Rig, points: Array) -> np.ndarray:
    """(cameras, F): whether all of each frame's points (F, K, 3) lie in a camera's picture."""
    seen = [camera.lens.sees(camera.project(points)) for camera in rig.cameras.values()]
    return np.asarray(np.reshape(seen, (len(seen), *points.shape[:2])).all(2))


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


def _marks(camera: Camera, water: WaterVolume, glass: float) -> ControlPoints:
    """Every landmark in a camera's view, at its exact pixel."""
    places = landmarks(water, glass)
    names, points = np.array(list(places)), np.array(list(places.values()))
    pixels = camera.project(points)
    seen = camera.lens.sees(pixels) & _visible(camera, water, points)
    if seen.sum() < FEWEST_CORNERS:
        raise ShoalError(
            f"The camera '{camera.name}' sees {seen.sum()} of the tank's corners, and the study "
            f"starts from {FEWEST_CORNERS}. Move it back, or widen its field of view."
        )
    return ControlPoints(names[seen].tolist(), points[seen], pixels[seen])


def _visible(camera: Camera, water: WaterVolume, points: Array) -> np.ndarray:
    """Marks on a round wall show if they face a side camera, or lie on the nearer rim."""
    if water.shape == "box":
        return np.ones(len(points), bool)
    if isinstance(camera.interface, Cylinder):
        outward = unit((points - points.mean(0)) * [1, 1, 0])
        return (outward * unit(camera.centre - points)).sum(1) > 0.1
    heights = np.abs(points[:, 2] - camera.centre[2])
    return np.isclose(heights, heights.min())
