"""The default tracker on rendered pixels of `zebrafish-tank`, with and without appearance.

By default one short sequence. `--full` takes five seeds of 900 frames for 5 fish, 10 fish and 10
fish at occlusion 0.5, which needs about 20 minutes of one core.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.metrics.evaluate import evaluate
from tracking.metrics.occlusion import box_overlaps, runs
from tracking.metrics.pairing import best_matching, pair_up, points_within
from tracking.metrics.spaces import RADIUS_CM
from tracking.pipeline import detect, track
from tracking.reports.scores import print_table
from tracking.sequence import Sequence

CASES = {
    "5": {"fish.count": 5},
    "10": {"fish.count": 10},
    "crowded": {"fish.count": 10, "behaviour.occlusion": 0.5},
}
FIRST_SEED = 7001


def two_fish_occlusions(truth):
    """Both ids and the frames just before and after, for each occlusion of exactly two fish."""
    for view in truth.views.values():
        view = view.sort_values(["frame", "id"]).reset_index(drop=True)
        hidden = view.assign(run=runs(view, view["occluded"].to_numpy()))[view["occluded"] > 0]
        pairs = box_overlaps(hidden)
        met = hidden.iloc[pairs.truth].assign(other=hidden["id"].to_numpy()[pairs.result])
        for _, rows in met.groupby("run"):
            own, others = rows["id"].iloc[0], rows["other"].unique()
            before, after = rows["frame"].min() - 1, rows["frame"].max() + 1
            if len(others) == 1 and own < others[0] and 1 <= before < after <= view["frame"].max():
                yield (own, others[0]), before, after


def resolved(truth, result):
    """For each such occlusion, whether both fish have the same track after it as before."""
    pairs = pair_up(truth.world, result.world, points_within(RADIUS_CM, ["x", "y", "z"]))
    matches = best_matching(pairs, 1 + pairs.similarity)
    keys = truth.world[["id", "frame"]].to_numpy()[matches.truth]
    number = dict(zip(map(tuple, keys), result.world["id"].to_numpy()[matches.result], strict=True))
    return [
        all(number.get((fish, before), -1) == number.get((fish, after), -2) for fish in both)
        for both, before, after in two_fish_occlusions(truth)
    ]


def measure(case, seed, frames, folder, detector):
    path, fish = folder / f"{case}-{seed}-{frames}", CASES[case]["fish.count"]
    if not path.exists():
        generate(load_scene("zebrafish-tank", CASES[case] | {"frames": frames}, seed=seed), path)
    sequence = Sequence.open(path)
    truth, found = sequence.truth(), detect(sequence, fish=fish, detector=detector)
    for cues, use in (("motion", False), ("motion and appearance", True)):
        result = track(sequence, fish=fish, detections=found, settings={"use_appearance": use})
        scores, outcomes = evaluate(truth, result)["3d"], resolved(truth, result)
        row = {name: scores[name] for name in ("MOTA", "IDF1", "IDSW", "median_error")}
        yield {"fish": case, "cues": cues, **row, "pairs": len(outcomes), "kept": np.sum(outcomes)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--cases", nargs="+", choices=CASES)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--detector", default="auto")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep and reuse the videos")
    options = parser.parse_args()
    cases, seeds, frames = (CASES, 5, 900) if options.full else (["5"], 1, 600)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            row
            for case in options.cases or cases
            for seed in range(FIRST_SEED, FIRST_SEED + (options.seeds or seeds))
            for row in measure(case, seed, frames, options.keep or Path(scratch), options.detector)
        ]
    means = dict.fromkeys(["MOTA", "IDF1", "median_error"], "mean")
    sums = dict.fromkeys(["IDSW", "pairs", "kept"], "sum")
    table = pd.DataFrame(rows).groupby(["fish", "cues"], sort=False).agg(means | sums).reset_index()
    table["resolved"] = table.pop("kept") / table["pairs"]
    print_table(table, "In 3D; error in cm; pairs are two-fish occlusions; counts are totals.")


if __name__ == "__main__":
    main()
