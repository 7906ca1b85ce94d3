"""The frame loop's speed, as ratios within one run. The default parts take about 100 s.

    python benchmarks/frame_loop.py [--older CHECKOUT] [tank] [cores] [scenes] [profile] [compile]

`tank` compares rendering with pyrender (the `view` extra and OSMesa), and `generate --images jpg`
with JPEG encoding alone. `cores` compares two cores with one, on Linux. `scenes` and `compile`
compare with an older checkout. Each ratio is given by the clock, which needs two idle cores, and by
CPU time. Kernels are compiled before anything but `compile` is timed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

from render import pyrender_frames, scene_of

from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from tracking.formats.images import write_image

HERE = Path(__file__).resolve().parent.parent
Cost = tuple[float, float]
"""Milliseconds for one camera frame: by the clock, and of CPU time."""
WORLDS = range(6, 14)  # seeds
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


def worlds(frames: int, seeds: range) -> Cost:
    """Sequences of `random-world`, each with its habitat and bodies, on one thread."""
    recipe = load_recipe("random-world", {"frames": frames})
    return timed(lambda: sum(1 for s in seeds for _ in render_frames(recipe.draw(s), threads=1)))


def first_run() -> Cost:
    with tempfile.TemporaryDirectory() as name:
        scene = scene_of("zebrafish-tank", 1)
        return timed(lambda: len([generate(scene, Path(name, "out"), images="jpg")]))


MEASURES: dict[str, Callable[[], Cost]] = {
    "rendering with labels": lambda: rendering(scene_of("zebrafish-tank", 600), stride=3),
    "pyrender": rasterising,
    "generate --images jpg": lambda: generating(600),
    "JPEG alone": encoding,
    "brackish, 50 fish": lambda: rendering(scene_of("brackish", 150), stride=4),
    "the same, moving camera": lambda: rendering(
        scene_of("brackish", 30, {"cameras.main.sway": 2})
    ),
    "tank with ripples": lambda: rendering(scene_of("zebrafish-tank", 15, _RIPPLES)),
    "warm-up": lambda: worlds(1, WORLDS),
    "random-world, 30 frames each": lambda: worlds(30, WORLDS[:4]),
    "random-world, 1 frame each": lambda: worlds(1, WORLDS),
    "first run": first_run,
}


def measured(checkout: Path, names: list[str], cores: int = 2, **settings: str) -> dict[str, Cost]:
    """Measure a checkout's code in a process of its own."""
    command = [sys.executable, __file__, "--cores", str(cores), "--measure", *names]
    environment = os.environ | {"PYTHONPATH": str(checkout)} | settings
    return json.loads(subprocess.check_output(command, env=environment))


def row(name: str, ours: Cost, other: str, theirs: Cost) -> None:
    clock, cpu = (b / a for a, b in zip(ours, theirs, strict=True))
    print(
        f"| {name} | {ours[0]:.1f}, {ours[1]:.1f} | {other} | {theirs[0]:.1f}, {theirs[1]:.1f} | {clock:.2f} | {cpu:.2f} |",
        flush=True,
    )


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


def compare(parts: list[str], older: Path | None) -> None:
    print(
        "| Work | ms: clock, CPU | Against | ms | Speed ratio | By CPU time |\n" + "|---" * 6 + "|"
    )
    pairs = {"rendering with labels": "pyrender", "generate --images jpg": "JPEG alone"}
    if "tank" in parts or "cores" in parts:
        names = [name for pair in pairs.items() for name in pair[: 1 + ("tank" in parts)]]
        two = measured(HERE, names)
        for name, other in pairs.items() if "tank" in parts else ():
            row(name, two[name], other, two[other])
        for name, one in measured(HERE, list(pairs), cores=1).items() if "cores" in parts else ():
            row(name, two[name], "one core", one)
    for part, names in {"scenes": list(MEASURES)[4:-1], "compile": ["first run"]}.items():
        if part in parts:
            with tempfile.TemporaryDirectory() as empty:
                cold = {
                    "NUMBA_CACHE_DIR": empty,
                    "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
                }
                settings = cold if part == "compile" else {}
                new = measured(HERE, names, **settings)
                old = measured(older, names, **settings) if older else new
            for name in (name for name in names if name != "warm-up"):
                row(name, new[name], "older" if older else "itself", old[name])
    if "profile" in parts:
        profile()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["tank", "cores", "scenes"])
    parser.add_argument("--older", type=Path)
    parser.add_argument("--cores", type=int, help=argparse.SUPPRESS)
    parser.add_argument("--measure", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.measure:
        compare(options.parts, options.older and options.older.resolve())
    else:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: options.cores])
        print(json.dumps({name: MEASURES[name]() for name in options.measure}))
