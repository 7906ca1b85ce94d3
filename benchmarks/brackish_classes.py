"""AP50 of `learned-animals` for each class of Brackish, on renders and on the real crab clip.

    SHOAL_DATA=... python benchmarks/brackish_classes.py [rendered] [shrimps] [real]

The clip's boxes are model-labelled: a vision-language model drew them on ten frames, before it saw
any detection. They show two crabs and five starfish. `faint` marks what it could not tell for sure.
The clip was looked at while the simulator was made, but the detector saw only renders.
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.detection.learned import detector
from tracking.detection.learned.hysteresis import hysteresis_threshold
from tracking.detection.options import DetectorOptions
from tracking.detections import without_hidden
from tracking.formats.footage import Footage, open_footage
from tracking.metrics.detection import CLASS_NAMES, average_precision
from tracking.metrics.spaces import asked_for, faint

LABELS = Path(__file__).with_name("limfjord_crab_model_labelled.csv")
SEEDS, FRAMES = range(2431, 2443), 20
COUNTS = {f"animals.{name}.count": 4 for name in ("crabs", "shrimps", "starfish", "jellyfish")}
COUNTS |= {"fish.count": 8, "animals.cod.count": 0}
PAPER = {"crab": 0.93, "shrimp": 0.77, "starfish": 0.99, "small_fish": 0.62, "jellyfish": 0.82}
"""YOLOv3, fine-tuned on other frames of the same videos (Pedersen et al., 2019)."""

Part = tuple[pd.DataFrame, pd.DataFrame]
"""The truth, and every detection, with whether it is `kept` by hysteresis."""


def detected(footage: Footage) -> pd.DataFrame:
    def marked(table: pd.DataFrame, *more: object, **options: object) -> pd.DataFrame:
        kept = without_hidden(hysteresis_threshold(table, *more, **options))
        return pd.concat([table.assign(kept=False), kept.assign(kept=True)], ignore_index=True)

    with patch.object(detector, "hysteresis_threshold", marked):
        return detector.detect_animals(footage, DetectorOptions(fps=footage.fps or 15))


def rendered(seeds: range = SEEDS, animals: dict[str, object] = COUNTS) -> Part:
    """Scenes one after another."""
    truths, founds = [], []
    for number, seed in enumerate(seeds):
        settings = {"seed": seed, "frames": FRAMES, "cameras.main.size": [960, 540]} | animals
        with tempfile.TemporaryDirectory() as folder:
            sequence = generate(load_scene("random-turbid", settings), Path(folder, "clip"))
            truth, found = sequence.truth().views["main"], detected(sequence.footage["main"])
        truths.append(truth.assign(frame=truth["frame"] + number * FRAMES))
        founds.append(found.assign(frame=found["frame"] + number * FRAMES))
    return pd.concat(truths, ignore_index=True), pd.concat(founds, ignore_index=True)


def shrimps() -> Part:
    """Large, dark shrimps, since those of the species' own colour are too faint to ask for."""
    dark = {"count": 10, "length": 8, "tint": [0.2, 0.2, 0.2]}
    nothing_else = dict.fromkeys(COUNTS, 0) | {"fish.count": 3}
    return rendered(SEEDS[:5], nothing_else | {f"animals.shrimps.{k}": dark[k] for k in dark})


def real() -> Part:
    truth = pd.read_csv(LABELS)
    found = detected(open_footage(Path(os.environ["SHOAL_DATA"], "limfjord-turbid/crab_test.mp4")))
    return truth, found[found["frame"].isin(truth["frame"])]


def scores(truth: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """By class: AP50 of what users get; of weak detections too, as the paper scores; and of those
    if the class need not be named rightly."""
    rows, kept, every = {}, found[found["kept"]], found[~found["kept"]]
    for number in np.unique(truth["class"][asked_for(truth)]):
        mine, name = truth["class"] == number, CLASS_NAMES[number]
        true = truth[mine | faint(truth)]
        others_ignored = truth.assign(faint=(faint(truth) | ~mine).astype(int))
        rows[name] = {
            "boxes": (mine & asked_for(truth)).sum(),
            "AP50": average_precision(true, kept[kept["class"] == number])[0],
            "weak too": average_precision(true, every[every["class"] == number])[0],
            "as any class": average_precision(others_ignored, every)[0],
            "paper": PAPER[name],
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("rendered", "shrimps", "real"):
        table = scores(*{"rendered": rendered, "shrimps": shrimps, "real": real}[part]())
        print(part, table.round(2).to_string(), sep="\n", flush=True)
