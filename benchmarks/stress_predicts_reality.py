"""Do trackers score on simulated sequences as they do on ZebraFish-01 and -02?

Usage: stress_predicts_reality.py [FOLDER in which to keep sequences and scores]

The simulated sequences have the real ones' fish count and occlusion level. IDF1 falls with the
length of a recording, so both sides are cut to 15 s. The real detections are heads alone, so the
simulated ones lose their boxes, and box trackers get a square around each head on both sides. A
pair of trackers counts if both real detectors put it in the same order by more than `MARGIN`.

Swimming is fitted to 02, so 01 checks it; the faults of detections are fitted to both. After
changing a tracker, delete its scores in FOLDER. Needs SHOAL_DATA, takes a few minutes, and adds
ByteTrack and SORT if `trackers` is installed.
"""

import importlib.util
import os
import runpy
import sys
import tempfile
import warnings
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from synth.stress.detections import simulate_detections
from tracking.association.observations import Observations
from tracking.association.registry import TRACKERS
from tracking.formats import mot
from tracking.formats.tracks import read_detections, read_tracks
from tracking.metrics.evaluate import VISIBLE_COLUMNS, evaluate
from tracking.reports.scores import print_table
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS, Tracks

FRAMES, FPS, SEEDS = 900, 60, range(100, 104)
CAMERAS = {"top": "camT", "front": "camF"}
HEAD_BOX = 50  # pixels, as 3D-ZeF's head detector has it in the front view
MARGIN = 0.05
EXAMPLES = Path(__file__).parents[1] / "examples"


def all_trackers():
    nearest = runpy.run_path(str(EXAMPLES / "nearest_tracker.py"))["track"]
    trackers = {**TRACKERS, "nearest": lambda seen: Tracks(views=nearest(seen))}
    here = Path(__file__).resolve().parent  # whose trackers.py would hide the package
    sys.path[:] = [place for place in sys.path if Path(place).resolve() != here]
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


def simulated_cases(folder, level, fish):
    """Labels are traced at half the size, which is faster, and scaled up. Heads stay exact."""
    settings = {"frames": FRAMES, "fish.count": fish, "behaviour.occlusion": level}
    settings |= {f"cameras.{name}.size": [1352, 760] for name in CAMERAS}
    rig = build_rig(load_scene("zebrafish-tank"))
    for seed in SEEDS:
        path = folder / f"{fish}-fish-{level}-seed-{seed}"
        if not path.exists():
            scene = load_scene("zebrafish-tank", settings | {"tank.reflections": False}, seed=seed)
            generate(scene, path, images="none", threads=1)
        truth = read_tracks(path)
        for view in truth.views.values():
            view[["x", "y", *BOX_COLUMNS, *VISIBLE_COLUMNS]] *= 2
            view[["x", "y", "left", "top", "visible_left", "visible_top"]] += 0.5
        found = simulate_detections(truth, fps=FPS, seed=seed)
        heads = {name: table[DETECTION_COLUMNS] for name, table in found.items()}
        yield truth, Observations(heads, FRAMES, FPS, rig, fish)


def idf1(trackers, cases, folder):
    """The mean IDF1 by space and tracker. Each tracker's values are kept in a file of `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {name: folder / f"{name}.csv" for name in trackers}
    missing = [name for name, file in files.items() if not file.exists()]
    cases = list(cases) if missing else []
    for name in missing:
        rows = []
        for truth, seen in cases:
            scores = evaluate(truth, trackers[name](seen), match="heads")
            rows.append(("cameras", name, np.mean([scores[camera]["IDF1"] for camera in CAMERAS])))
            rows += [("3d", name, scores["3d"]["IDF1"])] if "3d" in scores else []
        pd.DataFrame(rows, columns=["space", "tracker", "IDF1"]).to_csv(files[name], index=False)
    return pd.concat(map(pd.read_csv, files.values())).groupby(["space", "tracker"])["IDF1"].mean()


def real_scores(sequence, folder, trackers):
    truth = sequence.truth()
    fish = truth.world["id"].nunique()
    return {
        kind: idf1(trackers, real_cases(sequence, truth, fish, kind), folder / kind)
        for kind in ("yolov4", "yolox")
    }


def compare(name, folder, trackers):
    sequence = Sequence.open(Path(os.environ["SHOAL_DATA"], "3d-zef", name))
    truth = sequence.truth()
    level = round(float(np.mean([view["occluded"].mean() for view in truth.views.values()])), 2)
    cases = simulated_cases(folder, level, truth.world["id"].nunique())
    table = pd.DataFrame(real_scores(sequence, folder / name, trackers))
    table["real"] = table.mean(axis=1)
    table["simulated"] = idf1(trackers, cases, folder / name / "simulated")
    print_table(table.sort_values(["space", "real"]).reset_index(), f"{name}: mean IDF1.")
    for space, rows in table.groupby("space"):
        leads = [rows.loc[one] - rows.loc[other] for one, other in permutations(rows.index, 2)]
        right = [d["simulated"] > 0 for d in leads if min(d["yolov4"], d["yolox"]) > MARGIN]
        error = (rows["simulated"] - rows["real"]).abs()
        print(
            f"{space}: {sum(right)} of {len(right)} pairs in the right order; IDF1 is off by "
            f"{error.median():.3f} in the median and {error.max():.3f} at most; rank correlation "
            f"{rows['real'].corr(rows['simulated'], 'spearman'):.2f}"
        )


def main(folder):
    trackers = all_trackers()
    for name in ("ZebraFish-01", "ZebraFish-02"):
        compare(name, folder, trackers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
