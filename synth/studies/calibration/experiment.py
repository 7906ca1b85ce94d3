"""Pedersen et al.'s wand experiment on rendered pictures: each method's errors in cm."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.methods import pinhole, ray_tracing
from synth.studies.calibration.photographs import TargetRenderer
from synth.studies.calibration.setup import StudySetup, rms_mm
from tracking.calibration.corners import start_from_corners
from tracking.calibration.lens_fit import LensFit
from tracking.calibration.parameters import CLICK_NOISE, InitialRig, Parameters
from tracking.calibration.refinement import Calibration, calibrate
from tracking.calibration.targets import point_observations, reconstruct, span_errors
from tracking.errors import ShoalError, warn
from tracking.geometry.arrays import Array
from tracking.geometry.rig import Rig


@dataclass(frozen=True, eq=False)
class Experiment:
    """What each method made of the same pictures.

    Attributes:
        wand_errors: By method, (N,) true minus measured length, cm, in frames that none fitted.
        grid_errors: By method, (G, 3) measured minus true position, cm; NaN if undetected.
        lenses: By camera, as calibrated in air.
        adjusted: The result of bundle adjustment.
        samples: One picture of each kind, by caption.
    """

    wand_errors: dict[str, Array]
    grid_errors: dict[str, Array]
    lenses: dict[str, LensFit]
    adjusted: Calibration
    samples: dict[str, np.ndarray]

    def scores(self) -> pd.DataFrame:
        """A row for each method."""
        return pd.DataFrame(
            {
                "method": method,
                "wand_mean_cm": errors.mean(),
                "wand_sd_cm": errors.std(),
                "position_rmse_mm": rms_mm(self.grid_errors[method]),
            }
            for method, errors in self.wand_errors.items()
        )


def run_experiment(scene: Scene, setup: StudySetup, views: int, wand_frames: int) -> Experiment:
    """Calibrate from `views` boards and `wand_frames` wands, and test on as many other wands."""
    measured = setup.measure(CLICK_NOISE, random_stream(scene.seed, "clicks"))
    renderer = TargetRenderer(scene, setup)
    fits = {name: renderer.lens(name, views, wet=False) for name in setup.rig.cameras}
    lenses = {name: fit.lens for name, fit in fits.items()}
    rigs = {"pinhole in air": pinhole(measured, lenses, wet=False)}
    try:
        wet = {name: renderer.lens(name, views, wet=True).lens for name in lenses}
        rigs["pinhole under water"] = pinhole(measured, wet, wet=True)
    except (ShoalError, ValueError) as error:
        warn(f"The pinhole under water is left out, as it cannot be calibrated here: {error}")
    rigs["ray tracing"] = ray_tracing(measured, lenses, glass=False)
    rigs["ray tracing with glass"] = ray_tracing(measured, lenses, glass=True)

    covariances = {name: fit.covariance for name, fit in fits.items()}
    start = start_from_corners(measured, lenses, covariances)
    wand = renderer.wand(2 * wand_frames, start.rig)
    fitted = np.arange(len(wand)) < len(wand) / 2
    adjusted = calibrate(start, [wand.take(fitted)], hold_out=False)
    rigs["bundle adjustment"] = adjusted.rig
    grid = point_observations(renderer.grid())
    return Experiment(
        {method: span_errors(rig, wand.take(~fitted))[1] for method, rig in rigs.items()},
        {method: reconstruct(rig, grid)[:, 0] - setup.grid for method, rig in rigs.items()},
        fits,
        adjusted,
        renderer.samples,
    )


def parameter_errors(
    calibration: Calibration, truth: Rig, tank: dict[str, float] | None = None
) -> pd.DataFrame:
    """`Calibration.estimates` with `true` and `error`. `tank` gives values that a rig does not."""
    origin = calibration.parameters.origin
    exact = Parameters(InitialRig(truth, lens_covariances=origin.lens_covariances))
    values = dict(zip(exact.names, exact.start, strict=True)) | (tank or {})
    for name, camera in truth.cameras.items():
        turn = Rotation.from_matrix(camera.R.T @ origin.rig.cameras[name].R).as_rotvec(degrees=True)
        values |= {f"{name} turn about {a}": angle for a, angle in zip("xyz", turn, strict=True)}
    table = calibration.estimates()
    true = table.parameter.map(values)
    return table.assign(true=true, error=table.value - true)
