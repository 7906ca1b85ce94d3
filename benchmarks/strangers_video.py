"""Tracking of other people's clips with no options: the detector chosen, the tracks and the time.

Usage: SHOAL_DATA=... python benchmarks/strangers_video.py [--detector NAME] [CLIP ...]

Only the near trevally are labelled, so that clip has a recall alone. The zebrafish of `side` have
no labels; a row counts as a mirror image if its box's centre is under a line that was drawn by eye
between the fish and the floor's images of them, or outside the side walls.
"""

import argparse
import json
import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pixel_tracking import fasttrack_recall
from real_detection import CLIPS as EARLIER
from real_detection import scores as detection_figures

from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track
from tracking.tables import BOX_COLUMNS, Tracks

CLIPS = {
    "bream": "strangers/bream-clip/images",
    "trevally": "strangers/trevally-clip/images",
    "side": "strangers/zebrafish-side.mp4",
    "phone": "strangers/zebrafish-phone.mp4",
    "larva": "strangers/larva-close.mp4",
    **EARLIER,
}
FLOOR, WALLS = ((80, 441.0), (320, 446.0)), (50, 358)  # px in `side`


def labelled(folder: Path) -> pd.DataFrame:
    """A clip's boxes. Their ids are only right where there is one fish."""
    coco = json.loads((folder.parent / "coco.json").read_text())
    frames = {image["id"]: int(Path(image["file_name"]).stem) for image in coco["images"]}
    truth = pd.DataFrame([each["bbox"] for each in coco["annotations"]], columns=BOX_COLUMNS)
    truth[["left", "top"]] -= 0.5
    truth["frame"] = [frames[each["image_id"]] for each in coco["annotations"]]
    return truth.assign(id=truth.groupby("frame").cumcount() + 1, x=truth["left"], y=truth["top"])


def figures(clip: str, path: Path, view: pd.DataFrame, out: Path, frames: int) -> dict[str, float]:
    if clip in ("bream", "trevally"):
        truth, found = (Tracks(views={"main": each}) for each in (labelled(path), view))
        name = "IDF1" if clip == "bream" else "recall"
        return {name: evaluate(truth, found, match="boxes")["main"][name]}
    if clip == "side":
        x, y = view["left"] + view["width"] / 2, view["top"] + view["height"] / 2
        under = y > np.polyval(np.polyfit(*np.transpose(FLOOR), 1), x)
        return {"rows on mirror images": (under | ~x.between(*WALLS)).sum()}
    if clip not in EARLIER:
        return {}
    found = pd.read_csv(out / "detections" / "main.csv")
    own = {"identity recall": fasttrack_recall(view)} if clip == "fasttrack" else {}
    return own | detection_figures(clip, found, range(1, frames + 1))


def measure(clip: str, detector: str) -> None:
    path = Path(os.environ["SHOAL_DATA"]) / CLIPS[clip]
    with tempfile.TemporaryDirectory() as folder:
        out, start = Path(folder) / "result", time.process_time()
        view = track(path, out, detector=detector).views["main"]
        seconds, run = time.process_time() - start, json.loads((out / "run.json").read_text())
        own = figures(clip, path, view, out, run["frames"])
    print(
        f"{clip}: {run['detector']['main']}, {seconds:.0f} CPU s, {view['id'].nunique()} tracks, "
        f"{len(view)} rows in {run['frames']} frames",
        *(f"{name} {value:.3g}" for name, value in own.items()),
        *(problem["code"] for problem in run["problems"]),
        sep=", ",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", default=list(CLIPS))
    parser.add_argument("--detector", default="auto")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.clips:
        measure(name, arguments.detector)
