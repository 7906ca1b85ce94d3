"""The default tracker on the real 3D-ZeF detections, with and without the number of fish.

ZebraFish-01 and -02 are scored against their labels. The others have none, so their tracks are
checked for sense, and those from one detector are scored against those from the other.
Needs SHOAL_DATA.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalWarning
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track
from tracking.reports.scores import print_table
from tracking.sequence import Sequence
from tracking.tables import Tracks

FISH = {"01": 2, "02": 5, "05": 1, "06": 2, "07": 5, "08": 10}
DETECTORS = ("yolov4", "yolox")


def longest_step(world):
    """The farthest that a fish moves from one row to its next, cm."""
    return np.nanmax(np.linalg.norm(world.groupby("id")[["x", "y", "z"]].diff(), axis=1))


def measure(number, fish):
    sequence = Sequence.open(Path(os.environ["SHOAL_DATA"]) / f"3d-zef/ZebraFish-{number}")
    results = []
    for detector in DETECTORS:
        files = {
            name: sequence.path / f"det/{detector}_cam{name[0].upper()}.csv"
            for name in sequence.cameras
        }
        results.append(track(sequence, fish=fish, detections=files))
    truth = sequence.truth()
    for detector, result, other in zip(DETECTORS, results, results[::-1], strict=True):
        scores = evaluate(truth or Tracks(other.world), Tracks(result.world))["3d"]
        yield {
            "sequence": number,
            "detector": detector,
            "--fish": str(fish or "none"),
            "against": "labels" if truth else "the other",
            **{name: scores[name] for name in ("MOTA", "IDF1", "IDSW")},
            "tracks": result.world["id"].nunique(),
            "rows": len(result.world),
            "step, cm": longest_step(result.world),
            "offset": result.notes["time_offset"]["front"],
        }


def main():
    warnings.simplefilter("ignore", ShoalWarning)
    rows = [
        row
        for number, count in FISH.items()
        for fish in (count, None)
        for row in measure(number, fish)
    ]
    print_table(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
