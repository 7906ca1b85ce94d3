"""Do trackers score on simulated sequences as they do on ZebraFish-01 and -02?

Usage: stress_predicts_reality.py [FOLDER in which to keep the simulated sequences]

The simulated sequences have the real ones' fish count and occlusion level. That level is taken in
two ways: from the labels' flags, and from silhouettes when the real tracks are replayed, which is
how Shoal defines it. IDF1 falls with the length of a recording, so both sides are cut to 15 s. The
real detections are heads alone, so the simulated ones lose their boxes, and box trackers get a
square around each head on both sides. The rank correlation between the two real detectors shows
how well the real ranking itself is known.

Needs SHOAL_DATA, takes a few minutes, and adds ByteTrack and SORT if `trackers` is installed.
"""

import importlib.util
import os
import runpy
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.stress.detections import simulate_detections
from tracking.association.observations import Observations
from tracking.association.registry import TRACKERS
from tracking.formats import mot
from tracking.formats.tracks import read_detections, read_tracks
from tracking.metrics.evaluate import evaluate
from tracking.reports.scores import print_table
from tracking.sequence import Sequence
from tracking.tables import DETECTION_COLUMNS, Tracks

FRAMES, FPS, SEEDS = 900, 60, range(5)
CAMERAS = {"top": "camT", "front": "camF"}
HEAD_BOX = 50  # pixels, as 3D-ZeF's head detector has it in the front view
EXAMPLES = Path(__file__).parents[1] / "examples"


def all_trackers():
    nearest = runpy.run_path(str(EXAMPLES / "nearest_tracker.py"))["track"]
    trackers = {**TRACKERS, "nearest": lambda seen: Tracks(views=nearest(seen))}
    if importlib.util.find_spec("trackers"):
        run = runpy.run_path(str(EXAMPLES / "box_trackers.py"))["main"]
        trackers |= {name: partial(box_tracker, run, name) for name in ("bytetrack", "sort")}
    return trackers


def box_tracker(run, name, seen):
    views = {}
    for camera, heads in seen.detections.items():
        corner = {"left": heads["x"] - HEAD_BOX / 2, "top": heads["y"] - HEAD_BOX / 2}
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            boxes = heads.assign(**corner, width=HEAD_BOX, height=HEAD_BOX)
            mot.write_mot_result(folder / "det" / "det.txt", boxes)
            mot.write_seqinfo(folder, mot.SequenceInfo(camera, seen.fps, seen.frames))
            run(name, folder, folder / "result.txt")
            (views[camera],) = read_tracks(folder / "result.txt").views.values()
    return Tracks(views=views)


def real_cases(sequence, truth, fish, detector):
    def cut(table, start):
        rows = table[table["frame"].between(start + 1, start + FRAMES)]
        return rows.assign(frame=rows["frame"] - start).reset_index(drop=True)

    files = {name: sequence.path / "det" / f"{detector}_{s}.csv" for name, s in CAMERAS.items()}
    found = {name: read_detections(file) for name, file in files.items()}
    for start in range(0, truth.world["frame"].max() - FRAMES // 2, FRAMES):
        views = {name: cut(view, start) for name, view in truth.views.items()}
        heads = {name: cut(table, start) for name, table in found.items()}
        seen = Observations(heads, FRAMES, FPS, sequence.rig, fish)
        yield Tracks(cut(truth.world, start), views), seen


def labelled(path, settings, seed=0):
    """The truth of a simulated sequence, which is made only once."""
    if not path.exists():
        scene = load_scene("zebrafish-tank", settings | {"tank.reflections": False}, seed=seed)
        generate(scene, path, images="none")
    return read_tracks(path)


def simulated_cases(folder, level, fish):
    settings = {"frames": FRAMES, "fish.count": fish, "behaviour.occlusion": level}
    for seed in SEEDS:
        path = folder / f"{fish}-fish-{level}-seed-{seed}"
        truth = labelled(path, settings, seed)
        found = simulate_detections(truth, fps=FPS, seed=seed)
        heads = {name: table[DETECTION_COLUMNS] for name, table in found.items()}
        yield truth, Observations(heads, FRAMES, FPS, Sequence.open(path).rig, fish)


def levels(folder, sequence, truth, fish):
    settings = {"rig": str(sequence.path), "behaviour.replay": str(sequence.path)}
    settings |= {"frames": int(truth.world["frame"].max()), "fish.count": fish}
    ways = {"flags": truth, "replay": labelled(folder / sequence.path.name, settings)}
    return {
        way: round(float(np.mean([view["occluded"].mean() for view in tracks.views.values()])), 2)
        for way, tracks in ways.items()
    }


def idf1(trackers, cases):
    """A value per case, indexed by space and tracker."""
    rows = []
    for truth, seen in cases:
        for name, tracker in trackers.items():
            scores = evaluate(truth, tracker(seen), match="heads")
            rows.append(("cameras", name, np.mean([scores[camera]["IDF1"] for camera in CAMERAS])))
            rows += [("3d", name, scores["3d"]["IDF1"])] if "3d" in scores else []
    table = pd.DataFrame(rows, columns=["space", "tracker", "IDF1"])
    return table.set_index(["space", "tracker"])["IDF1"]


def correlations(first, second):
    first, second = (scores.groupby(["space", "tracker"]).mean() for scores in (first, second))
    return ", ".join(f"{s} {first[s].corr(second[s], 'spearman'):.2f}" for s in ("cameras", "3d"))


def compare(name, folder, trackers):
    sequence = Sequence.open(Path(os.environ["SHOAL_DATA"], "3d-zef", name))
    truth = sequence.truth()
    fish = truth.world["id"].nunique()
    each = [idf1(trackers, real_cases(sequence, truth, fish, kind)) for kind in ("yolov4", "yolox")]
    real = pd.concat(each)
    print(f"\n{name}, {fish} fish. Rank correlation of YOLOv4 with YOLOX: {correlations(*each)}")
    groups = real.groupby(["space", "tracker"])
    table = pd.DataFrame({"real": groups.mean(), "s.e.": groups.sem()})
    for way, level in levels(folder, sequence, truth, fish).items():
        simulated = idf1(trackers, simulated_cases(folder, level, fish))
        table[way] = simulated.groupby(["space", "tracker"]).mean()
        table[f"{way} - real"] = table[way] - table["real"]
        print(
            f"Level {level} by {way}. Rank correlation with real: {correlations(real, simulated)}"
        )
    print_table(table.sort_values(["space", "real"], ascending=False).reset_index(), "Mean IDF1.")


def main(folder):
    trackers = all_trackers()
    for name in ("ZebraFish-01", "ZebraFish-02"):
        compare(name, folder, trackers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
