"""Speed and memory of the default tracker from detections, in CPU time of one core.

Long recordings are real detections played forward and backward in turn. The hundred fish are
those of ZebraFish-08, mirrored and shifted in time, with simulated detections. `--hour` adds an
hour of ten fish, which takes some minutes. Needs SHOAL_DATA.
"""

import os
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from synth.stress.detections import simulate_detections
from tracking.association.default import track_default
from tracking.association.observations import Observations
from tracking.errors import ShoalWarning
from tracking.formats.rig import read_rig
from tracking.formats.tracks import read_detections
from tracking.metrics.evaluate import evaluate
from tracking.tables import DETECTION_COLUMNS, Tracks

FPS, FRAMES = 60, 900
BOX = {"left": 0.0, "top": 0.0, "width": 130.0, "height": 60.0}


def recording(number, fish, laps):
    folder = Path(os.environ["SHOAL_DATA"]) / f"3d-zef/ZebraFish-{number}"
    detections = {}
    for name in ("top", "front"):
        table = read_detections(folder / f"det/yolox_cam{name[0].upper()}.csv")[DETECTION_COLUMNS]
        ways = table["frame"], FRAMES + 1 - table["frame"]
        parts = [table.assign(frame=lap * FRAMES + ways[lap % 2]) for lap in range(laps)]
        detections[name] = pd.concat(parts, ignore_index=True)
    return Observations(detections, laps * FRAMES, FPS, read_rig(folder), fish)


def timed(observations):
    start = time.process_time()
    return track_default(observations), time.process_time() - start


def hundred_fish(frames):
    ten = recording("08", 10, 1)
    world, rig, copies = track_default(ten).world, ten.rig, []
    for k in range(10):
        copy = world.assign(frame=world["frame"] - 60 * k, id=world["id"] + 10 * k)
        for bit, axis in enumerate("xyz"):
            if k >> bit & 1:
                copy[axis] = rig.water.high[bit] - copy[axis]
        copies.append(copy[copy["frame"].between(1, frames)])
    world, views = pd.concat(copies).sort_values(["frame", "id"], ignore_index=True), {}
    for name, camera in rig.cameras.items():
        x, y = camera.project(world[["x", "y", "z"]]).T
        views[name] = world[["frame", "id"]].assign(x=x, y=y, **BOX)
    found = simulate_detections(Tracks(views=views), fps=FPS)
    return Tracks(world), Observations(found, frames, FPS, rig, 100)


def main():
    warnings.simplefilter("ignore", ShoalWarning)
    track_default(recording("05", 1, 1))  # compiles
    short, long = (timed(recording("07", 5, laps))[1] for laps in (4, 40))
    print(f"5 fish: {40 * FRAMES / long:,.0f} frames a second (target: 1,000)")
    print(f"ten times the frames: {long / short:.1f} times the time (target: 12)")

    truth, observations = hundred_fish(300)
    result, seconds = timed(observations)
    scores = evaluate(truth, Tracks(result.world))["3d"]
    print(
        f"100 fish: {observations.frames / seconds:.0f} frames a second, "
        f"MOTA {scores['MOTA']:.3f}, IDF1 {scores['IDF1']:.3f}"
    )
    if "--hour" in sys.argv:
        result, seconds = timed(recording("08", 10, 3600 * FPS // FRAMES))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(
            f"an hour of 10 fish: {seconds:.0f} s, {peak:.2f} GB at most (target: 2), "
            f"{len(np.unique(result.world['id']))} tracks, {len(result.world):,} rows"
        )


if __name__ == "__main__":
    main()
