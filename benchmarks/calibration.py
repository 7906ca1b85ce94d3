"""Calibration against its targets: real boards, real clicks, the rendered study, and intervals."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from synth.scene.loading import load_scene
from synth.studies.calibration.coverage import coverage_trials
from synth.studies.calibration.experiment import run_experiment
from synth.studies.calibration.setup import observe, rms_mm
from synth.studies.calibration.study import setup_of
from synth.studies.calibration.targets import BOARD_VIEWS
from tracking.calibration.boards import Board
from tracking.calibration.corners import start_from_corners
from tracking.calibration.initial_rig import read_start
from tracking.calibration.intrinsics import fit_lens
from tracking.calibration.parameters import CLICK_NOISE
from tracking.calibration.recordings import board_views, open_pictures
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import point_observations, reconstruct, reprojection_errors
from tracking.formats.rig import read_rig
from tracking.geometry.triangulation import triangulate

PAPER_TANK = {
    "tank.size": [40, 20, 19.5],
    "tank.glass": 0.3,
    "tank.rim": 5.5,
    "cameras.top.position": [21, 10.5, -32],
    "cameras.top.look_at": [20, 10, 10],
    "cameras.front.position": [19, 52, 8],
    "cameras.front.look_at": [20, 10, 10],
}
"""The tank of Pedersen et al.'s wand experiment. The cameras' places are assumptions."""


def real_board(data: Path) -> None:
    board, footage = Board(9, 6, 2.5), open_pictures([data / "opencv-checkerboard"])
    fit = fit_lens(board_views(footage, board), board, footage.size)
    focal = fit.lens.K[0, 0]
    print(f"OpenCV's photos: fx {focal:.2f} ({focal / 535.9 - 1:+.2%}), RMS {fit.rms:.3f} px")


def real_clicks(folder: Path) -> None:
    labels = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    labels = labels[np.lexsort(labels[:, :2].T)]
    clicks = point_observations({"top": labels[:, 5:7], "front": labels[:, 12:14]})
    published = read_rig(folder)
    off = np.linalg.norm(reconstruct(published, clicks)[:, 0] - labels[:, 2:5], axis=1)
    print(f"{folder.name}: {len(off)} clicks give the 3D labels within {off.max():.5f} cm")
    early = labels[:, 0] <= labels[:, 0].max() / 2
    for name, fitted in (("first half", early), ("second half", ~early)):
        refined = calibrate(read_start(folder, {}), [clicks.take(fitted)]).rig
        before, after = (reprojection_errors(r, clicks.take(~fitted)) for r in (published, refined))
        moved = np.linalg.norm(reconstruct(refined, clicks)[:, 0] - labels[:, 2:5], axis=1)
        print(
            f"  fitted to the {name}: mean error on the other {before.mean():.2f} -> "
            f"{after.mean():.2f} px; points move {10 * moved.mean():.1f} mm"
        )


def rendered(title: str, overrides: dict, trials: int) -> None:
    scene = load_scene("zebrafish-tank", overrides)
    setup = setup_of(scene)
    experiment = run_experiment(scene, setup, BOARD_VIEWS, wand_frames=50)
    print(f"\n{title}\n{experiment.scores().round(4).to_string(index=False)}")
    lenses = {name: fit.lens for name, fit in experiment.lenses.items()}
    covariances = {name: fit.covariance for name, fit in experiment.lenses.items()}
    rng, errors = np.random.default_rng(0), []
    for _ in range(30):
        start = start_from_corners(setup.measure(CLICK_NOISE, rng), lenses, covariances)
        rig = calibrate(start, experiment.adjusted.targets, hold_out=False).rig
        errors.append(
            rms_mm(triangulate(rig, observe(setup.rig, setup.grid, 0, rng))[0] - setup.grid)
        )
    spread = pd.Series(errors)
    print(
        f"Over 30 other sets of clicks: position RMSE {np.sqrt((spread**2).mean()):.3f} mm, "
        f"worst {spread.max():.3f}, {(spread <= 0.3).sum()} within 0.3"
    )
    if trials:
        table = coverage_trials(setup.with_lenses(lenses), covariances, trials, scene.seed)
        held = table.drop(columns="rmse_mm").mean()
        print(
            f"{trials} trials with a mismeasured tank: {held.mean():.1%} of 95% intervals held, "
            f"from {held.min():.1%} ({held.idxmin()}) to {held.max():.1%} ({held.idxmax()}); "
            f"of positions {held.iloc[-3:].mean():.1%}; "
            f"position RMSE {np.sqrt((table.rmse_mm**2).mean()):.3f} mm"
        )


def projection_speed() -> None:
    setup = setup_of(load_scene("zebrafish-tank"))
    points = np.random.default_rng(0).uniform(setup.water.low, setup.water.high, (20_000, 3))
    camera = setup.rig.cameras["front"]
    for name, timed in (("pinhole", replace(camera, interface=None)), ("through glass", camera)):
        timed.project(points)
        began = time.process_time()
        for _ in range(20):
            timed.project(points)
        print(
            f"Projection, {name}: {(time.process_time() - began) / 20 / len(points) * 1e9:.0f} ns"
        )


if __name__ == "__main__":
    projection_speed()
    if data := os.environ.get("SHOAL_DATA"):
        real_board(Path(data))
        for number in ("01", "02"):
            real_clicks(Path(data, "3d-zef", f"ZebraFish-{number}"))
    rendered("zebrafish-tank", {}, trials=200)
    rendered("The paper's tank", PAPER_TANK, trials=0)
