"""One-at-a-time sensitivity analysis: the error of position, mm, that each fault causes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation
from scipy.special import stdtrit

from synth.streams import random_stream
from synth.studies.calibration.coverage import DETECTION_NOISE, WAND_FRAMES
from synth.studies.calibration.setup import StudySetup, observe, rms_mm
from synth.studies.calibration.targets import wand_poses
from tracking.calibration.corners import start_from_corners
from tracking.calibration.parameters import CLICK_NOISE, is_surface
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import wand_observations
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.interfaces import Flat
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate
from tracking.progress import progress

SPEED = 5.0
"""Of wand and fish, cm/s: the median of the zebrafish in 3D-ZeF."""
RIPPLE_LENGTH = 5.0
"""cm. An assumption."""
METHODS = "corners alone", "bundle adjustment"


@dataclass(frozen=True)
class Fault:
    """Something that is wrong by one of three `sizes`, of which the middle is assumed typical."""

    unit: str
    sizes: tuple[float, float, float]
    meaning: str
    remedy: str


FAULTS = {
    "click noise": Fault(
        "px",
        (0.5, CLICK_NOISE, 5),
        "scatter of each marked corner",
        "Mark every corner, magnified.",
    ),
    "refractive index": Fault(
        "", (0.001, 0.002, 0.01), "error of the stated index", "State the index of your water."
    ),
    "glass thickness": Fault(
        "mm", (0.2, 0.5, 2), "error of the stated thickness", "Measure the glass with callipers."
    ),
    "water level": Fault(
        "mm", (0.3, 1, 5), "fall after calibration", "Top the tank up to a mark before filming."
    ),
    "ripples": Fault(
        "mm",
        (0.01, 0.03, 0.2),
        f"root mean square height, {RIPPLE_LENGTH:g} cm long",
        "Stop the pump while filming, or float a clear lid.",
    ),
    "time offset": Fault(
        "ms",
        (1, 8, 33),
        f"lag of the last camera, at {SPEED:g} cm/s",
        "Trigger the cameras together, or raise the frame rate.",
    ),
    "camera knocked": Fault(
        "mm", (0.1, 0.3, 2), "shift of the last camera after calibration", "Stiffen the mounts."
    ),
}

PLACEMENTS = {
    "as it is": (1.0, 0.0),
    "20% nearer": (0.8, 0.0),
    "50% further": (1.5, 0.0),
    "twice as far": (2.0, 0.0),
    "20° oblique": (1.0, 20.0),
}
"""A factor on every camera's distance from the middle of the water, and a swing about it, °."""


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Repeated calibrations of a setup, each from new clicks and a new wand."""

    setup: StudySetup
    covariances: Mapping[str, Array]
    repeats: int
    seed: int

    def to_faults(self) -> pd.DataFrame:
        """Position error for each fault, size and method, after a first row for no fault."""
        cases = [("none", 0.0), *((name, size) for name, f in FAULTS.items() for size in f.sizes)]
        return pd.DataFrame(
            {"fault": name, "size": size, **row}
            for name, size in progress(cases, "Faults")
            for row in self._repeat(self.setup, {name: size})
        )

    def to_placement(self) -> pd.DataFrame:
        """Position error with all typical faults, for each placement that can be calibrated."""
        typical, rows = {name: fault.sizes[1] for name, fault in FAULTS.items()}, []
        middle = (self.setup.water.low + self.setup.water.high) / 2
        cameras = self.setup.rig.cameras.items()
        for name, (factor, swing) in progress(PLACEMENTS.items(), "Placements"):
            placed = {n: _placed(c, middle, factor, swing) for n, c in cameras}
            rig = replace(self.setup.rig, cameras=placed)
            try:
                found = list(self._repeat(replace(self.setup, rig=rig), typical))
            except ShoalError:  # the corners leave the picture
                continue
            rows += [{"placement": name, **row} for row in found]
        return pd.DataFrame(rows, columns=["placement", "method", "rmse_mm", "interval_mm"])

    def _repeat(self, setup: StudySetup, faults: dict[str, float]) -> Iterator[dict]:
        """The mean error, and the half-width of its 95% interval, over the same random draws."""
        streams = (random_stream(self.seed, "fault", repeat) for repeat in range(self.repeats))
        faults = dict.fromkeys(FAULTS, 0.0) | faults
        errors = np.array([self._trial(setup, faults, stream) for stream in streams])
        half = stdtrit(self.repeats - 1, 0.975) * errors.std(0, ddof=1) / np.sqrt(self.repeats)
        for method, mean, interval in zip(METHODS, errors.mean(0), half, strict=True):
            yield {"method": method, "rmse_mm": mean, "interval_mm": interval}

    def _trial(
        self, setup: StudySetup, faults: dict[str, float], rng: np.random.Generator
    ) -> list[float]:
        measured = setup.measure(faults["click noise"], rng)
        stated = {
            name: replace(
                face,
                thickness=face.thickness + faults["glass thickness"] / 10 * (face.thickness > 0),
                water_index=face.water_index + faults["refractive index"],
            )
            for name, face in measured.interfaces.items()
        }
        lenses = {name: camera.lens for name, camera in setup.rig.cameras.items()}
        start = start_from_corners(replace(measured, interfaces=stated), lenses, self.covariances)
        ends = wand_poses(setup.water, setup.wand_length, setup.ball_radius, WAND_FRAMES, rng)
        wand = wand_observations(setup.wand_length, self._observe(setup.rig, ends, faults, rng))
        adjusted = calibrate(start, [wand], hold_out=False).rig
        fish = self._observe(_disturbed(setup.rig, faults, rng), setup.grid[:, None], faults, rng)
        return [rms_mm(triangulate(rig, fish)[0] - setup.grid) for rig in (start.rig, adjusted)]

    def _observe(
        self, rig: Rig, points: Array, faults: dict[str, float], rng: np.random.Generator
    ) -> dict[str, Array]:
        """Pixels (F, K, 2) of moving points (F, K, 3), through ripples and with a late camera."""
        travel = unit(rng.normal(size=(len(points), 1, 3))) * SPEED * faults["time offset"] / 1000
        slope = 2 * np.pi * faults["ripples"] / 10 / RIPPLE_LENGTH
        pixels: dict[str, Array] = {}
        for name, camera in rig.cameras.items():
            seen = points + travel * (name == list(rig.cameras)[-1])
            seen = through_ripples(camera, seen.reshape(-1, 3), slope, rng).reshape(points.shape)
            pixels |= observe(Rig({name: camera}), seen, DETECTION_NOISE, rng)
        return pixels


def through_ripples(camera: Camera, points: Array, slope: float, rng: np.random.Generator) -> Array:
    """Where points (N, 3) would be in still water, to look as they do under random slopes.

    To first order, Snell's law turns a ray by (cos θ_water − cos θ_air / n) times the slope.
    """
    if camera.interface is None or not is_surface(camera.interface):
        return points
    origins, directions = camera.back_project(camera.project(points))
    lever = directions[:, 2] - unit(origins - camera.centre)[:, 2] / camera.interface.water_index
    tilts = rng.normal(0, slope / np.sqrt(2), points.shape) * [1, 1, 0]
    return points + (lever * np.linalg.norm(points - origins, axis=1))[:, None] * tilts


def _disturbed(rig: Rig, faults: dict[str, float], rng: np.random.Generator) -> Rig:
    """The rig after its water has sunk and its last camera has been knocked."""
    cameras = dict(rig.cameras)
    for name, camera in rig.cameras.items():
        if isinstance(face := camera.interface, Flat) and is_surface(face):
            sunk = face.point + np.array([0, 0, faults["water level"] / 10])
            cameras[name] = replace(camera, interface=replace(face, point=sunk))
    knock = unit(rng.normal(size=3)) * faults["camera knocked"] / 10
    cameras[name] = replace(cameras[name], t=cameras[name].t + knock)
    return replace(rig, cameras=cameras)


def _placed(camera: Camera, middle: Array, factor: float, swing: float) -> Camera:
    turn = Rotation.from_rotvec(swing * camera.R[1], degrees=True).as_matrix()
    rotation, centre = camera.R @ turn.T, middle + factor * turn @ (camera.centre - middle)
    return replace(camera, R=rotation, t=-rotation @ centre)
