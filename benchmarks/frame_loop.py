"""The frame loop's speed, as ratios within one run. The first four parts take two minutes or so.

    python benchmarks/frame_loop.py [--older CHECKOUT] [tank cores scenes worlds profile compile]

`tank` compares rendering with pyrender (the `view` extra and OSMesa), and `generate --images jpg`
with JPEG encoding alone. `cores` compares two cores with one, on Linux. `scenes`, `worlds` and
`compile` compare with an older checkout. Each ratio is given by the clock, which needs two idle
cores, and by CPU time. Kernels are compiled before anything but `compile` is timed.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from subprocess import PIPE, Popen
from unittest.mock import patch

import numpy as np
from render import pyrender_frames, scene_of

from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from tracking.formats.images import write_image

HERE = Path(__file__).resolve().parent.parent
Cost = tuple[float, float]
"""Milliseconds for one camera frame: by the clock, and of CPU time."""
WORLDS = range(6, 12)  # seeds
_RIPPLES: dict[str, object] = {"water.ripple_height": 0.01}
STAGES = {
    "Swimming and posing": [
        "synth.render.timeline.Timeline.clip",
        "synth.render.subjects.Cast.subjects",
    ],
    "Projecting and lighting": ["synth.render.compositing.batch_of"],
    "Tracing and painting": ["synth.render.frame_buffer.FrameBuffer.draw"],
    "Shadows and noise": [f"synth.render.camera_frame.{n}" for n in ("_light_floor", "read_out")],
    "Labels": [f"synth.render.camera_frame.{n}" for n in ("labels_of", "with_faint_marked")],
    "Truth files": ["synth.datasets.truth.TruthWriter.write"],
    "JPEG": ["synth.datasets.pictures.PictureWriter.write"],
    "Empty scene, once": ["synth.render.prepared_scene.PreparedScene._trace"],
}


def timed(work: Callable[[], int]) -> Cost:
    """`work` returns its number of camera frames."""
    clock, cpu = time.perf_counter(), time.process_time()
    count = work() / 1000
    return (time.perf_counter() - clock) / count, (time.process_time() - cpu) / count


def rendering(scene: Scene, stride: int = 1) -> Cost:
    """With labels, once the empty scene has been traced."""
    frames = render_frames(scene, stride=stride)
    list(islice(frames, 3))
    return timed(lambda: sum(len(frame.views) for frame in frames))


def generating(frames: int) -> Cost:
    """The whole call, with the bodies, the empty scene and all files."""
    with tempfile.TemporaryDirectory() as name:
        generate(scene_of("zebrafish-tank", 1), Path(name, "warm"), images="jpg")
        scene, out = scene_of("zebrafish-tank", frames), Path(name, "timed")
        return timed(lambda: frames * len(generate(scene, out, images="jpg").cameras))


def encoding(count: int = 240) -> Cost:
    """Finished pictures to JPEG files, on two threads."""
    scene = scene_of("zebrafish-tank", 4)
    pictures = [view.image for frame in render_frames(scene) for view in frame.views.values()]
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:

        def write(n: int) -> None:
            write_image(Path(name, f"{n}.jpg"), pictures[n % len(pictures)], scene.sensor.quality)

        return timed(lambda: len(list(pool.map(write, range(count)))))


def rasterising() -> Cost:
    frames = pyrender_frames(scene_of("zebrafish-tank", 12))
    next(frames)
    return timed(lambda: sum(frames))


def world(seed: int, frames: int) -> Cost:
    """A sequence of `random-world`, with its habitat and bodies, on one thread."""
    recipe = load_recipe("random-world", {"frames": frames})
    return timed(lambda: sum(1 for _ in render_frames(recipe.draw(seed), threads=1)))


def first_run() -> Cost:
    with tempfile.TemporaryDirectory() as name:
        scene = scene_of("zebrafish-tank", 1)
        return timed(lambda: len([generate(scene, Path(name, "out"), images="jpg")]))


MEASURES: dict[str, Callable[..., Cost]] = {
    "rendering with labels": lambda: rendering(scene_of("zebrafish-tank", 600), stride=3),
    "pyrender": rasterising,
    "generate --images jpg": lambda: generating(600),
    "JPEG alone": encoding,
    "brackish, 50 fish": lambda: rendering(scene_of("brackish", 150), stride=6),
    "the same, moving camera": lambda: rendering(
        scene_of("brackish", 20, {"cameras.main.sway": 2})
    ),
    "tank with ripples": lambda: rendering(scene_of("zebrafish-tank", 15, _RIPPLES)),
    "random-world, 1 frame each": lambda seed: world(seed, 1),
    "random-world, 30 frames each": lambda seed: world(seed, 30),
    "first run": first_run,
}


@contextmanager
def measuring(checkout: Path, cores: int = 2, **settings: str) -> Iterator[Callable[..., Cost]]:
    """A function that runs one of `MEASURES` on a checkout's code, in a process of its own."""
    command = [sys.executable, __file__, "--serve", str(cores)]
    environment = os.environ | {"PYTHONPATH": str(checkout)} | settings
    with Popen(command, stdin=PIPE, stdout=PIPE, env=environment, text=True) as process:

        def measure(*request: object) -> Cost:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def row(name: str, ours: Cost, other: str, theirs: Cost) -> None:
    clock, cpu = (b / a for a, b in zip(ours, theirs, strict=True))
    new, old = (f"{cost[0]:.1f}, {cost[1]:.1f}" for cost in (ours, theirs))
    print(f"| {name} | {new} | {other} | {old} | {clock:.2f} | {cpu:.2f} |", flush=True)


def profile(frames: int = 150) -> None:
    """CPU time of the stages of `generate --images jpg`, on one thread."""
    spent: Counter[str] = Counter()

    def counted(stage: str, function: Callable) -> Callable:
        def call(*arguments: object, **named: object) -> object:
            start = time.thread_time()
            try:
                return function(*arguments, **named)
            finally:
                spent[stage] += time.thread_time() - start

        return call

    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        generate(scene_of("zebrafish-tank", 1), Path(name, "warm"), images="jpg")
        for stage, targets in STAGES.items():
            for target in targets:
                stack.enter_context(patch(target, counted(stage, resolve_name(target))))
        scene, start = scene_of("zebrafish-tank", frames), time.process_time()
        generate(scene, Path(name, "timed"), images="jpg", threads=1)
        spent["Other"] = time.process_time() - start - spent.total()
    print(f"\nCPU ms for each of {2 * frames} camera frames")
    for stage, seconds in spent.items():
        print(f"| {stage} | {seconds * 500 / frames:.1f} |")


def cold_start(checkout: Path) -> Cost:
    """The first run, with no kernel in the cache."""
    only_there = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    with (
        tempfile.TemporaryDirectory() as empty,
        measuring(checkout, NUMBA_CACHE_DIR=empty, **only_there) as measure,
    ):
        return measure("first run")


def compare(parts: list[str], older: Path | None) -> None:
    print(
        "| Work | ms: clock, CPU | Against | ms | Speed ratio | By CPU time |\n" + "|---" * 6 + "|"
    )
    pairs = {"rendering with labels": "pyrender", "generate --images jpg": "JPEG alone"}
    with measuring(HERE) as new:
        for name, other in pairs.items() if {"tank", "cores"} & set(parts) else ():
            two = new(name)
            if "tank" in parts:
                row(name, two, other, new(other))
            if "cores" in parts:
                with measuring(HERE, cores=1) as one:
                    row(name, two, "one core", one(name))
        against = "older" if older else "itself"
        with measuring(older or HERE) as old:
            for name in list(MEASURES)[4:7] if "scenes" in parts else ():
                row(name, new(name), against, old(name))
            names = list(MEASURES)[7:9]
            for turn, name in enumerate([names[0], *names] if "worlds" in parts else ()):
                # They take turns, so that a busy machine slows both alike. The first is a warm-up.
                ours, theirs = np.mean([(new(name, s), old(name, s)) for s in WORLDS], axis=0)
                if turn:
                    row(name, ours, against, theirs)
    if "compile" in parts:
        ours, theirs = (cold_start(checkout) for checkout in (HERE, older or HERE))
        row("first run", ours, against, theirs)
    if "profile" in parts:
        profile()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["tank", "cores", "scenes", "worlds"])
    parser.add_argument("--older", type=Path)
    parser.add_argument("--serve", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.serve:
        compare(options.parts, options.older and options.older.resolve())
    else:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.serve])
        for asked, *values in map(json.loads, sys.stdin):
            print(json.dumps(MEASURES[asked](*values)), flush=True)
