"""Identities that are learnt from the footage, and how well their probabilities are calibrated.

Usage: python benchmarks/identities.py PART [--seeds N ...] [--frames N] [--keep FOLDER]

`shallow`, `alike` and `tank` render 10 fish and track them, at minutes a seed; `--keep` saves the
footage and detections for the next run. `--prior` fits the odds of a swap to them instead. `real`
needs SHOAL_DATA: it cuts two clips in half, and matches the fish across a gap of a second.
"""

import argparse
import os
import tempfile
import time
import warnings
from itertools import islice
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment, minimize

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking import pipeline
from tracking.errors import ShoalWarning
from tracking.formats.images import write_image
from tracking.identities.assignment import assign_stretches
from tracking.identities.crossings import Motion
from tracking.identities.groups import usual_length
from tracking.identities.identify import identify
from tracking.metrics.evaluate import clear_matches, track_scores
from tracking.metrics.spaces import Space, shared_spaces
from tracking.sequence import Sequence
from tracking.tables import Tracks

SCENES = {
    "shallow": ("shallow-top", 6000, {}),
    "alike": ("shallow-top", 3000, {"fish.variation": 0}),
    "tank": ("zebrafish-tank", 3600, {}),
}
SEEDS = [2101, 2102, 2103, 2104, 2105]
"""Used for nothing else."""
CLIPS = {"idtrackerai-zebrafish/test_A.avi": 8, "fasttrack-zebrafish/frames": 14}
NEAR_SECONDS = 0.5  # between a switch and a doubtful crossing that shows it
BINS = [0, 0.5, 0.9, 0.99, 1]


def tracked(part: str, seed: int, frames: int | None, keep: Path) -> dict:
    """Render and track, and note what the learning of identities was given and what it cost."""
    preset, usual, changes = SCENES[part]
    folder = keep / f"{part}-{seed}-{frames or usual}"
    if not (folder / "clip").exists():
        changes = {"fish.count": 10, "frames": frames or usual, **changes}
        generate(load_scene(preset, changes, seed=seed), folder / "clip")
    run: dict = {"sequence": Sequence.open(folder / "clip")}

    def timed(tracks: Tracks, *arguments):
        start = time.process_time()
        found = identify(tracks, *arguments)
        run.update(before=tracks, learnt=found[1], added=time.process_time() - start)
        return found

    saved = {file.stem: file for file in (folder / "result" / "detections").glob("*.csv")}
    out, start = None if saved else folder / "result", time.process_time()
    with mock.patch.object(pipeline, "identify", timed):
        run["after"] = pipeline.track(run["sequence"], out, fish=10, detections=saved)
    run["rest"] = np.nan if saved else time.process_time() - start - run["added"]
    return run


def space_of(truth: Tracks, tracks: Tracks) -> Space:
    return next(iter(shared_spaces(truth, tracks).values()))


def true_fish(space: Space) -> np.ndarray:
    """For each row of the result, the id of the fish that it lies on, or 0."""
    matches, fish = clear_matches(space).query("row >= 0"), np.zeros(len(space.result), int)
    fish[matches["row"].astype(int)] = matches["id"]
    return fish


def best_pairing(one: np.ndarray, other: np.ndarray) -> dict:
    counts = pd.crosstab(np.asarray(one), np.asarray(other))
    rows, columns = linear_sum_assignment(counts, maximize=True)
    return dict(zip(counts.index[rows], counts.columns[columns], strict=True))


def switches(space: Space, doubtful: list[dict], fps: float) -> pd.DataFrame:
    """Each switch, how long its new id `lasts`, s, and whether a doubtful crossing shows it."""
    matches = clear_matches(space).query("row >= 0").sort_values(["id", "frame"])
    by_run = matches.groupby(["id", matches["switch"].cumsum()])["frame"]
    found, near = matches.assign(lasts=by_run.transform("size") / fps), NEAR_SECONDS * fps
    found = found[found["switch"]]
    listed = [
        any(
            m["first_frame"] - near <= frame <= m["frame"] + near and new in m["ids"]
            for m in doubtful
        )
        for frame, new in zip(found["frame"], found["partner"], strict=True)
    ]
    return found.assign(listed=np.array(listed, bool))


def calibration(space: Space, stretches: pd.DataFrame) -> pd.DataFrame:
    """For the rows that lie on a fish, their stretch's `probability` and whether it is `right`."""
    rows = space.result.assign(fish=true_fish(space)).query("fish > 0")
    rows["right"] = rows["id"].map(best_pairing(rows["id"], rows["fish"])) == rows["fish"]
    stretches = stretches.sort_values("first_frame")
    return pd.merge_asof(rows, stretches, left_on="frame", right_on="first_frame", by="id")


def simulated(part: str, seeds: list[int], frames: int | None, keep: Path) -> None:
    rows = []
    for seed in seeds:
        run = tracked(part, seed, frames, keep)
        truth, notes = run["sequence"].truth(), run["after"].notes
        before, after = (space_of(truth, run[name]) for name in ("before", "after"))
        scores, left = (
            track_scores("", after),
            switches(after, notes["doubtful"], run["sequence"].fps),
        )
        print(
            f"{part} {seed}: IDF1 {track_scores('', before)['IDF1']:.4f} before and "
            f"{scores['IDF1']:.4f} after, estimated {notes['identities']['accuracy']:.4f}, at best "
            f"{scores['recall']:.4f}; {left['listed'].sum()} of {len(left)} switches are among "
            f"{len(notes['doubtful'])} doubtful crossings; {run['added']:.1f} CPU s added to "
            f"{run['rest']:.1f}. {notes['identities']['summary']}",
            flush=True,
        )
        rows.append(calibration(after, run["learnt"].stretches)[["probability", "right"]])
    table = pd.concat(rows)
    by_bin = table.groupby(pd.cut(table["probability"], BINS, include_lowest=True), observed=True)
    print(by_bin.mean().assign(rows=by_bin.size()).round(4).to_string())


def prior(part: str, seeds: list[int], frames: int | None, keep: Path) -> None:
    """Logistic regression of the tracker's true swaps, and the share of rows that are on a fish."""
    terms, swapped, placed = [], [], []
    for seed in seeds:
        run = tracked(part, seed, frames, keep)
        sequence, space = run["sequence"], space_of(run["sequence"].truth(), run["before"])
        table, fish = space.result, true_fish(space)
        length = usual_length(table, run["before"], sequence.rig, {})
        motion = Motion(table, length, sequence.fps)
        crossings, frame = motion.crossings(), table["frame"].to_numpy()
        counts = np.zeros((len(crossings.track), 11))
        np.add.at(counts, (crossings.stretch_of(frame, table["id"].to_numpy()), fish), 2)
        swapped.append(crossings.swapped(assign_stretches(crossings, counts[:, 1:])))
        at = np.searchsorted(np.unique(frame), crossings.frame)[:, None]
        terms += [motion.terms(*pair, k) for pair, k in zip(crossings.pair, at, strict=True)]
        placed.append(table.assign(placed=fish > 0))
    values, sign = np.insert(np.vstack(terms), 0, 1, axis=1), 2 * np.hstack(swapped) - 1
    fit = minimize(lambda weights: np.logaddexp(0, sign * (values @ weights)).sum(), np.zeros(4))
    print(f"{(sign > 0).sum()} swaps at {len(sign)} crossings; weights {fit.x.round(2)}")
    print(pd.concat(placed).groupby("source")["placed"].agg(["mean", "size"]).round(3))


def real(keep: Path) -> None:
    for name, fish in CLIPS.items():
        whole = Sequence.open(Path(os.environ["SHOAL_DATA"], name))
        footage, fps, folder = whole.footage["main"], whole.fps or 30, keep / name.split("/")[0]
        options = {"fish": fish, "fps": fps, "overwrite": True}
        uncut = pipeline.track(whole, **options).views["main"]
        length, pairings = (footage.count - round(fps)) // 2, []
        for half, start in (("first", 0), ("second", footage.count - length)):
            (folder / half).mkdir(parents=True, exist_ok=True)
            for number, picture in enumerate(
                islice(footage.frames(True), start, start + length), 1
            ):
                write_image(folder / half / f"{number:04}.bmp", picture)
            earlier = folder / "first-result" if start else None
            tracks = pipeline.track(
                folder / half, folder / f"{half}-result", identities=earlier, **options
            )
            view = tracks.views["main"]
            pairs = view.assign(frame=view["frame"] + start).merge(uncut, on="frame")
            pairs = pairs[np.hypot(pairs["x_x"] - pairs["x_y"], pairs["y_x"] - pairs["y_y"]) < 5]
            pairings.append(best_pairing(pairs["id_x"], pairs["id_y"]))
        same = sum(pairings[0].get(number) == own for number, own in pairings[1].items())
        least = min(tracks.notes["identities"]["agreement"].values())
        print(f"{name}: {same} of {fish} agree with the uncut run; least agreement {least}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*SCENES, "real"])
    parser.add_argument("--prior", action="store_true")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--frames", type=int)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    warnings.simplefilter("ignore", ShoalWarning)
    with tempfile.TemporaryDirectory() as scratch:
        keep = given.keep or Path(scratch)
        if given.part == "real":
            real(keep)
        else:
            (prior if given.prior else simulated)(given.part, given.seeds, given.frames, keep)


if __name__ == "__main__":
    main()
