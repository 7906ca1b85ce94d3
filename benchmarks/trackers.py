"""One table of all trackers: on real 3D-ZeF detections, and on simulated pixels.

From pixels each tracker runs its own detector. `real` or `simulated` as an argument runs that half.
Needs SHOAL_DATA.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.association.registry import TRACKERS
from tracking.errors import ShoalWarning
from tracking.metrics.evaluate import evaluate
from tracking.metrics.oracle import oracle
from tracking.pipeline import track
from tracking.sequence import Sequence
from tracking.tables import Tracks

Case = tuple[str, Sequence, int | None, dict[str, Path] | None]
FRAMES, SEED = 300, 2001


def real() -> Iterator[Case]:
    for number, fish in (("01", 2), ("02", 5)):
        folder = Path(os.environ["SHOAL_DATA"]) / f"3d-zef/ZebraFish-{number}"
        for source in ("yolov4", "yolox"):
            files = {
                name: folder / f"det/{source}_cam{name[0].upper()}.csv" for name in ("top", "front")
            }
            yield f"{number} {source}", Sequence.open(folder), fish, files


def simulated() -> Iterator[Case]:
    for fish in (5, 10):
        scene = load_scene("zebrafish-tank", {"fish.count": fish, "frames": FRAMES, "seed": SEED})
        with tempfile.TemporaryDirectory() as folder:
            yield f"pixels, {fish} fish", generate(scene, Path(folder) / "clip"), fish, None
    with tempfile.TemporaryDirectory() as folder:
        scene = load_scene("brackish", {"seed": SEED})
        yield "pixels, brackish", generate(scene, Path(folder) / "clip"), None, None


def cell(truth: Tracks, result: Tracks) -> str:
    """Scores in 3D, or of the boxes if there is one camera."""
    scores = evaluate(truth, result).get("main" if "main" in truth.views else "3d")
    return "{MOTA:.3f} / {IDF1:.3f} / {IDSW:.0f}".format(**scores) if scores else "2D only"


def main(halves: list[str]) -> None:
    warnings.simplefilter("ignore", ShoalWarning)
    table: dict[str, dict[str, str]] = {}
    for half in halves or ("real", "simulated"):
        for title, sequence, fish, detections in {"real": real, "simulated": simulated}[half]():
            truth, column = sequence.truth(), table.setdefault(title, {})
            for name in TRACKERS:
                if name == "stereo-kalman" and len(sequence.cameras) == 1:
                    column[name] = "3D only"
                else:
                    column[name] = cell(
                        truth, track(sequence, fish=fish, tracker=name, detections=detections)
                    )
            column["Oracle"] = cell(truth, oracle(truth))
    print("MOTA / IDF1 / identity switches")
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    main(sys.argv[1:])
