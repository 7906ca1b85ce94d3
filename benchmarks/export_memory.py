"""Peak memory and speed of `shoal export` on one long sequence, which is the worst case.

Usage: export_memory.py [FRAMES [FORMAT...]]. The sequence repeats a few small rendered frames.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import cycle
from pathlib import Path

SHOAL = Path(sys.executable).with_name("shoal")
FORMATS = ("mot", "3d-zef", "coco", "yolo", "yolo-seg", "yolo-pose", "dlc", "reid")
SMALL = {"fish.count": 3, "cameras.top.size": [192, 108], "cameras.front.size": [192, 108]}


def write_long_sequence(folder: Path, frames: int) -> None:
    from synth.bodies.individuals import make_individuals
    from synth.datasets.generate import write_frames
    from synth.render.stream import render_frames
    from synth.scene.loading import load_scene

    few = list(render_frames(load_scene("zebrafish-tank", SMALL | {"frames": 20})))
    many = (replace(frame, number=n) for n, frame in zip(range(1, frames + 1), cycle(few)))
    scene = load_scene("zebrafish-tank", SMALL | {"frames": frames})
    folder.mkdir()
    write_frames(scene, make_individuals(scene), many, folder, images="jpg", maps=(), overlap=False)


def run(*command: object) -> tuple[float, float]:
    """The peak memory in MB and the processor seconds of a command."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {command}")
    return usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def main(frames: int, formats: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (frames // 10, frames):
            # Elsewhere, since a child's peak starts from the size of its parent.
            run(sys.executable, __file__, "--write", folder / str(count), count)
        print(f"peak MB at {2 * (frames // 10):,} and {2 * frames:,} images (target: under 1,000)")
        for format in formats:
            peaks = []
            for count in (frames // 10, frames):
                out = folder / "out"
                peak, cpu = run(
                    SHOAL, "export", folder / str(count), "--format", format, "--out", out
                )
                peaks.append(peak)
                shutil.rmtree(out)
            print(f"{format:10} {peaks[0]:5.0f} {peaks[1]:5.0f}   {cpu:.0f} processor seconds")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_long_sequence(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 3000, sys.argv[2:] or list(FORMATS))
