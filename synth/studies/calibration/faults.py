"""The faults of a rig at a tank, and what they do to its pixels."""

from dataclasses import dataclass, replace

import numpy as np

from synth.studies.calibration.setup import DETECTION_NOISE, observe
from tracking.calibration.parameters import CLICK_NOISE, is_surface
from tracking.geometry.arrays import Array, unit
from tracking.geometry.camera import Camera
from tracking.geometry.interfaces import Flat
from tracking.geometry.rig import Rig

SPEED = 5.0
"""Of wand and fish, cm/s: the median of the zebrafish in 3D-ZeF."""
RIPPLE_LENGTH = 5.0
"""cm. An assumption."""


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


def filmed(
    rig: Rig, points: Array, ripples: float, lag: float, rng: np.random.Generator
) -> dict[str, Array]:
    """Pixels (F, K, 2) of moving points (F, K, 3), under ripples (mm), with a late camera (ms)."""
    travel = unit(rng.normal(size=(len(points), 1, 3))) * SPEED * lag / 1000
    slope = 2 * np.pi * ripples / 10 / RIPPLE_LENGTH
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


def disturbed(rig: Rig, faults: dict[str, float], rng: np.random.Generator) -> Rig:
    """The rig after its water has sunk and its last camera has been knocked."""
    cameras = dict(rig.cameras)
    for name, camera in rig.cameras.items():
        if isinstance(face := camera.interface, Flat) and is_surface(face):
            sunk = face.point + np.array([0, 0, faults["water level"] / 10])
            cameras[name] = replace(camera, interface=replace(face, point=sunk))
    knock = unit(rng.normal(size=3)) * faults["camera knocked"] / 10
    cameras[name] = replace(cameras[name], t=cameras[name].t + knock)
    return replace(rig, cameras=cameras)
