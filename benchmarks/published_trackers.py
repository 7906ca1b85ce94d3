"""Each published tracker from pixels, on its own rig and by its paper's own measure.

    python benchmarks/published_trackers.py [TRACKER ...] [--seed N] [--keep FOLDER]

Counts are the papers'. Pictures over 1,500 px wide are rendered at half size, at which the rebuilt
detectors work anyway. Further columns repeat a run with better detections, to show what causes a
gap: without those on mirror images, without any false one, and with the true heads.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.association.observations import Observations
from tracking.association.registry import OWN_DETECTORS, TRACKERS
from tracking.detections import without_hidden
from tracking.formats.tracks import write_detections
from tracking.metrics.detection import detection_scores
from tracking.metrics.evaluate import evaluate
from tracking.metrics.oracle import oracle
from tracking.metrics.pairing import box_intersection
from tracking.pipeline import detect
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS, Tracks

Detections = dict[str, pd.DataFrame]
Scores = dict[str, float]
ON_A_HEAD = 10  # px at half size: about a head's length
CLEAR = 30  # px from a third fish in the bowl: a body length


def occlusions(truth: pd.DataFrame, tracks: pd.DataFrame, blobs: pd.DataFrame) -> pd.DataFrame:
    """A row for each time that fish share blobs: how many `fish`; whether it is `solved`, so that
    each has the same track just after as just before; and whether others kept `clear`."""
    pairs = truth.merge(blobs.reset_index(names="blob"), on="frame", suffixes=("", "_blob"))
    own, theirs = (pairs[[name + end for name in BOX_COLUMNS]].to_numpy() for end in ("", "_blob"))
    pairs["fit"] = box_intersection(own, theirs) / (own[:, 2:] + theirs[:, 2:]).prod(axis=1) ** 0.25
    rows = pairs[pairs["fit"] > 0].sort_values("fit").drop_duplicates(["frame", "id"], keep="last")
    box = ["frame", *BOX_COLUMNS]
    owners = tracks.merge(blobs.reset_index(names="blob")[[*box, "blob"]], on=box)
    owner = owners.drop_duplicates("blob", keep=False).set_index("blob")["id"]
    track = rows.set_index(["id", "frame"])["blob"].map(owner)
    centres = truth.eval("x = left + width / 2").eval("y = top + height / 2")

    merged = rows[rows.duplicated("blob", keep=False)].sort_values(["id", "frame"])
    goes_on = np.flatnonzero((np.diff(merged["id"]) == 0) & (np.diff(merged["frame"]) == 1))
    edges = merged["blob"].to_numpy()[[goes_on, goes_on + 1]]
    graph = coo_array((np.ones(len(goes_on)), tuple(edges)), shape=(blobs.index.max() + 1,) * 2)
    events = []
    for _, event in merged.groupby(connected_components(graph)[1][merged["blob"]]):
        span = event.groupby("id")["frame"].agg(["min", "max"])
        if span["min"].min() > 1 and span["max"].max() < truth["frame"].max():
            before, after = (
                track.reindex(zip(span.index, frames, strict=True)).to_numpy()
                for frames in (span["min"] - 1, span["max"] + 1)
            )
            during = centres[centres["frame"].between(span["min"].min() - 1, span["max"].max() + 1)]
            inside = during["id"].isin(span.index)
            clear = nearest(during[inside], during[~inside]).min() > CLEAR
            if not np.isnan(before).any():
                events.append((len(span), clear, (before == after).all()))
    return pd.DataFrame(events, columns=["fish", "clear", "solved"])


def occlusions_solved(truth: Tracks, tracks: Tracks, found: Detections) -> Scores:
    """In each view by itself, as the paper judges it."""
    tables = []
    for name, blobs in found.items():
        alone = Observations({name: blobs}, blobs["frame"].max(), 30, fish=truth.world["id"].max())
        tables.append(
            occlusions(truth.views[name], TRACKERS["shared-blob"](alone).views[name], blobs)
        )
    events, scores = pd.concat(tables), {}
    pairs = events[events["fish"] == 2]
    kinds = {"2 fish": pairs, "3 fish": events[events["fish"] == 3]}
    kinds |= {"2 fish, clear of others": pairs[pairs["clear"]]}
    for kind, some in kinds.items():
        scores |= {f"{kind}: occlusions": len(some), f"{kind}: solved": some["solved"].mean()}
    return scores


def tracklet_length(truth: Tracks, tracks: Tracks, found: Detections) -> Scores:
    """With the detector's precision and recall at the paper's 40 px, where it has 0.64 and 0.95."""
    length = evaluate(truth, Tracks(tracks.world), radius_cm=1)["3d"]["MTBF"]
    heads = detection_scores(truth.views["left"], found["left"][["frame", "x", "y"]], 20)
    return {"mean tracklet length": length} | {n: heads[n] for n in ("precision", "recall")}


def mostly_tracked(truth: Tracks, tracks: Tracks, found: Detections) -> Scores:
    scores = evaluate(truth, tracks)["3d"]
    each = {f"{name} a fish": scores[name] / truth.world["id"].max() for name in ("Frag", "IDSW")}
    return {"MT": scores["MT"], "ML": scores["ML"], **each}


def oracle_mota(truth: Tracks, tracks: Tracks, found: Detections) -> Scores:
    return {"Oracle's MOTA": evaluate(truth, oracle(truth))["3d"]["MOTA"]}


def hota(truth: Tracks, tracks: Tracks, found: Detections) -> Scores:
    return {"HOTA": evaluate(truth, tracks)["main"]["HOTA"]}


@dataclass(frozen=True)
class Case:
    tracker: str
    preset: str
    fish: int
    frames: int
    measure: Callable[[Tracks, Tracks, Detections], Scores]
    paper: str
    settings: dict[str, object] = field(default_factory=dict)


# Liu et al. detect heads with a precision of 98%, so their pictures held no mirror images.
MATT = {"tank.reflections": False}
# fmt: off
CASES = [
    Case("shared-blob", "backlit-bowl", 8, 1500, occlusions_solved,
        "0.85 of 103 two-fish occlusions solved, and 0.43 of 21 three-fish ones"),
    Case("stereo-kalman", "stereo-above", 7, 1920, tracklet_length, "mean tracklet length 150"),
    Case("skeleton", "cube-90fps", 10, 1000, mostly_tracked, "MT 9, Frag 1.1, IDS 0.7", MATT),
    Case("skeleton", "cube-90fps", 15, 1000, mostly_tracked, "MT 12, Frag 1.7, IDS 1.2", MATT),
    Case("zef-naive", "zebrafish-tank", 5, 900, oracle_mota, "MOTA 0.40, Oracle 0.38 (Trn5)",
        {"behaviour.occlusion": 0.39}),
    Case("centertrack", "brackish", 20, 150, hota, "HOTA 0.21 from renders alone, on real video"),
]
# fmt: on


def recording(case: Case, seed: int, folder: Path) -> tuple[Sequence, Detections]:
    """The case's sequence and its own detector's detections, made once in `folder`."""
    folder = folder / f"{case.preset}-{case.fish}-{case.frames}-{seed}"
    settings = {"fish.count": case.fish, "frames": case.frames, "seed": seed} | case.settings
    scene = load_scene(case.preset, settings)
    for name, camera in scene.cameras.items():
        if camera.size[0] > 1500 and case.tracker != "centertrack":
            settings[f"cameras.{name}.size"] = [side // 2 for side in camera.size]
            settings["sensor.blur"] = scene.sensor.blur / 2
    if not folder.exists():
        generate(load_scene(case.preset, settings), folder)
    sequence, detections = Sequence.open(folder), folder / "detections"
    if not detections.exists():
        write_detections(detect(sequence, detector=OWN_DETECTORS[case.tracker]), detections)
    tables = {name: pd.read_csv(detections / f"{name}.csv") for name in sequence.cameras}
    return sequence, {name: without_hidden(table) for name, table in tables.items()}


def nearest(found: pd.DataFrame, heads: pd.DataFrame) -> pd.Series:
    """How far each detection is from the nearest of its frame's `heads`, px."""
    pairs = found.reset_index().merge(heads[["frame", "x", "y"]], on="frame")
    apart = np.hypot(pairs["x_x"] - pairs["x_y"], pairs["y_x"] - pairs["y_y"])
    return apart.groupby(pairs["index"]).min().reindex(found.index, fill_value=np.inf)


def run(case: Case, seed: int, folder: Path) -> pd.DataFrame:
    sequence, found = recording(case, seed, folder)
    truth, variants = sequence.truth(), {"own detector": found}
    if case.tracker == "stereo-kalman":
        for name, table in found.items():
            to_fish = nearest(table, truth.views[name])
            to_mirror = nearest(table, pd.read_csv(sequence.path / f"truth/{name}_mirrors.csv"))
            variants.setdefault("no mirror images", {})[name] = table[to_fish <= to_mirror]
            variants.setdefault("none false", {})[name] = table[to_fish <= ON_A_HEAD]
    if case.tracker in ("stereo-kalman", "skeleton"):
        variants["true heads"] = {
            name: view[["frame", "x", "y"]].assign(confidence=1.0)
            for name, view in truth.views.items()
        }
    rows, count = {}, case.fish if truth.world is not None and len(found) > 1 else None
    for name, given in variants.items():
        seen = Observations(given, case.frames, sequence.fps, sequence.rig, count)
        tracks = TRACKERS[case.tracker](seen)
        scores = evaluate(truth, Tracks(tracks.world) if count else tracks)[
            "3d" if count else "main"
        ]
        rows[name] = case.measure(truth, tracks, given) | {n: scores[n] for n in ("MOTA", "IDF1")}
        rows[name]["occlusion"] = np.mean([v["occluded"].mean() for v in truth.views.values()])
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trackers", nargs="*", default=list(OWN_DETECTORS))
    parser.add_argument("--seed", type=int, default=2401)
    parser.add_argument("--keep", type=Path, help="a folder for renders, to use them again")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        for case in (each for each in CASES if each.tracker in arguments.trackers):
            print(f"\n{case.tracker} on {case.preset}, {case.fish} fish. Paper: {case.paper}")
            table = run(case, arguments.seed, arguments.keep or Path(scratch))
            print(table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
