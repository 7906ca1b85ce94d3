"""The errors of lengths, midlines, tail beats, arenas and `shoal measure`, against the truth.

python benchmarks/measures.py tanks plates [--seed N] [--keep DIR]
python benchmarks/measures.py real        needs SHOAL_DATA
"""

import argparse
import os
import tempfile
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import shoal
from synth.behaviour.poses import STEP
from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from tracking.geometry.scale import pixels_per_cm
from tracking.posture.curves import arc_length
from tracking.posture.estimation import lines_of
from tracking.posture.lengths import length_in_one_view
from tracking.posture.spatial_midlines import projected
from tracking.posture.tail_beats import half_beats

TANKS = [
    {"frames": 600},
    {"frames": 300, "fish.length": 2.0},
    {"frames": 300, "fish.length": 5.0},
    {"frames": 300, "fish.species": "guppy"},
    {"frames": 300, "fish.species": "stickleback"},
]
PLATES = [{"frames": 120}] * 2
REAL = {
    "idtrackerai-zebrafish/test_A.avi": {"fish": 8},
    "fasttrack-zebrafish/frames": {"fish": 14, "fps": 25},
    "strangers/larva-close.mp4": {"fish": 1},
}


def run(
    preset: str, settings: dict, seed: int, folder: Path, **options: object
) -> tuple[Path, Path]:
    """A sequence and its result, each made unless it is there."""
    sequence, result = folder / f"{preset}-{seed}", folder / f"{preset}-{seed}-result"
    scene = shoal.load_scene(preset, settings, seed=seed)
    if not sequence.exists():
        shoal.generate(scene, sequence)
    if not result.exists():
        fish = None if "arenas" in options else scene.fish.count
        shoal.track(sequence, result, fish=fish, posture=True, **options)
    return sequence, result


def true_ids(found: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """`frame,id` of the tracks, with the id of the nearest true fish as `true`."""
    pairs = found.merge(truth, on="frame", suffixes=("", "_true"))
    apart = sum((pairs[axis] - pairs[f"{axis}_true"]) ** 2 for axis in "xyz" if axis in found)
    nearest = pairs.loc[apart.groupby([pairs["frame"], pairs["id"]]).idxmin()]
    return nearest[["frame", "id"]].assign(true=nearest["id_true"])


def compare(sequence: Path, result: Path) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """A row for each fish, and per space each midline's mean error in body lengths."""
    truth, found, scene = (
        shoal.read_tracks(sequence),
        shoal.read_tracks(result),
        shoal.load_scene(sequence / "sequence.json"),
    )
    rig, spines = shoal.read_rig(sequence), pd.read_csv(sequence / "truth/spines/3d.csv")
    main = next(iter(rig.cameras))
    ids = (
        true_ids(found.views[main], truth.views[main])
        if found.world is None
        else true_ids(found.world, truth.world)
    )
    spines = lines_of(spines).reshape(scene.frames, -1, 16, 3)
    lengths, errors = np.median(arc_length(spines), axis=0), {}
    for file in (result / "midlines").iterdir():
        table = pd.read_csv(file).merge(ids)
        fish = table.pop("true") - 1
        true, length = spines[table["frame"] - 1, fish], lengths[fish]
        if camera := rig.cameras.get(file.stem):
            true, length = projected(camera, true), length * pixels_per_cm(camera, true[:, 8])
        own = np.linalg.norm(lines_of(table) - true, axis=2).mean(axis=1) / length
        errors[file.stem] = np.r_[own, np.full(len(ids) - len(own), np.nan)]

    fish = pd.read_csv(result / "fish.csv").set_index("id")
    fish["true"] = ids.groupby("id")["true"].agg(lambda each: each.mode()[0])
    fish["true_length"] = lengths[fish["true"] - 1]
    steps = islice(swim(scene, make_individuals(scene)), round(scene.frames / scene.fps / STEP) + 1)
    phases = np.array([poses.phase for poses in steps])
    above = pd.read_csv(result / f"midlines/{main}.csv")
    for number, true in fish["true"].items():
        own = above[above["id"] == number]
        beats = half_beats(own["frame"].to_numpy(), lines_of(own), scene.fps)
        ends = (beats[["start", "frames"]].cumsum(axis=1).to_numpy() - 1) / scene.fps
        cycles = np.interp(ends / STEP, np.arange(len(phases)), phases[:, true - 1])
        fish.loc[number, "gait_frequency"] = np.diff(cycles).sum() / max(np.diff(ends).sum(), 1e-9)
        ideal = half_beats(np.arange(scene.frames), spines[:, true - 1], scene.fps)
        fish.loc[number, "spine_frequency"] = scene.fps / 2 / ideal["frames"].mean()
        fish.loc[number, "spine_amplitude"] = ideal["swing"].median() / 2

    measured = shoal.measure(result)["totals"].set_index("id")
    ideal = shoal.measure(sequence)["totals"].set_index("id")
    heads = truth.world[["x", "y", "z"][: 2 if found.world is None else 3]]
    swum = np.sqrt((heads.groupby(truth.world["id"]).diff() ** 2).sum(axis=1))
    ideal["distance"] = swum.groupby(truth.world["id"]).sum()
    fish = fish.join(measured.drop(columns=["unit", "camera"]))
    return fish.join(ideal.add_prefix("true_"), on="true"), errors


def spread(name: str, errors: pd.Series | np.ndarray, form: str = ".1%") -> None:
    known = pd.Series(errors).replace([np.inf, -np.inf], np.nan).dropna()
    middle, high = known.abs().quantile([0.5, 0.9])
    print(
        f"  {name}: median size {middle:{form}}, 90th percentile {high:{form}}, "
        f"median {known.median():+{form}}; {len(known)} of {len(errors)}"
    )


def report(runs: list[tuple[Path, Path]], in_3d: bool) -> None:
    tables, errors = zip(*(compare(*each) for each in runs), strict=True)
    for (sequence, _), table in zip(runs, tables, strict=True):
        spread(f"length in {sequence.name}", table["length"] / table["true_length"] - 1)
    fish = pd.concat(tables, ignore_index=True)
    spread("length", fish["length"] / fish["true_length"] - 1)
    held = fish["true_length"].between(fish["length_low"], fish["length_high"])
    width = ((fish["length_high"] - fish["length_low"]) / fish["length"]).median()
    print(f"  intervals hold {held.sum()} of {fish['length'].count()}, and are {width:.1%} wide")
    for space in errors[0]:
        spread(f"midlines in {space}", np.concatenate([each[space] for each in errors]))
    for truth in ("gait_frequency", "spine_frequency", "spine_amplitude"):
        spread(f"against {truth}", fish[f"tail_beat_{truth.split('_')[1]}"] / fish[truth] - 1)
    moves = fish["true_distance"] > 0.1 * fish["true_length"]
    spread("distance", (fish["distance"] / fish["true_distance"] - 1)[moves])
    if not moves.all():
        still = (fish["speed"] / fish["true_length"])[~moves]
        print(f"  {len(still)} motionless fish swim at most {still.max():.4f} lengths a second")
    for name in ("depth", "nearest_neighbour", "wall_distance", "polarisation") * in_3d:
        spread(name, fish[name] - fish[f"true_{name}"], ".3f")
    for name in ("rest_seconds", "wall_seconds") * in_3d:
        spread(
            name,
            fish[name] / fish["seen_seconds"] - fish[f"true_{name}"] / fish["true_seen_seconds"],
        )


def real(folder: Path) -> None:
    for name, options in REAL.items():
        result = folder / name.split("/")[0]
        sequence = shoal.Sequence.open(Path(os.environ["SHOAL_DATA"], name))
        if not result.exists():
            shoal.track(sequence, result, posture=True, **options)
        table, fps = pd.read_csv(result / "midlines/main.csv"), sequence.fps or options["fps"]
        halves = table.groupby(["id", table["frame"] > sequence.frames / 2]).indices
        lengths = {
            key: length_in_one_view(
                table["frame"].to_numpy()[rows], lines_of(table)[rows], fps, 1
            ).length
            for key, rows in halves.items()
        }
        first, second = pd.Series(lengths).unstack().to_numpy().T
        apart = second / first - 1
        spread(f"{name}, second half against first (at most {np.nanmax(abs(apart)):.1%})", apart)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["tanks", "plates", "real"])
    parser.add_argument("--seed", type=int, default=2201)
    parser.add_argument("--keep", type=Path, help="A folder in which runs are kept and reused.")
    given = parser.parse_args()
    warnings.simplefilter("ignore", shoal.ShoalWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        if "tanks" in given.parts:
            print("zebrafish-tank")
            tanks = enumerate(TANKS, start=given.seed)
            report([run("zebrafish-tank", each, seed, folder) for seed, each in tanks], in_3d=True)
        if "plates" in given.parts:
            print("well-plate")
            plates = enumerate(PLATES, start=given.seed)
            runs = [
                run("well-plate", each, n, folder, arenas="auto", depth=0.25) for n, each in plates
            ]
            for pair in runs:
                heads = shoal.evaluate(*pair, match="heads", radius_px=10)["main"]["IDF1"]
                print(
                    f"  IDF1 {shoal.evaluate(*pair)['main']['IDF1']:.4f} by boxes, "
                    f"{heads:.4f} by heads"
                )
            report(runs, in_3d=False)
        if "real" in given.parts:
            real(folder)


if __name__ == "__main__":
    main()
