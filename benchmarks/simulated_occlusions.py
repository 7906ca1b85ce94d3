"""Heads found during occlusions, on simulated seeds that no detector was trained or tuned on.

Usage: python benchmarks/simulated_occlusions.py [DETECTOR ...]

A head counts within a ninth of the median body length, as 20 px is in 3D-ZeF's pictures.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.metrics.detection import detection_scores
from tracking.pipeline import detect

HALF = {"cameras.top.size": [1352, 760], "cameras.front.size": [1352, 760]}
CASES = {
    "zebrafish-tank": HALF | {"fish.count": 10, "frames": 100, "fps": 15},
    "shallow-top": {"fish.count": 20, "frames": 60, "fps": 15},
    "brackish": {"cameras.main.size": [960, 540], "frames": 60},
}
SEED = 9001
SHOWN = ["recall_occluded", "recall", "precision", "AP50"]


def main(names: list[str]) -> None:
    rows = {}
    for preset, changes in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            sequence = generate(load_scene(preset, changes, seed=SEED), Path(folder) / "sequence")
            truth = sequence.truth().views
            for name in names:
                for camera, found in detect(sequence, detector=name).items():
                    true = truth[camera].drop(columns="class")
                    radius = np.hypot(true["width"], true["height"]).median() / 9
                    figures = detection_scores(true, found, radius)
                    rows[preset, camera, name] = figures | {"occluded": true["occluded"].sum()}
    print(pd.DataFrame(rows).T.sort_index()[["occluded", *SHOWN]].round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or ["learned", "classical"])
