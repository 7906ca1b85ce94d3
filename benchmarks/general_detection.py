"""`shoal detect` on other people's labelled pictures: AP50, false fish, speed and memory.

Usage: SHOAL_DATA=... python benchmarks/general_detection.py WORK [--detector NAME]

The clips' frames are taken one by one, as stills. Results stay in WORK.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from strangers import SETS, ap50, folder_of, labels_of, picture_path

from tracking.detection.general.backbone import Backbone
from tracking.detection.general.backbone_file import backbone_file
from tracking.detection.general.loading import load_general
from tracking.detection.general.pyramid import LEVELS, at_level
from tracking.formats.images import read_image


def score(name: str, out: Path, detector: str) -> float:
    if not out.exists():
        command = [Path(sys.executable).with_name("shoal"), "detect", folder_of(name) / "images"]
        subprocess.run([*command, "--out", out, "--detector", detector], check=True)
    labels = labels_of(name)
    precision = ap50(labels, json.loads((out / "coco_results.json").read_text()))
    pictures = pd.read_csv(out / "pictures.csv")
    empty = pictures[~pictures["image_id"].isin({n["image_id"] for n in labels["annotations"]})]
    false = f"; {empty['fish'].mean():.3f} false fish in {len(empty)} empty pictures"
    print(f"{name}: AP50 {precision:.3f}{false if len(empty) else ''}", flush=True)
    return precision


def time_beside_backbone(count: int = 8) -> None:
    images = labels_of("aquarium-stills")["images"][:count]
    pictures = [read_image(picture_path("aquarium-stills", image)) for image in images]
    backbone, model = Backbone(backbone_file()), load_general()
    seconds = np.zeros((count, 2))
    for row, picture in zip(seconds, pictures, strict=True):
        marks = [time.perf_counter()]
        for tokens in LEVELS:
            backbone(at_level(picture, tokens)[None]).cpu()
        marks.append(time.perf_counter())
        model.find(picture)
        row[:] = np.diff([*marks, time.perf_counter()])
    alone, whole = np.median(seconds, axis=0)
    print(f"{whole:.2f} s a picture, {whole / alone:.2f} times the backbone's {alone:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--detector", default="general")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    scores = [score(name, options.work / name, options.detector) for name in SETS]
    print(f"mean AP50 {np.mean(scores):.3f}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")
    time_beside_backbone()


if __name__ == "__main__":
    main()
