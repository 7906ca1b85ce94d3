"""Time a sweep of 6 occlusion levels, 3 seeds and 3 trackers on simulated detections.

The target is three minutes on two cores, with the kernels already compiled.
"""

import os
import tempfile
import time
from pathlib import Path

from synth.stress.report import summary_table
from synth.stress.sweep import stress
from tracking.reports.scores import print_table

NEAREST = Path(__file__).parents[1] / "examples" / "nearest_tracker.py"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        trackers = ["default", "zef-naive", f"nearest={NEAREST}:track"]
        print_table(summary_table(stress("zebrafish-tank", folder, trackers=trackers, workers=2)))
        print(f"{time.perf_counter() - start:.0f} s, {sum(os.times()[:4]):.0f} CPU s")
