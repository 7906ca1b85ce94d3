"""Shoal beside AquaCal, on AquaCal's own simulated boards under cameras above water.

Run it in the peers' environment. Arguments: AquaCal's scenario and the number of seeds.
Both get the true lenses and index. AquaCal also starts from the true water level.
"""

import contextlib
import dataclasses
import io
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from aquacal.core.board import BoardGeometry
from aquacal.datasets.pipelines import calibrate_synthetic
from aquacal.datasets.synthetic import create_scenario, generate_synthetic_detections
from aquacal.io.serialization import save_calibration
from scipy.spatial.transform import Rotation

from tracking.calibration.above_water import start_above_water
from tracking.calibration.refinement import calibrate
from tracking.calibration.targets import TargetObservations, reconstruct, span_errors
from tracking.formats.rig import read_rig
from tracking.geometry.rig import Rig

NOISE = 0.5  # px


def observations(scenario, detections) -> TargetObservations:
    corners = BoardGeometry(scenario.board_config).corner_positions
    shape = 100 * np.array([corners[index] for index in sorted(corners)])
    size = len(scenario.board_poses), len(shape), 2
    pixels = {name: np.full(size, np.nan) for name in scenario.intrinsics}
    for frame, views in detections.frames.items():
        for name, view in views.detections.items():
            pixels[name][frame, view.corner_ids] = view.corners_2d
    return TargetObservations("board", shape - shape.mean(0), pixels)


def as_rig(result) -> Rig:
    with tempfile.TemporaryDirectory() as folder:
        save_calibration(result, Path(folder, "calibration.json"))
        return read_rig(folder)


def errors(rig: Rig, scenario, seed: int) -> dict[str, float]:
    """On other, noiseless boards. Only heading, x and y, which nothing fixes, are aligned."""
    other = create_scenario(scenario.name, seed=seed + 1000)
    board = BoardGeometry(scenario.board_config)
    cameras = scenario.intrinsics, scenario.extrinsics, scenario.water_zs
    seen = observations(other, generate_synthetic_detections(*cameras, board, other.board_poses))
    drawn = np.array([board.corner_positions[index] for index in sorted(board.corner_positions)])
    true = [Rotation.from_rotvec(p.rvec).apply(drawn) + p.tvec for p in other.board_poses]
    true = 100 * (np.array(true) - [0, 0, next(iter(scenario.water_zs.values()))])
    found = reconstruct(rig, seen)
    true, found = true[np.isfinite(found[..., 0])], found[np.isfinite(found[..., 0])]
    a, b = (flat - flat.mean() for flat in (true[:, :2] @ [1, 1j], found[:, :2] @ [1, 1j]))
    sideways = np.abs(a - b * np.exp(1j * np.angle(np.vdot(b, a))))
    return {
        "position, mm": 10 * np.sqrt(np.mean(sideways**2 + (true - found)[:, 2] ** 2)),
        "length, mm": 10 * np.sqrt(np.mean(span_errors(rig, seen)[1] ** 2)),
    }


def compare(name: str, seed: int) -> list[dict]:
    scenario = dataclasses.replace(create_scenario(name, seed=seed), noise_std=NOISE)
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        result, detections = calibrate_synthetic(scenario, 1.333, False, seed, normal_fixed=False)
    their_time, theirs = time.process_time() - began, as_rig(result)
    their_errors = errors(theirs, scenario, seed)  # also loads Shoal's kernels

    board = observations(scenario, detections)
    lenses = {name: camera.lens for name, camera in theirs.cameras.items()}
    began = time.process_time()
    start = start_above_water(board, lenses, dict.fromkeys(lenses, np.zeros((12, 12))))
    start = dataclasses.replace(start, priors=dataclasses.replace(start.priors, index=0))
    ours = calibrate(start, [board]).rig
    our_time = time.process_time() - began
    return [
        {"seed": seed, "tool": "AquaCal", **their_errors, "CPU, s": their_time},
        {"seed": seed, "tool": "Shoal", **errors(ours, scenario, seed), "CPU, s": our_time},
    ]


if __name__ == "__main__":
    name, seeds = (sys.argv[1], int(sys.argv[2])) if len(sys.argv) > 2 else ("ideal", 2)
    table = pd.DataFrame(row for seed in range(seeds) for row in compare(name, seed))
    print(table.round(4).to_string(index=False))
    print(table.drop(columns="seed").groupby("tool").mean().round(4).to_string())
