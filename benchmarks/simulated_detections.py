"""Compare simulated detections with the real ones, on the labelled 3D-ZeF sequences.

Detections are simulated from the real labels, so that the fish move alike in both columns.
The labels have no visibility, so that comes from replaying their 3D tracks in the simulator.
Needs SHOAL_DATA.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.stress.detections import simulate_detections
from tracking.formats.tracks import read_detections, read_tracks
from tracking.metrics.occlusion import runs
from tracking.metrics.pairing import best_matching, pair_up, points_within
from tracking.reports.scores import print_table
from tracking.tables import Tracks

FPS = 60
CAMERAS = {"top": "camT", "front": "camF"}
GAPS = [0, 0.1, 0.15, 0.2, 0.3, 0.5, np.inf]
VISIBILITIES = [0.2, 0.4, 0.6, 0.8, 0.95, 1]
PHASES = [0, 0.2, 0.4, 0.6, 0.8, 1]
HEADS = ["x", "y"]


def outcomes(truth, found):
    """Each true head's match, and the false detections; distances in body lengths."""
    length = np.hypot(truth["width"], truth["height"]).median()
    heads, near = truth[HEADS].to_numpy(), points_within(0.1 * length, HEADS)
    pairs = pair_up(truth, found, near)
    matches = best_matching(pairs, 1 + pairs.similarity)
    offsets = np.full((len(truth), 2), np.nan)
    offsets[matches.truth] = (
        found[HEADS].to_numpy()[matches.result] - heads[matches.truth]
    ) / length
    true = truth.assign(dx=offsets[:, 0], error=np.hypot(*offsets.T), gap=_gaps(truth, truth))
    true["confidence"] = pd.Series(found["confidence"].to_numpy()[matches.result], matches.truth)
    event = true.groupby(runs(true, true["occluded"]))["frame"]
    true["phase"] = ((event.cumcount() + 0.5) / event.transform("size")).where(
        true["occluded"] == 1
    )
    true = true.assign(missed=true["error"].isna(), gap=true["gap"] / length)
    true["run"] = true.groupby(runs(true, true["missed"]))["frame"].transform("size")
    earlier = true.groupby("id")
    true = true.assign(missed_before=earlier["missed"].shift(), dx_before=earlier["dx"].shift())
    false = found.drop(index=matches.result).reset_index(drop=True)
    repeats = pair_up(false, false.assign(frame=false["frame"] + 1), near).truth
    return true, false.assign(gap=_gaps(false, truth) / length, again=false.index.isin(repeats))


def _gaps(rows, truth):
    """The distance from each row to the nearest other true head, px."""
    pairs = pair_up(rows, truth, points_within(1e4, HEADS))
    distance = pd.Series((1 - pairs.similarity) * 2e4)
    return distance.where(distance > 0).groupby(pairs.truth).min()


def summary(cases):
    true, false = (pd.concat(tables, ignore_index=True) for tables in zip(*cases, strict=True))
    by_gap = true.groupby(pd.cut(true["gap"], GAPS), observed=False)["missed"].mean()
    apart = true[true["gap"] > 0.3]
    by_view = apart.groupby(pd.cut(apart["visibility"], VISIBILITIES), observed=False)[
        "missed"
    ].mean()
    by_phase = true.groupby(pd.cut(true["phase"], PHASES), observed=False)["missed"].mean()
    occluded, lengths = true["occluded"] == 1, true["run"][true["missed"]]
    return {
        "missed": true["missed"].mean(),
        "missed, occluded": true["missed"][occluded].mean(),
        "missed, not occluded": true["missed"][~occluded].mean(),
        **{f"missed, next head {gap.left:g} to {gap.right:g}": v for gap, v in by_gap.items()},
        **{f"missed apart, visibility {v.left:g} to {v.right:g}": m for v, m in by_view.items()},
        **{
            f"missed, {p.left:g} to {p.right:g} through an occlusion": m
            for p, m in by_phase.items()
        },
        "runs of misses a fish and second": FPS * (1 / lengths).sum() / len(true),
        "such runs of over 3 frames": FPS * (1 / lengths[lengths > 3]).sum() / len(true),
        "such runs of over 10 frames": FPS * (1 / lengths[lengths > 10]).sum() / len(true),
        "missed after a miss": true["missed"][true["missed_before"] == 1].mean(),
        "error, median": true["error"].median(),
        "error, 90th percentile": true["error"].quantile(0.9),
        "error, median, occluded": true["error"][occluded].median(),
        "error, median, next head under 0.2": true["error"][true["gap"] < 0.2].median(),
        "confidence, median": true["confidence"].median(),
        "confidence under 0.7, not occluded": (true["confidence"][~occluded] < 0.7).mean(),
        "confidence under 0.7, occluded": (true["confidence"][occluded] < 0.7).mean(),
        "confidence under 0.7, next head under 0.2": (
            true.query("gap < 0.2")["confidence"] < 0.7
        ).mean(),
        "error, correlation over a frame": true["dx"].corr(true["dx_before"]),
        "false per fish": len(false) / len(true),
        "false, nearer than 0.2 to a head": (false["gap"] < 0.2).mean(),
        "false, further than 1": (false["gap"] > 1).mean(),
        "false, also in the frame before": false["again"].mean(),
        "false, median distance to a head": false["gap"].median(),
        "false, confidence under 0.6": (false["confidence"] < 0.6).mean(),
    }


def with_visibility(folder):
    truth = read_tracks(folder)
    settings = {"rig": str(folder), "behaviour.replay": str(folder), "tank.reflections": False}
    settings |= {
        "frames": int(truth.world["frame"].max()),
        "fish.count": truth.world["id"].nunique(),
    }
    with tempfile.TemporaryDirectory() as place:
        replayed = generate(load_scene("zebrafish-tank", settings), place, images="none").truth()
    columns = ["frame", "id", "visibility"]
    return Tracks(views={n: v.merge(replayed.views[n][columns]) for n, v in truth.views.items()})


def main():
    real, simulated = [], []
    for name in ("ZebraFish-01", "ZebraFish-02"):
        folder = Path(os.environ["SHOAL_DATA"], "3d-zef", name)
        truth = with_visibility(folder)
        for seed, detector in enumerate(("yolov4", "yolox")):
            made = simulate_detections(truth, fps=FPS, seed=seed)
            for camera, view in truth.views.items():
                found = read_detections(folder / "det" / f"{detector}_{CAMERAS[camera]}.csv")
                real.append(outcomes(view, found))
                simulated.append(outcomes(view, made[camera]))
    table = pd.DataFrame({"real": summary(real), "simulated": summary(simulated)})
    print_table(table.reset_index(names="statistic"), "Distances are in body lengths.")


if __name__ == "__main__":
    main()
