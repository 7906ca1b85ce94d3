"""Pedersen et al.'s wand experiment on rendered pictures: each method's errors in cm."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.methods import pinhole, ray_tracing
from synth.studies.calibration.photographs import TargetRenderer
from synth.studies.calibration.setup import (
    DETECTION_NOISE,
    FAILURES,
    StudySetup,
    observe,
    reason,
    rms_mm,
    start_from_clicks,
)
from tracking.calibration.lens_fit import LensFit
from tracking.calibration.parameters import CLICK_NOISE, InitialRig, Parameters
from tracking.calibration.refinement import Calibration, calibrate
from tracking.calibration.targets import (
    point_observations,
    reconstruct,
    span_errors,
    wand_observations,
)
from tracking.errors import ShoalError, warn
from tracking.geometry.arrays import Array
from tracking.geometry.control_points import RigMeasurements
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

_MOST_CLICKINGS = 10
_TEST_FRAMES = 20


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
    """Calibrate from `views` boards and `wand_frames` wands, and test on as many other wands.

    A method that cannot calibrate this rig is left out, with a warning.
    """
    renderer = TargetRenderer(scene, setup)
    fits = {name: renderer.lens_in_air(name, views) for name in setup.rig.cameras}
    lenses = {name: fit.lens for name, fit in fits.items()}
    covariances = {name: fit.covariance for name, fit in fits.items()}
    try:
        measured, start = usable_clicks(setup, lenses, covariances, scene.seed)
    except ShoalError:
        warn(
            f"The lenses that {views} boards give do not fit the tank's corners, which may lie "
            "nearer to a picture's edge than any board came. The true lenses are used instead."
        )
        lenses = setup.lenses
        fits = {name: replace(fit, lens=lenses[name]) for name, fit in fits.items()}
        measured, start = usable_clicks(setup, lenses, covariances, scene.seed)

    def under_water() -> Rig:
        wet = {name: renderer.lens_under_water(name, views).lens for name in lenses}
        return pinhole(measured, wet, wet=True)

    methods: dict[str, Callable[[], Rig]] = {
        "pinhole in air": lambda: pinhole(measured, lenses, wet=False),
        "pinhole under water": under_water,
        "ray tracing": lambda: ray_tracing(measured, lenses, glass=False),
        "ray tracing with glass": lambda: ray_tracing(measured, lenses, glass=True),
    }
    rigs = {}
    for method, fit in methods.items():
        try:
            rigs[method] = fit()
        except FAILURES as error:
            warn(f"The method '{method}' fails on this rig: {reason(error)}.")

    wand, balls = renderer.balls(2 * wand_frames, start.rig)
    fitted = np.arange(len(wand)) < len(wand) / 2
    adjusted = calibrate(start, [wand.take(fitted)], hold_out=False)
    rigs["bundle adjustment"] = adjusted.rig
    grid = point_observations(balls)
    return Experiment(
        {method: span_errors(rig, wand.take(~fitted))[1] for method, rig in rigs.items()},
        {method: reconstruct(rig, grid)[:, 0] - setup.grid for method, rig in rigs.items()},
        fits,
        adjusted,
        renderer.samples,
    )


def usable_clicks(
    setup: StudySetup, lenses: Mapping[str, Lens], covariances: Mapping[str, Array], seed: int
) -> tuple[RigMeasurements, InitialRig]:
    """The first set of clicks that calibration can start from, as a user would click again."""
    rng, why = random_stream(seed, "clicks"), ""
    ends = setup.wands(_TEST_FRAMES, random_stream(seed, "test wand"))
    pixels = observe(setup.rig, ends, DETECTION_NOISE, random_stream(seed, "test wand", "noise"))
    for _ in range(_MOST_CLICKINGS):
        measured = setup.measure(CLICK_NOISE, rng)
        try:
            start = start_from_clicks(measured, lenses, covariances)
            calibrate(start, [wand_observations(setup.wand_length, pixels)], hold_out=False)
        except FAILURES as error:
            why = reason(error)
        else:
            return measured, start
    raise ShoalError(
        f"This rig cannot be calibrated from the tank's corners: in {_MOST_CLICKINGS} tries with "
        f"{CLICK_NOISE:g} px of noise, {why}. Let the tank fill more of each picture, and let each "
        "camera face one side of it."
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
