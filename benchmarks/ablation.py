"""What each part of the simulation is worth on the real clips: short, equal trainings without it.

Usage: SHOAL_DATA=... python benchmarks/ablation.py [STEPS]

It needs the `learn` extra, and about a minute of one core for each row. The first two rows differ
only in their seed, and so show how large a difference is chance.
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from real_detection import LABELS, open_clip, scores

from synth.bodies.species import CATEGORIES
from synth.datasets.plan import Plan
from synth.scene.loading import load_recipe
from synth.testbed.training.augment import Augmenter
from synth.testbed.training.batches import Batches
from synth.testbed.training.examples import Example
from synth.testbed.training.fitting import Fitting
from synth.testbed.training.model_file import start_network, write_model
from synth.testbed.training.rendered import scene_examples
from tracking.detection.learned.centres import CentreNet
from tracking.detection.learned.level import Level
from tracking.detection.learned.table import FoundTable
from tracking.formats.images import resized
from tracking.formats.onnx_header import read_onnx_header

Changes = tuple[tuple[str, object], ...]

SEQUENCES = 4, 8  # of the tank and of the sea
SHARP = (("sensor.blur", 0), ("sensor.exposure", 0), ("sensor.aperture", 0))
CLEAN = (("sensor.shot_noise", 0), ("sensor.read_noise", 0), ("sensor.quality", 100))
SMALL_TANK = (
    ("cameras.top.size", (676, 380)),
    ("cameras.front.size", (676, 380)),
    ("fish.count", 12),
)
# Every row is scored on these frames at these scales, so the search for a scale plays no part.
EXCERPTS = {
    "fasttrack": (1.0, range(8, 201, 8)),
    "school": (0.2, sorted(set(pd.read_csv(LABELS)["frame"]))),
}


@dataclass(frozen=True)
class Arm:
    augment: Augmenter
    tank: Changes = ()
    sea: Changes = ()
    scenes: tuple[str, str] = ("train-tank", "train-turbid")


ARMS = {
    "everything": Arm(Augmenter()),
    "everything, other seed": Arm(Augmenter(seed=1)),
    "no turbidity": Arm(Augmenter(), sea=(("sea.turbidity", False),)),
    "no background": Arm(Augmenter(clutter=False), sea=(("sea.background", False),)),
    "no distractors": Arm(Augmenter(debris=False), sea=(("sea.distractors", False),)),
    "no blur": Arm(Augmenter(blur=False), SHARP, SHARP),
    "no noise": Arm(Augmenter(noise=False), CLEAN, CLEAN),
    "no randomisation": Arm(
        Augmenter(clutter=False, debris=False, levels=False),
        SMALL_TANK,
        (("cameras.main.size", (640, 360)),),
        ("zebrafish-tank", "brackish"),
    ),
}


@cache
def examples(scene: str, changes: Changes, sequences: int) -> list[Example]:
    return scene_examples(Plan(load_recipe(scene, dict(changes))), sequences, workers=1)


@cache
def excerpt(clip: str) -> tuple[tuple[int, int], dict[int, np.ndarray]]:
    """A clip's size, and the frames that are scored, with those before them."""
    footage, (scale, numbers) = open_clip(clip), EXCERPTS[clip]
    size = tuple(side // 2 for side in footage.size) if scale < 0.5 else footage.size
    wanted = {number - back for number in numbers for back in (0, 1)}
    frames = enumerate(footage.planes(), start=1)
    return footage.size, {n: resized(p[0], size).copy() for n, p in frames if n in wanted}


def trained(arm: Arm, steps: int, folder: Path) -> CentreNet:
    sources = list(map(examples, arm.scenes, (arm.tank, arm.sea), SEQUENCES))
    network = start_network(list(CATEGORIES), None, arm.augment.seed)
    for _ in Fitting(network, steps).run(Batches(sources, arm.augment)):
        pass
    write_model(network, folder / "arm.onnx", {})
    return CentreNet(read_onnx_header(folder / "arm.onnx"))


def detections(net: CentreNet, clip: str, *, alone: bool) -> pd.DataFrame:
    (scale, numbers), (size, frames) = EXCERPTS[clip], excerpt(clip)
    samples = [frames[number] for number in numbers]
    zoom = size[0] / samples[0].shape[1]
    level, found = Level(net, samples[:1] if alone else samples, scale * zoom), FoundTable(size)
    for number in numbers:
        if not alone:
            level.find(frames[number - 1], follows=False)
        seen = level.find(frames[number], follows=not alone).scaled(zoom)
        found.add(number, seen)
    table = found.finished()
    return table[table["class"].isin([CATEGORIES["fish"], CATEGORIES["small_fish"]])]


def figures(net: CentreNet) -> dict[str, float]:
    """Scores that need no threshold, since a short training is not yet sure of itself."""
    row = {}
    for alone, kind in ((False, "video"), (True, "stills")):
        tank, school = (detections(net, clip, alone=alone) for clip in EXCERPTS)
        best = tank.sort_values("confidence").groupby("frame").tail(14).sort_index()
        recall = scores("fasttrack", best, EXCERPTS["fasttrack"][1])["fasttrack recall"]
        row[f"fasttrack recall of the best 14, {kind}"] = recall
        row[f"school AP50, {kind}"] = scores("school", school, EXCERPTS["school"][1])["school AP50"]
    return row


def main(steps: int) -> None:
    warnings.simplefilter("ignore")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, arm in ARMS.items():
            rows[name] = figures(trained(arm, steps, Path(folder)))
            print(name, np.round(list(rows[name].values()), 3), file=sys.stderr)
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
