"""Do the stated 95% intervals hold the truth 95 times in 100?"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from synth.streams import random_stream
from synth.studies.calibration.experiment import parameter_errors
from synth.studies.calibration.setup import StudySetup, observe, rms_mm
from synth.studies.calibration.targets import wand_poses
from tracking.calibration.corners import start_from_corners
from tracking.calibration.parameters import CLICK_NOISE, InitialRig, Parameters, Priors
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import wand_observations
from tracking.geometry.arrays import Array
from tracking.geometry.triangulation import triangulate
from tracking.progress import progress

WAND_FRAMES = 100
DETECTION_NOISE = 0.3
"""Of a ball or a head along each axis, px. An assumption for real, less clean pictures."""


def coverage_trials(
    bench: StudySetup, covariances: Mapping[str, Array], trials: int, seed: int
) -> pd.DataFrame:
    """A row for each calibration from fresh clicks and a wand.

    Each trial has its own true tank, glass, water and lenses, which differ from the stated ones as
    much as calibration assumes. A column for each parameter and each axis of position says what
    share of its intervals held the truth; `rmse_mm` is the error of positions.
    """
    marks = bench.marks()
    world = Parameters(InitialRig(bench.rig, marks, covariances, Priors(position=0, angle=0)))
    return pd.DataFrame(
        _trial(bench, world, random_stream(seed, "coverage", trial))
        for trial in progress(range(trials), "Trials")
    )


def _trial(bench: StudySetup, world: Parameters, rng: np.random.Generator) -> dict:
    x = world.start + np.linalg.cholesky(world.prior) @ rng.normal(size=len(world.start))
    truth, survey = world.rig(x), bench.survey(0.0, rng)
    marks = {
        name: replace(
            seen, pixels=rng.normal(truth.cameras[name].project(world.marks(name, x)), CLICK_NOISE)
        )
        for name, seen in survey.marks.items()
    }
    lenses = {name: camera.lens for name, camera in bench.rig.cameras.items()}
    start = start_from_corners(replace(survey, marks=marks), lenses, world.origin.lens_covariances)
    ends = wand_poses(bench.water, bench.wand_length, bench.ball_radius, WAND_FRAMES, rng)
    wand = wand_observations(bench.wand_length, observe(truth, ends, DETECTION_NOISE, rng))
    calibration = calibrate(start, [wand], hold_out=False)

    table = parameter_errors(calibration, truth, dict(zip(world.names, x, strict=True)))
    held = dict(zip(table.parameter, table.error.abs() <= table.interval, strict=True))
    errors = triangulate(calibration.rig, observe(truth, bench.grid, 0.0, rng))[0] - bench.grid
    ratios = np.abs(errors) / calibration.position_intervals(bench.grid)
    shares = (ratios[np.isfinite(ratios[:, 0])] <= 1).mean(0)
    held |= {f"position {axis}": share for axis, share in zip("xyz", shares, strict=True)}
    return {**held, "rmse_mm": rms_mm(errors)}
