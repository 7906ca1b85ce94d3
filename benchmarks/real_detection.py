"""Detectors on the real clips, before any tracking and without being told how many fish there are.

Usage: SHOAL_DATA=... python benchmarks/real_detection.py [DETECTOR ...]

`unchained` is `learned` with a plain threshold, in place of hysteresis over time.

The Limfjord boxes are model-labelled: a vision-language model drew them from the frames, before
any detector was trained. `faint` marks smears and slivers whose extent it could not tell.
"""

import os
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from tracking.detection.learned import detector
from tracking.detection.options import DetectorOptions
from tracking.detection.registry import find_detector
from tracking.formats.footage import Footage, open_footage
from tracking.metrics.detection import average_precision, detection_scores

CLIPS = {
    "fasttrack": "fasttrack-zebrafish/frames",
    "test_A": "idtrackerai-zebrafish/test_A.avi",
    "school": "limfjord-turbid/fish_test1.mp4",
    "crab": "limfjord-turbid/crab_test.mp4",
    "bowl": "fishpy-3cam/cam-1.mp4",
}
LABELS = Path(__file__).with_name("limfjord_model_labelled.csv")
PLAIN_THRESHOLD = 0.6  # midway between those of stills and of films
FASTTRACK_LENGTH = 36.0  # px: twice the median half-axis of its body ellipses


def open_clip(clip: str) -> Footage:
    return open_footage(Path(os.environ["SHOAL_DATA"]) / CLIPS[clip])


def scores(clip: str, found: pd.DataFrame, frames: Sequence[int]) -> dict[str, float]:
    """The figures that some frames of a clip can give."""
    counts = found["frame"].value_counts().reindex(frames, fill_value=0)
    if clip == "fasttrack":
        theirs = Path(os.environ["SHOAL_DATA"]) / "fasttrack-zebrafish" / "tracking.txt"
        rows = pd.read_csv(theirs, sep="\t")
        truth = pd.DataFrame({"frame": rows.imageNumber + 1, "x": rows.xHead, "y": rows.yHead})
        heads = detection_scores(truth[truth["frame"].isin(frames)], found, FASTTRACK_LENGTH / 2)
        return {"fasttrack recall": heads["recall"], "fasttrack exactly 14": np.mean(counts == 14)}
    if clip == "test_A":
        return {"test_A exactly 8": np.mean(counts == 8)}
    if clip == "school":
        truth = pd.read_csv(LABELS)
        found = found[found["frame"].isin(truth["frame"])]
        return {
            "school AP50": average_precision(truth, found)[0],
            "school AP50, faint too": average_precision(truth.assign(faint=0), found)[0],
        }
    return {"crab false a frame" if clip == "crab" else "bowl a frame": counts.mean()}


def unchained(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    with patch.object(detector, "hysteresis_threshold", lambda table, *_, **__: table):
        found = find_detector("learned")(footage, options)
    return found[found["confidence"] >= PLAIN_THRESHOLD]


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    columns = {}
    for name in names:
        detector = unchained if name == "unchained" else find_detector(name)
        figures, start = {}, time.process_time()
        for clip in CLIPS:
            footage = open_clip(clip)
            found = detector(footage, DetectorOptions(fps=footage.fps or 25))
            figures |= scores(clip, found, range(1, footage.count + 1))
        columns[name] = figures | {"CPU seconds": time.process_time() - start}
    print(pd.DataFrame(columns).round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or ["learned", "unchained", "classical"])
