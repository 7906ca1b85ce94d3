"""What each part of the simulation is worth on the real clips: short, equal trainings without it.

Usage: SHOAL_DATA=... python benchmarks/ablation.py [STEPS [SEEDS]]

It needs the `learn` extra, and about two minutes of one core for each row and seed. A seed decides
the scenes, the crops and the first weights. Cells are the mean ± half the range over the seeds.
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from real_detection import LABELS, open_clip, scores

from synth.bodies.species import CATEGORIES
from synth.datasets.plan import Plan
from synth.scene.loading import load_recipe
from synth.training.augment import Augmenter
from synth.training.batches import Batches
from synth.training.examples import Example
from synth.training.loss import network_loss
from synth.training.model_file import start_network, write_model
from synth.training.rendered import scene_examples
from synth.training.trainer import Trainer
from tracking.detection.learned.centernet import CenterNet
from tracking.detection.learned.detection_table import DetectionTable
from tracking.detection.learned.pyramid_level import PyramidLevel
from tracking.formats.images import resized
from tracking.formats.onnx_header import read_onnx_header
from tracking.metrics.detection import average_precision

Changes = tuple[tuple[str, object], ...]

SEQUENCES = 12, 16  # of the tank and of the sea
SHARP = (("sensor.blur", 0), ("sensor.exposure", 0), ("sensor.aperture", 0))
CLEAN = (("sensor.shot_noise", 0), ("sensor.read_noise", 0), ("sensor.quality", 100))
SMALL_TANK = (
    ("cameras.top.size", (676, 380)),
    ("cameras.front.size", (676, 380)),
    ("fish.count", 20),
)
# Every row is scored on these frames at these scales, so the search for a scale plays no part.
EXCERPTS = {
    "fasttrack": (1.0, range(8, 201, 8)),
    "test_A": (0.55, range(12, 501, 12)),
    "school": (0.2, sorted(set(pd.read_csv(LABELS)["frame"]))),
    "crab": (0.2, range(7, 231, 7)),
}


@dataclass(frozen=True)
class Arm:
    augment: Augmenter = field(default_factory=Augmenter)
    tank: Changes = ()
    sea: Changes = ()
    scenes: tuple[str, str] = ("train-tank", "train-turbid")


ARMS = {
    "everything": Arm(),
    "no turbidity": Arm(sea=(("sea.turbidity", False),)),
    "no background": Arm(Augmenter(clutter=False), sea=(("sea.background", False),)),
    "no distractors": Arm(Augmenter(debris=False), sea=(("sea.distractors", False),)),
    "no blur": Arm(Augmenter(blur=False), SHARP, SHARP),
    "no noise": Arm(Augmenter(noise=False), CLEAN, CLEAN),
    "no randomisation": Arm(
        Augmenter(levels=False),
        SMALL_TANK,
        (("cameras.main.size", (640, 360)),),
        ("zebrafish-tank", "brackish"),
    ),
}


@cache
def examples(scene: str, changes: Changes, sequences: int, seed: int) -> list[Example]:
    plan = Plan(load_recipe(scene, dict(changes, seed=seed)))
    return scene_examples(plan, sequences, workers=1)


@cache
def excerpt(clip: str) -> tuple[tuple[int, int], dict[int, np.ndarray]]:
    """A clip's size, and the frames that are scored, with those before them."""
    footage, (scale, numbers) = open_clip(clip), EXCERPTS[clip]
    size = tuple(side // 2 for side in footage.size) if scale < 0.5 else footage.size
    wanted = {number - back for number in numbers for back in (0, 1)}
    frames = enumerate(footage.planes(), start=1)
    return footage.size, {n: resized(p[0], size).copy() for n, p in frames if n in wanted}


def trained(arm: Arm, steps: int, seed: int, folder: Path) -> CenterNet:
    sources = list(map(examples, arm.scenes, (arm.tank, arm.sea), SEQUENCES, (seed, seed)))
    network = start_network(list(CATEGORIES), None, seed)
    for _ in Trainer(network, network_loss, steps).run(
        Batches(sources, replace(arm.augment, seed=seed))
    ):
        pass
    write_model(network, folder / "arm.onnx", {})
    return CenterNet(read_onnx_header(folder / "arm.onnx"))


def detections(net: CenterNet, clip: str, *, alone: bool) -> pd.DataFrame:
    (scale, numbers), (size, frames) = EXCERPTS[clip], excerpt(clip)
    samples = [frames[number] for number in numbers]
    zoom = size[0] / samples[0].shape[1]
    level, found = (
        PyramidLevel(net, samples[:1] if alone else samples, scale * zoom),
        DetectionTable(size),
    )
    for number in numbers:
        previous = None if alone else level.picture(frames[number - 1])
        found.add(number, level.find(level.picture(frames[number]), previous).scaled(zoom))
    table = found.finished()
    return table[table["class"].isin([CATEGORIES["fish"], CATEGORIES["small_fish"]])]


def figures(net: CenterNet) -> dict[tuple[str, str], float]:
    """Scores that need no fixed threshold, since a short training is not yet sure of itself."""
    row = {}
    for alone, kind in ((False, "video"), (True, "stills")):
        fast, eight, school, crab = (detections(net, clip, alone=alone) for clip in EXCERPTS)
        best = fast.sort_values("confidence").groupby("frame").tail(14).sort_index()
        recall = scores("fasttrack", best, EXCERPTS["fasttrack"][1])["fasttrack recall"]
        row[kind, "FastTrack, recall of the best 14"] = recall
        row[kind, "idtracker.ai, 8 at the best threshold"] = max(
            scores("test_A", eight[eight["confidence"] > least], EXCERPTS["test_A"][1]).popitem()[1]
            for least in np.arange(0.3, 0.9, 0.02)
        )
        both = pd.concat((school, crab.assign(frame=crab["frame"] + open_clip("school").count)))
        row[kind, "Limfjord, AP50 of both"] = average_precision(pd.read_csv(LABELS), both)[0]
    return row


def main(steps: int = 1200, seeds: int = 2) -> None:
    warnings.simplefilter("ignore")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(seeds):
            for name, arm in ARMS.items():
                row = rows[name, seed] = figures(trained(arm, steps, seed, Path(folder)))
                print(name, seed, np.round(list(row.values()), 3), file=sys.stderr)
    arms = pd.DataFrame(rows).T.groupby(level=0, sort=False)
    means, spreads = (
        part.map("{:.2f}".format) for part in (arms.mean(), (arms.max() - arms.min()) / 2)
    )
    print((means + " ± " + spreads).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
