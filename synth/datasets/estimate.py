"""What a dataset will cost, from a trial of a few frames."""

import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.bodies.individuals import make_individuals
from synth.datasets.generate import write_frames
from synth.render.frame import Frame
from synth.render.stream import render_frames, render_individuals
from synth.scene.cameras import build_rig
from synth.scene.loading import with_overrides
from synth.scene.scene import Scene

_TRIAL_FRAMES = 8


@dataclass(frozen=True)
class Cost:
    """Seconds on one core and bytes on disk, for the mean sequence."""

    seconds: float
    size: float

    def describe(self, sequences: int, workers: int | None, free: int) -> str:
        """One sentence for the user. `workers` is None where their number is not known."""
        seconds = self.seconds * -(-sequences // (workers or 1))
        pace = f"with {workers} worker{'s' * (workers > 1)}" if workers else "of one core's time"
        return (
            f"Estimate for {sequences:,} sequence{'s' * (sequences > 1)}: about "
            f"{_duration(seconds)} {pace}, and {describe_size(self.size * sequences)} of disk "
            f"({describe_size(free)} free)."
        )


def estimate(sample: list[Scene], scratch: Path, *, images: str, maps: tuple[str, ...]) -> Cost:
    """Try the first scene of `sample` in `scratch`, and scale to the others by their pixels.

    The trial also compiles the kernels once, before the workers would each do so.
    """
    count = min(sample[0].frames, _TRIAL_FRAMES)
    unsteered = {"behaviour.occlusion": None, "behaviour.occlusion_length": None}
    trial = with_overrides(sample[0], {"frames": count} | unsteered)
    cast, times = make_individuals(trial), []

    def timed() -> Iterator[Frame]:
        for frame in render_individuals(trial, cast, images=images != "none", maps=maps, threads=1):
            yield frame
            times.append(time.process_time())

    folder = scratch / "trial"
    folder.mkdir()
    write_frames(trial, cast, timed(), folder, images=images, maps=maps, overlap=False)
    each = float(np.median(np.diff(times))) if count > 1 else 0.0  # the first frames cost more
    sizes = {file: file.stat().st_size for file in folder.rglob("*") if file.is_file()}
    fixed = sum(size for file, size in sizes.items() if file.suffix == ".json")
    shutil.rmtree(folder)

    started = time.process_time()  # now that all is compiled, the cost of starting a sequence
    next(render_frames(trial, images=images != "none", maps=maps, threads=1))
    start = time.process_time() - started
    scales = [_pixels(scene) / _pixels(trial) if images != "none" else 1.0 for scene in sample]
    frames = sum(scale * scene.frames for scale, scene in zip(scales, sample, strict=True))
    return Cost(
        (start * sum(scales) + each * frames) / len(sample),
        fixed + (sum(sizes.values()) - fixed) / count * frames / len(sample),
    )


def describe_size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def _pixels(scene: Scene) -> int:
    return sum(c.lens.width * c.lens.height for c in build_rig(scene).cameras.values())


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"
