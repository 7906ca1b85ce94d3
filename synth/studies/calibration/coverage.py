"""Monte Carlo coverage of calibration's 95% intervals, and its error of position in mm."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from synth.streams import random_stream
from synth.studies.calibration.experiment import parameter_errors
from synth.studies.calibration.setup import (
    DETECTION_NOISE,
    FAILURES,
    StudySetup,
    observe,
    reason,
    rms_mm,
    start_from_clicks,
)
from tracking.calibration.parameters import CLICK_NOISE, InitialRig, Parameters, Priors
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import wand_observations
from tracking.errors import warn
from tracking.geometry.arrays import Array
from tracking.geometry.triangulation import triangulate
from tracking.progress import progress

WAND_FRAMES = 100
POSITIONS = [f"position {axis}" for axis in "xyz"]


def coverage_trials(
    setup: StudySetup, covariances: Mapping[str, Array], trials: int, seed: int
) -> pd.DataFrame:
    """A row for each calibration from fresh clicks and a wand.

    Each trial has its own true tank, glass, water and lenses, which differ from the stated ones as
    much as calibration assumes. A column for each parameter and each axis of position says what
    share of its intervals held the truth; `rmse_mm` is the error of positions. Trials that fail
    have no row, and a warning counts them.
    """
    exact = InitialRig(setup.rig, setup.marks, covariances, Priors(position=0, angle=0))
    prior, rows, reasons = Parameters(exact), [], []
    for trial in progress(range(trials), "Trials"):
        try:
            rows.append(_trial(setup, prior, random_stream(seed, "coverage", trial)))
        except FAILURES as error:
            reasons.append(reason(error))
    if reasons:
        warn(f"With ordinary clicks, {len(reasons)} of {trials} calibrations fail: {reasons[0]}.")
    return pd.DataFrame(rows or {column: [] for column in [*POSITIONS, "rmse_mm"]})


def _trial(setup: StudySetup, prior: Parameters, rng: np.random.Generator) -> dict:
    x = prior.start + np.linalg.cholesky(prior.prior) @ rng.normal(size=len(prior.start))
    truth, measured = prior.rig(x), setup.measure(0.0, rng)
    marks = {}
    for name, seen in measured.marks.items():
        exact = truth.cameras[name].project(prior.marks(name, x))
        marks[name] = replace(seen, pixels=rng.normal(exact, CLICK_NOISE))
    measured = replace(measured, marks=marks)
    start = start_from_clicks(measured, setup.lenses, prior.origin.lens_covariances)
    ends = setup.wands(WAND_FRAMES, rng)
    wand = wand_observations(setup.wand_length, observe(truth, ends, DETECTION_NOISE, rng))
    calibration = calibrate(start, [wand], hold_out=False)

    table = parameter_errors(calibration, truth, dict(zip(prior.names, x, strict=True)))
    covered = dict(zip(table.parameter, table.error.abs() <= table.interval, strict=True))
    errors = triangulate(calibration.rig, observe(truth, setup.grid, 0.0, rng))[0] - setup.grid
    ratios = np.abs(errors) / calibration.position_intervals(setup.grid)
    shares = (ratios[np.isfinite(ratios[:, 0])] <= 1).mean(0)
    covered |= dict(zip(POSITIONS, shares, strict=True))
    return {**covered, "rmse_mm": rms_mm(errors)}
