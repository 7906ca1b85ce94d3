"""Time reading, writing and scoring an hour of ten fish at 60 frames a second."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.formats.table_writer import write_table
from tracking.formats.tracks import read_detections
from tracking.metrics.evaluate import evaluate
from tracking.tables import Tracks

FRAMES, FISH = 216_000, 10
AXES = ["x", "y", "z"]


def timed(title, work):
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    print(f"{title:44} {seconds:5.1f} CPU s")
    return seconds


def wandering(rng):
    """Smooth paths in a tank of 15 cm, and a noisy result whose ids change every ten seconds."""
    phases = rng.uniform(0, 7, (FISH, 3)) + np.multiply.outer(
        np.arange(FRAMES), rng.uniform(0.005, 0.02, (FISH, 3))
    )
    truth = pd.DataFrame(7.5 + 7.5 * np.sin(phases).reshape(-1, 3), columns=AXES)
    truth = truth.assign(frame=truth.index // FISH + 1, id=truth.index % FISH + 1)
    result = truth.assign(id=truth["id"] + truth["frame"] // 600 * FISH)
    result[AXES] += rng.normal(0, 0.1, (len(result), 3))
    return truth, result


def main():
    truth, result = wandering(np.random.default_rng(0))
    found = result[["frame"]].assign(x=result["x"] * 180, y=result["y"] * 100, confidence=0.9)
    print(f"{len(truth):,} rows")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "detections.csv")
        timed("write detections", lambda: write_table(path, found))
        ours = timed("read, check and sort them", lambda: read_detections(path))
        bare = timed("pandas.read_csv alone", lambda: pd.read_csv(path))
    print(f"reading takes {ours / bare:.1f} times as long as parsing alone")
    title = f"score 3D tracks with {result['id'].nunique():,} ids"
    timed(title, lambda: evaluate(Tracks(truth), Tracks(result)))
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2:.2f} GB")


if __name__ == "__main__":
    main()
