"""The whole `shoal track` command on two cameras of `zebrafish-tank`, beside decoding alone.

It prints the ratio of their speeds, the IDF1, peak memory, and two cores against one. Decoding is
`ffmpeg -f null` on both files at once. Rendering takes most of a first run, so give `--keep`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

CAMERAS = ("top", "front")
SHOAL = Path(sys.executable).with_name("shoal")
FFMPEG = ["ffmpeg", "-v", "error", "-y"]
WARM_UP = 48  # frames that are tracked first, which compiles the kernels


class Usage(NamedTuple):
    clock: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.clock:.1f} s, {self.cpu:.1f} s of CPU, {self.megabytes:.0f} MB"


def run(*command: object, cores: int = 2) -> Usage:
    allowed, start = sorted(os.sched_getaffinity(0))[:cores], time.perf_counter()
    process = subprocess.Popen(
        map(str, command),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output.decode())
    cpu = usage.ru_utime + usage.ru_stime
    return Usage(time.perf_counter() - start, cpu, usage.ru_maxrss / 1024)


def copied(sequence: Path, folder: Path, frames: int) -> list[object]:
    """`track`'s inputs for the first frames of a sequence, which is repeated as needed."""
    for name in CAMERAS:
        source = ["-stream_loop", -1, "-i", sequence / f"{name}.mp4"]
        run(*FFMPEG, *source, "-c", "copy", "-frames", frames, folder / f"{name}.mp4")
    return [*(f"{name}={folder / name}.mp4" for name in CAMERAS), "--rig", sequence]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep and reuse the videos")
    parser.add_argument("--seed", type=int, default=9101)
    parser.add_argument("--fish", type=int, default=10)
    parser.add_argument("--frames", type=int, default=600)
    parser.add_argument("--longer", type=int, help="also take the memory for so many frames")
    parser.add_argument("--no-one-core", action="store_true")
    parser.add_argument("--shoal", type=Path, default=SHOAL, help="another release's command")
    options, passed_on = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        folder, result = Path(name), Path(name, "result")
        sequence = (options.keep or folder) / f"{options.fish}-{options.seed}-{options.frames}"
        if not sequence.exists():
            scene = ["zebrafish-tank", "--fish", options.fish, "--frames", options.frames]
            run(SHOAL, "generate", *scene, "--seed", options.seed, "--out", sequence)
        track = [options.shoal, "track", "--fish", options.fish, "--out", result, "--overwrite"]
        track += passed_on
        run(*track, *copied(sequence, folder, WARM_UP))
        videos = [part for name in CAMERAS for part in ("-i", sequence / f"{name}.mp4")]
        decode = [*FFMPEG, *videos, "-map", 0, "-map", 1, "-f", "null", "-"]
        before, ours, after = run(*decode), run(*track, sequence), run(*decode)
        decoding = min(before, after)
        evaluate = [SHOAL, "evaluate", sequence, result, "--json"]
        scores = json.loads(subprocess.check_output(evaluate))["3d"]
        chosen = json.loads((result / "run.json").read_text())["detector"]
        print(f"decoding: {decoding}\ntracking: {ours}, with {chosen}")
        print(
            f"{decoding.clock / ours.clock:.2f} of the speed of decoding, "
            f"{decoding.cpu / ours.cpu:.2f} by CPU time; "
            f"IDF1 {scores['IDF1']:.3f}, MOTA {scores['MOTA']:.3f}",
            flush=True,
        )
        if not options.no_one_core:
            one = run(*track, sequence, cores=1)
            print(f"one core: {one}; two are {one.clock / ours.clock:.2f} times as fast")
        if options.longer:
            longer = run(*track, *copied(sequence, folder, options.longer))
            print(f"{options.longer} frames: {longer}")


if __name__ == "__main__":
    main()
