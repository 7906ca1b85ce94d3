"""Accuracy of tracking from pixels alone, with the defaults.

Usage: python benchmarks/pixel_tracking.py [real | tank | brackish] [SEED ...]

`real`, the default, needs SHOAL_DATA. `tank` renders 900 frames of 5 and of 10 fish for each seed,
which takes minutes. `brackish` adds ByteTrack on the same detections if the variable PEERS_PYTHON
names a Python that has the `trackers` package.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.stress.encounters import find_encounters, outcomes
from tracking.errors import ShoalWarning
from tracking.formats.mot import SequenceInfo, write_mot_result, write_seqinfo
from tracking.formats.tracks import read_tracks
from tracking.metrics.evaluate import clear_matches, evaluate
from tracking.metrics.spaces import shared_spaces
from tracking.pipeline import detect, track
from tracking.sequence import Sequence
from tracking.tables import Tracks

SEEDS = [3001, 3002, 3003, 3004, 3005]
"""Used for nothing else."""
FASTTRACK_LENGTH = 35.0  # px


def fasttrack_recall(view: pd.DataFrame) -> float:
    """The share of FastTrack's own rows that lie on the track which matches theirs best."""
    path = Path(os.environ["SHOAL_DATA"]) / "fasttrack-zebrafish" / "tracking.txt"
    theirs = pd.read_csv(path, sep="\t").rename(columns={"id": "theirs"})
    pairs = theirs.assign(frame=theirs["imageNumber"] + 1).merge(view, on="frame")
    distance = np.hypot(pairs["xHead"] - pairs["x"], pairs["yHead"] - pairs["y"])
    near = pairs[distance < FASTTRACK_LENGTH / 2]
    counts = pd.crosstab(near["theirs"], near["id"]).to_numpy()
    return counts[linear_sum_assignment(counts, maximize=True)].sum() / len(theirs)


def real() -> None:
    data = Path(os.environ["SHOAL_DATA"])
    view = track(data / "idtrackerai-zebrafish/test_A.avi", fish=8).views["main"]
    seen = (view["source"] == "all_views").sum()
    print(f"test_A: {view['id'].nunique()} tracks, {len(view)} of 4008 rows, {seen} of them seen")

    view = track(data / "fasttrack-zebrafish/frames", fish=14).views["main"]
    recall = fasttrack_recall(view)
    print(f"fasttrack: {view['id'].nunique()} tracks, identity recall {recall:.3f}")

    for clip in ("fish_test1.mp4", "crab_test.mp4"):
        view = track(data / "limfjord-turbid" / clip).views["main"]
        print(f"{clip}: {view['id'].nunique()} tracks, {len(view)} rows")


def rendered(preset: str, changes: dict[str, int], seeds: list[int]) -> Iterator[Sequence]:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            yield generate(load_scene(preset, changes, seed=seed), Path(folder) / "clip")


def tank_scores(sequence: Sequence, fish: int) -> dict[str, float]:
    """Scores in 3D, the overlaps of two fish, and those after which either has another id."""
    truth, tracks = sequence.truth(), track(sequence, fish=fish)
    scores = evaluate(truth, tracks)["3d"]
    matches = clear_matches(shared_spaces(truth, tracks)["3d"])
    judged, failed = np.sum(
        [*outcomes(find_encounters(truth, sequence.fps), matches).values()], axis=0
    )
    shown = {name: scores[name] for name in ("MOTA", "IDF1", "IDSW", "median_error")}
    return shown | {"occlusions": judged, "unresolved": failed}


def tank(seeds: list[int]) -> None:
    for fish in (5, 10):
        clips = rendered("zebrafish-tank", {"fish.count": fish, "frames": 900}, seeds)
        show(f"{fish} fish", [tank_scores(clip, fish) for clip in clips], seeds)


def bytetrack(python: str, sequence: Sequence, detections: pd.DataFrame) -> Tracks:
    script = Path(__file__).parents[1] / "examples" / "box_trackers.py"
    with tempfile.TemporaryDirectory() as name:
        folder, result = Path(name), Path(name, "result.txt")
        (folder / "det").mkdir()
        size = sequence.footage["main"].size
        write_seqinfo(folder, SequenceInfo("clip", sequence.fps, sequence.frames, size))
        write_mot_result(folder / "det" / "det.txt", detections)
        subprocess.run([python, script, "bytetrack", folder, result], check=True)
        return Tracks(views={"main": read_tracks(result).views["2d"]})


def brackish(seeds: list[int]) -> None:
    rows = []
    for clip in rendered("brackish", {}, seeds):
        truth, detections = clip.truth(), detect(clip)
        scores = evaluate(truth, track(clip, detections=detections))["main"]
        rows.append({name: scores[name] for name in ("HOTA", "DetA", "AssA", "IDF1")})
        if python := os.environ.get("PEERS_PYTHON"):
            theirs = bytetrack(python, clip, detections["main"])
            rows[-1]["ByteTrack HOTA"] = evaluate(truth, theirs)["main"]["HOTA"]
    show("brackish", rows, seeds)


def show(title: str, rows: list[dict[str, float]], seeds: list[int]) -> None:
    table = pd.DataFrame(rows, index=seeds)
    table.loc["mean"] = table.mean()
    print(title, table.round(3).to_string(), sep="\n", flush=True)


def main(part: str = "real", *seeds: str) -> None:
    warnings.simplefilter("ignore", ShoalWarning)
    if part == "real":
        real()
    else:
        {"tank": tank, "brackish": brackish}[part]([*map(int, seeds)] or SEEDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
