"""`shoal twin` on rendered clips whose truth is withheld, and on real clips.

Usage: python benchmarks/twin.py rendered FOLDER [--seed N] [CLIP ...]
       SHOAL_DATA=... python benchmarks/twin.py real FOLDER [--train] [CLIP ...]

`rendered` compares the truth of each clip with that of its twin: the median diagonal of the boxes,
speed of the heads and contrast, and the occlusion level. It does so for the scene as written and
for another seed, and sets the forecast beside the measured IDF1. The twin gets only the video,
except for `two-cameras`, which also gives it the rig. Seeds 1 and 2 served development.

`real` gives the forecast, and with --train the AP50 of the general and of the new detector, on
single pictures. Whatever is in FOLDER already is used again.
"""

import argparse
import json
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.twin.twin import twin
from tracking.formats.footage import open_footage
from tracking.formats.tracks import read_tracks
from tracking.metrics.detection import average_precision
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track
from tracking.tables import Tracks

_TANK = {"fps": 30, "frames": 240, "cameras.top.size": [900, 506], "cameras.front.size": [900, 506]}
_SHALLOW = {"frames": 240, "cameras.main.size": [696, 562], "sensor.blur": 0.8}
_SEA = {"cameras.main.size": [800, 450], "sensor.blur": 0.7}
_MURKY = {"water.attenuation": [2.4, 2.1, 2.2], "water.particles": 0.5, "fish.count": 30}
_GOLDFISH = {"fish.species": "goldfish", "fish.length": 6, "fish.count": 4, "tank.gravel": 0.5}
RENDERED = {
    "shallow": ("shallow-top", _SHALLOW),
    "front": ("zebrafish-tank", _TANK | {"cameras.top": None, "fish.count": 6}),
    "brackish": ("brackish", _SEA),
    "bowl": ("backlit-bowl", {"frames": 240, "cameras.right": None}),
    "goldfish": ("zebrafish-tank", _TANK | _GOLDFISH | {"cameras.top": None}),
    "crowded": ("shallow-top", _SHALLOW | {"fish.count": 24, "behaviour.spacing": 0.6}),
    "top": ("zebrafish-tank", _TANK | {"cameras.front": None, "fish.count": 12}),
    "murky": ("brackish", _SEA | _MURKY),
    "slab": ("side-slab", {"frames": 240, "cameras.side.size": [720, 540], "fish.count": 5}),
    "two-cameras": ("zebrafish-tank", _TANK | {"frames": 180, "fish.count": 4}),
}
REAL = {
    "bream": "strangers/bream-clip/images",
    "school": "limfjord-turbid/fish_test1.mp4",
    "trevally": "strangers/trevally-clip/images",
    "fasttrack": "fasttrack-zebrafish/frames",
}


def true_figures(folder: Path) -> np.ndarray:
    """Length, speed, contrast and occlusion level, averaged over the cameras."""
    about = json.loads((folder / "sequence.json").read_text())
    figures = []
    for camera in about["cameras"]:
        rows = pd.read_csv(folder / "truth" / f"{camera}.csv").sort_values(["id", "frame"])
        steps = rows.groupby("id")[["frame", "x", "y"]].diff().query("frame == 1")
        length, speed = np.hypot(rows["width"], rows["height"]), np.hypot(steps["x"], steps["y"])
        medians = length.median(), speed.median() * about["fps"], rows["contrast"].median()
        figures.append((*medians, rows["occluded"].mean()))
    return np.mean(figures, axis=0)


def tracks_of(clip: Path, out: Path, about: dict, frames: int) -> Tracks:
    """What `shoal track` gives, which the twin has already if it looked at the whole clip."""
    return read_tracks(out / "tracks") if about["measured_frames"] == [1, frames] else track(clip)


def forecast_text(about: dict, scores: dict, seconds: float) -> str:
    (low, usual, high), rates = (about["forecast"][key] for key in ("IDF1", "switches_per_minute"))
    inside = "inside" if low <= round(scores["IDF1"], 3) <= high else "OUTSIDE"
    return (
        f"IDF1 {scores['IDF1']:.3f} {inside} {low:.2f} to {high:.2f} ({usual:.2f}); switches "
        f"{60 * scores['IDSW'] / seconds:.0f} a minute, forecast {rates[0]:.0f} to {rates[2]:.0f}"
    )


def rendered(name: str, folder: Path, seed: int) -> None:
    preset, overrides = RENDERED[name]
    scene = load_scene(preset, overrides, seed=1000 * seed + list(RENDERED).index(name))
    source, out = folder / f"{name}-{seed}", folder / f"{name}-{seed}-twin"
    if not source.exists():
        generate(scene, source)
    camera, *others = scene.cameras
    clip, start = source if others else source / f"{camera}.mp4", time.process_time()
    about = twin(clip, out)
    seconds, wanted, errors = time.process_time() - start, true_figures(source), []
    for label, drawn in (("as written", None), ("seed 99", 99)):
        if not (made := folder / f"{out.name}-{drawn}").exists():
            generate(load_scene(out / "scene.toml", seed=drawn), made, images="none")
        got = true_figures(made)
        ratios = " ".join(f"{each:+.0%}" for each in got[:3] / wanted[:3] - 1)
        errors.append(f"{label} {ratios} {got[3] - wanted[3]:+.3f}")
    truth = read_tracks(source)
    truth = truth if others else Tracks(views={"main": truth.views[camera]})
    scores = evaluate(truth, tracks_of(clip, out, about, scene.frames))["3d" if others else "main"]
    print(
        f"{name}: {'/'.join(about['detectors'].values())}, {seconds:.0f} CPU s",
        f"occlusion {wanted[3]:.2f}",
        *errors,
        forecast_text(about, scores, scene.frames / scene.fps),
        sep="; ",
        flush=True,
    )


def real_truth(name: str, clip: Path) -> pd.DataFrame:
    from real_detection import LABELS
    from strangers_video import labelled

    return pd.read_csv(LABELS) if name == "school" else labelled(clip)


def real_ap50(name: str, clip: Path, head: Path, folder: Path, every: int) -> float:
    from strangers import CachedBackbone

    from tracking.detection.general.head_file import read_head
    from tracking.detection.general.model import GeneralModel
    from tracking.detection_pipeline import LOWEST_KEPT

    model = GeneralModel(read_head(head), CachedBackbone(folder / "tokens"))
    truth, footage = real_truth(name, clip), open_footage(clip)
    frames = truth["frame"].unique() if name == "school" else range(1, footage.count + 1, every)
    found = [model.find(image, LOWEST_KEPT).assign(frame=n) for n, image in footage.pick(frames)]
    truth = truth[truth["frame"].isin(frames)]
    return float(average_precision(truth, pd.concat(found, ignore_index=True))[0])


def real(name: str, folder: Path, train: bool, every: int) -> None:
    clip, out, start = (
        Path(os.environ["SHOAL_DATA"]) / REAL[name],
        folder / name,
        time.process_time(),
    )
    about = twin(clip, out, train=train)
    print(f"{name}: {time.process_time() - start:.0f} CPU s, {about['forecast']}", flush=True)
    frames = open_footage(clip).count
    if name == "bream":
        truth = Tracks(views={"main": real_truth(name, clip)})
        scores = evaluate(truth, tracks_of(clip, out, about, frames), match="boxes")["main"]
        print(forecast_text(about, scores, frames / 30))
    if name == "fasttrack":
        from pixel_tracking import fasttrack_recall

        view = tracks_of(clip, out, about, frames).views["main"]
        print(f"identity recall against FastTrack's tracks {fasttrack_recall(view):.3f}")
    if train and name in ("bream", "school"):
        from tracking.detection.general.loading import HEAD_FILE, SHIPPED_HEAD

        print(about["training"], flush=True)
        for label, head in (("new", out / "model" / HEAD_FILE), ("general", SHIPPED_HEAD)):
            print(f"AP50, {label}: {real_ap50(name, clip, head, folder, every):.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["rendered", "real"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("clips", nargs="*")
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--train", action="store_true")
    parser.add_argument(
        "--every", type=int, default=1, help="Score every Nth picture of the bream."
    )
    arguments = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")
    for each in arguments.clips or (RENDERED if arguments.kind == "rendered" else REAL):
        if arguments.kind == "rendered":
            rendered(each, arguments.folder, arguments.seed)
        else:
            real(each, arguments.folder, arguments.train, arguments.every)
