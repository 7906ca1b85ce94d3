"""How `shoal dataset` scales: two workers against one worker that is held to one core."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHOAL = Path(sys.executable).with_name("shoal")
SIZES = [f"--set=cameras.{name}.size=[1352,760]" for name in ("top", "front")]


def seconds(workers: int, sequences: int, frames: int) -> float:
    cores = sorted(os.sched_getaffinity(0))[:workers]
    counts = [f"--workers={workers}", f"--sequences={sequences}", f"--frames={frames}"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [SHOAL, "dataset", "zebrafish-tank", "--out", folder, "--images=jpg", *counts, *SIZES],
            check=True,
            capture_output=True,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        return time.perf_counter() - start


def main() -> None:
    seconds(1, 1, 1)  # compiles the kernels, if they are not cached
    one, two = (seconds(workers, 12, 150) for workers in (1, 2))
    print("12 sequences of 150 frames, two cameras of 1352×760, JPEG; whole commands")
    print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f}× (target 1.7×)")


if __name__ == "__main__":
    main()
