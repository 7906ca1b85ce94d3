"""Peak memory of `shoal generate`: ten times the frames, and a crowd. Takes several minutes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = ((10, 600), (10, 6000), (1000, 10))  # fish, frames


def peak_megabytes(fish: int, frames: int) -> float:
    """The most that the command held in memory while writing H.264 at 2704×1520."""
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("shoal"), "generate", "zebrafish-tank"]
        command += ["--fish", str(fish), "--frames", str(frames), "--out", Path(folder) / "clip"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"shoal generate failed with {fish} fish and {frames} frames")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    for case in CASES:
        print(f"{case[0]} fish, {case[1]} frames: {peak_megabytes(*case):.0f} MB", flush=True)
