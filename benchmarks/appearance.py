"""What appearance adds to the default tracker on the real clips in SHOAL_DATA.

    python benchmarks/appearance.py

The same detections with and without descriptors are scored against FastTrack's own tracks. On a
clip with no labels, the two halves of each fish's track are matched by appearance alone.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.association.appearance.model import learn_appearance
from tracking.detections import APPEARANCE_COLUMNS
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import detect, track
from tracking.sequence import Sequence
from tracking.tables import Tracks

PIECE = 60  # frames


def compare(sequence: Sequence, truth: Tracks, fish: int, space: str) -> dict[str, float]:
    """Switches and IDF1 by motion alone and with appearance."""
    found = detect(sequence, fish=fish)
    bare = {name: table.drop(columns=APPEARANCE_COLUMNS) for name, table in found.items()}
    row = {}
    for label, detections in (("motion", bare), ("appearance", found)):
        scores = evaluate(truth, track(sequence, fish=fish, detections=detections))[space]
        row |= {f"{key} {label}": scores[key] for key in ("IDSW", "IDF1", "MOTA")}
    return row


def fasttrack(data: Path) -> dict[str, float]:
    rows = pd.read_csv(data / "fasttrack-zebrafish" / "tracking.txt", sep="\t")
    theirs = {"frame": rows.imageNumber + 1, "id": rows.id + 1, "x": rows.xHead, "y": rows.yHead}
    table = pd.DataFrame(theirs).assign(left=np.nan, top=np.nan, width=np.nan, height=np.nan)
    sequence = Sequence.open(data / "fasttrack-zebrafish" / "frames")
    return compare(sequence, Tracks(views={"main": table}), 14, "main")


def halves_matched(path: Path, fish: int) -> float:
    """Share of fish, tracked by motion alone, whose second half looks most like their first."""
    sequence = Sequence.open(path)
    found = detect(sequence, fish=fish)["main"]
    tracks = track(sequence, fish=fish, detections={"main": found.drop(columns=APPEARANCE_COLUMNS)})
    rows = found.merge(tracks.views["main"][["frame", "id", "x", "y"]], on=["frame", "x", "y"])
    pieces = rows["frame"].max() // PIECE + 1
    rows["tracklet"] = (rows["id"] - 1) * pieces + rows["frame"] // PIECE
    who, when = np.divmod(np.arange(fish * pieces), pieces)
    halves = learn_appearance({"main": rows}, len(who)).joined(who + fish * (when >= pieces / 2))
    ratios = halves.log_ratio(np.arange(fish)[:, None], fish + np.arange(fish))
    return float(np.mean(ratios.argmax(axis=1) == np.arange(fish)))


if __name__ == "__main__":
    data = Path(os.environ["SHOAL_DATA"])
    print("FastTrack:", {key: round(value, 3) for key, value in fasttrack(data).items()})
    share = halves_matched(data / "idtrackerai-zebrafish" / "test_A.avi", 8)
    print(f"test_A: {share:.2f} of the fish are recognised across halves (chance 0.12)")
