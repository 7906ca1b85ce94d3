"""How `shoal dataset` scales: two workers against one worker that is held to one core."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHOAL = Path(sys.executable).with_name("shoal")
SIZES = [f"--set=cameras.{name}.size=[1352,760]" for name in ("top", "front")]


def seconds(workers: int, sequences: int, frames: int) -> tuple[float, float]:
    """Of the whole command, and for each sequence once every worker has finished one."""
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
        whole = time.perf_counter() - start
        ends = sorted(path.stat().st_mtime for path in Path(folder).glob("*/*/sequence.json"))
        return whole, (ends[-1] - ends[workers - 1]) / (sequences - workers)


def main() -> None:
    seconds(1, 2, 1)  # compiles the kernels, if they are not cached
    one, two = (seconds(workers, 14, 150) for workers in (1, 2))
    print("14 sequences of 150 frames, two cameras of 1352×760, JPEG (target 1.7×)")
    for name, alone, both in zip(("whole command", "each sequence"), one, two, strict=True):
        print(f"{name}: {alone:.1f} s on one worker, {both:.1f} s on two: {alone / both:.2f}×")


if __name__ == "__main__":
    main()
