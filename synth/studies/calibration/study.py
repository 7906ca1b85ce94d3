"""Runs the calibration study: the rendered experiment, coverage trials and the error budget."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from synth.scene.cameras import build_rig, fit_to_rig
from synth.scene.scene import Scene
from synth.studies.calibration.coverage import coverage_trials
from synth.studies.calibration.experiment import (
    Experiment,
    parameter_errors,
    run_experiment,
    usable_clicks,
)
from synth.studies.calibration.faults import FAULTS
from synth.studies.calibration.housings.study import HousingStudy, study_housings
from synth.studies.calibration.sensitivity import METHODS, Sensitivity
from synth.studies.calibration.setup import StudySetup, sized_setup
from synth.studies.calibration.targets import BOARD_VIEWS
from tracking.errors import ShoalError, collected_warnings
from tracking.geometry.interfaces import Interface
from tracking.geometry.tank_faces import TankFaces

MOST_TRIALS = 1000


@dataclass(frozen=True, eq=False)
class Study:
    """All results. See `coverage_trials` and `Sensitivity` for the tables.

    `findings` tells of the cases that failed on this rig.
    """

    setup: StudySetup
    experiment: Experiment
    trials: pd.DataFrame
    faults: pd.DataFrame
    placements: pd.DataFrame
    findings: list[str]

    def scores(self) -> pd.DataFrame:
        """A row for each way of calibrating."""
        return self.experiment.scores()

    def coverage(self) -> pd.Series:
        """By parameter and axis of position, the share of 95% intervals that held the truth."""
        return self.trials.drop(columns="rmse_mm").mean().astype(float)

    def budget(self) -> pd.DataFrame:
        """Each fault at its typical size, the worst after bundle adjustment first."""
        typical = self.faults.fault.map({name: fault.sizes[1] for name, fault in FAULTS.items()})
        rows = self.faults[self.faults["size"] == typical.fillna(0)]
        table = rows.pivot(index=["fault", "size"], columns="method", values="rmse_mm")
        return table[list(METHODS)].sort_values(METHODS[1], ascending=False).reset_index()

    def dominant(self) -> dict[str, str]:
        """By method, the fault that moves positions most at its typical size."""
        budget = self.budget().set_index("fault").drop(index="none")
        return {method: str(budget[method].idxmax()) for method in METHODS}

    def verdict(self) -> str:
        """Which error dominates, and what to do about it."""
        budget, (alone, adjusted) = self.budget().set_index("fault"), self.dominant().values()
        remedies = dict.fromkeys(FAULTS[name].remedy for name in (alone, adjusted))
        before, after = budget[METHODS[0]][alone], budget[METHODS[1]][adjusted]
        return (
            f"With corners alone, {alone} dominates the error ({before:.2f} mm). After bundle "
            f"adjustment, {adjusted} dominates ({after:.2f} mm). {' '.join(remedies)}"
        )

    def summary(self) -> dict[str, Any]:
        """All that study.json holds."""
        parameters = parameter_errors(self.experiment.adjusted, self.setup.rig)
        return {
            "methods": self.scores().set_index("method").to_dict("index"),
            "parameters": parameters.to_dict("records"),
            "trials": len(self.trials),
            "trial_rmse_mm": float((self.trials.rmse_mm**2).mean() ** 0.5),
            "coverage": self.coverage().to_dict(),
            "sensitivity": self.faults.to_dict("records"),
            "placement": self.placements.to_dict("records"),
            "dominant": self.dominant(),
            "findings": self.findings,
        }


def setup_of(scene: Scene) -> StudySetup:
    """The true rig of a scene with a tank. One that cannot be studied is refused here."""
    scene = fit_to_rig(scene)
    rig = build_rig(scene)
    assert scene.tank is not None and rig.water is not None
    for name, camera in list(rig.cameras.items()):
        if isinstance(tank := camera.interface, TankFaces):  # calibration takes one face
            rig.cameras[name] = replace(camera, interface=tank.pane(tank.faces[0]))
        if not isinstance(rig.cameras[name].interface, Interface):
            raise ShoalError(f"The camera '{name}' has no interface. Give it one in the rig file.")
    setup = sized_setup(rig, rig.water, scene.tank.glass)
    usable_clicks(setup, setup.lenses, {}, scene.seed)
    return setup


def run_study(scene: Scene, trials: int) -> Study | HousingStudy:
    """Study a scene's rig. `trials` also scales the wand's frames and the repeats of each fault."""
    if not 2 <= trials <= MOST_TRIALS:
        raise ShoalError(f"--trials {trials}: give a number from 2 to {MOST_TRIALS}.")
    if len(build_rig(fit_to_rig(scene)).cameras) < 2:
        raise ShoalError(
            "The study needs two cameras or more, as in zebrafish-tank or stereo-housings."
        )
    repeats = max(trials // 12, 2)
    if scene.tank is None:
        return study_housings(scene, repeats)
    setup = setup_of(scene)
    with collected_warnings() as found:
        experiment = run_experiment(scene, setup, BOARD_VIEWS, min(max(trials // 2, 20), 300))
        covariances = {name: fit.covariance for name, fit in experiment.lenses.items()}
        # A covariance holds only about its own fit, so the trials take the fitted lenses as true.
        fitted = setup.with_lenses({name: fit.lens for name, fit in experiment.lenses.items()})
        coverage = coverage_trials(fitted, covariances, trials, scene.seed)
        sensitivity = Sensitivity(fitted, covariances, repeats, scene.seed)
        faults, placements = sensitivity.to_faults(), sensitivity.to_placement()
    return Study(setup, experiment, coverage, faults, placements, list(map(str, found)))
