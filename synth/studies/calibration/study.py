"""Runs the calibration study: the rendered experiment, coverage trials and the error budget."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from synth.scene.cameras import build_rig, fit_to_rig
from synth.scene.scene import Scene
from synth.studies.calibration.coverage import coverage_trials
from synth.studies.calibration.experiment import Experiment, parameter_errors, run_experiment
from synth.studies.calibration.sensitivity import FAULTS, METHODS, Sensitivity
from synth.studies.calibration.setup import StudySetup
from tracking.errors import ShoalError
from tracking.geometry.tank_faces import TankFaces

BOARD_VIEWS = 15
MOST_TRIALS = 1000


@dataclass(frozen=True, eq=False)
class Study:
    """All results. See `coverage_trials` and `Sensitivity` for the tables."""

    setup: StudySetup
    experiment: Experiment
    trials: pd.DataFrame
    faults: pd.DataFrame
    placements: pd.DataFrame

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
            "methods": self.experiment.scores().set_index("method").to_dict("index"),
            "parameters": parameters.to_dict("records"),
            "trials": len(self.trials),
            "trial_rmse_mm": float((self.trials.rmse_mm**2).mean() ** 0.5),
            "coverage": self.coverage().to_dict(),
            "sensitivity": self.faults.to_dict("records"),
            "placement": self.placements.to_dict("records"),
            "dominant": self.dominant(),
        }


def setup_of(scene: Scene) -> StudySetup:
    """The scene's true rig, if it can be studied."""
    scene = fit_to_rig(scene)
    rig = build_rig(scene)
    if scene.tank is None or rig.water is None or len(rig.cameras) < 2:
        raise ShoalError("The study needs a tank and two cameras or more, as in zebrafish-tank.")
    for name, camera in list(rig.cameras.items()):
        if isinstance(tank := camera.interface, TankFaces):  # calibration takes one face
            rig.cameras[name] = replace(camera, interface=tank.pane(tank.faces[0]))
        if camera.interface is None:
            raise ShoalError(f"The camera '{name}' has no interface. Give it one in the rig file.")
    setup = StudySetup(rig, rig.water, scene.tank.glass)
    setup.marks()
    return setup


def run_study(scene: Scene, trials: int) -> Study:
    """Study a scene's rig. `trials` also scales the wand's frames and the repeats of each fault."""
    if not 2 <= trials <= MOST_TRIALS:
        raise ShoalError(f"--trials {trials}: give a number from 2 to {MOST_TRIALS}.")
    setup = setup_of(scene)
    experiment = run_experiment(scene, setup, BOARD_VIEWS, wand_frames=min(max(trials, 20), 300))
    covariances = {name: fit.covariance for name, fit in experiment.lenses.items()}
    # A covariance holds only about its own fit, so the trials take the fitted lenses as true.
    fitted = setup.with_lenses({name: fit.lens for name, fit in experiment.lenses.items()})
    sensitivity = Sensitivity(fitted, covariances, max(trials // 12, 2), scene.seed)
    coverage = coverage_trials(fitted, covariances, trials, scene.seed)
    return Study(setup, experiment, coverage, sensitivity.to_faults(), sensitivity.to_placement())
