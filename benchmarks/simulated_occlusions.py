"""Heads found during occlusions, on simulated seeds that no detector was trained or tuned on.

Usage: python benchmarks/simulated_occlusions.py [DETECTOR ...]

A head counts within a ninth of the median body length, as 20 px is in 3D-ZeF's pictures. A mirror
image, or a fish whose head is outside the picture, is neither asked for nor counted as false.
MOTA and IDF1 are those of the default tracker on the same detections: in 3D for two cameras, and
else of boxes. Cells are means over the seeds.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.metrics.detection import detection_scores
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import detect, track
from tracking.sequence import Sequence

TANK = {"cameras.top.size": [1352, 760], "cameras.front.size": [1352, 760], "sensor.blur": 0.6}
CASES = {
    "tank, 10 fish": ("zebrafish-tank", TANK | {"fish.count": 10, "frames": 300}),
    "tank, 25 fish": ("zebrafish-tank", TANK | {"fish.count": 25, "frames": 180}),
    "shallow-top, 20 fish": ("shallow-top", {"fish.count": 20, "frames": 140}),
    "brackish": ("brackish", {"cameras.main.size": [960, 540], "sensor.blur": 0.55}),
}
SEEDS = (9001, 9002, 9003)
SHOWN = ["occluded", "recall_occluded", "recall", "precision", "MOTA", "IDF1"]


def head_scores(sequence: Sequence, camera: str, found: pd.DataFrame) -> dict[str, float]:
    true = sequence.truth().views[camera]
    radius = np.hypot(true["width"], true["height"]).median() / 9
    heads = true[["x", "y"]].to_numpy()
    nearest = heads.clip(0, sequence.footage[camera].size)
    faint = np.where((nearest == heads).all(axis=1), true["faint"], 1)
    true = true.assign(x=nearest[:, 0], y=nearest[:, 1], faint=faint)
    mirrors = pd.read_csv(sequence.path / "truth" / f"{camera}_mirrors.csv")
    optional = mirrors.assign(faint=1, occluded=0, id=-1 - mirrors.index)
    both = pd.concat([true, optional] if len(optional) else [true], ignore_index=True)
    scores = detection_scores(both.drop(columns="class"), found, radius)
    return scores | {"occluded": true["occluded"].mean()}


def measure(sequence: Sequence, detector: str, fish: int | None) -> dict[str, dict[str, float]]:
    """The scores of each camera. Only the tracker is told how many fish there are."""
    found = detect(sequence, detector=detector)
    tracked = evaluate(sequence.truth(), track(sequence, fish=fish, detections=found))
    return {
        camera: {key: tracked.get("3d", tracked[camera])[key] for key in ("MOTA", "IDF1")}
        | head_scores(sequence, camera, table)
        for camera, table in found.items()
    }


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    rows = {}
    for case, (preset, changes) in CASES.items():
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as folder:
                sequence = generate(load_scene(preset, changes, seed=seed), Path(folder) / "clip")
                for name in names:
                    scores = measure(sequence, name, changes.get("fish.count"))
                    rows |= {(case, camera, name, seed): row for camera, row in scores.items()}
    print(pd.DataFrame(rows).T[SHOWN].groupby(level=[0, 1, 2]).mean().round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or ["learned", "classical"])
