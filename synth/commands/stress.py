"""`shoal stress`."""

import sys
from typing import Annotated, Any

import typer

from synth.commands import scene_options as options
from tracking.commands.options import (
    DETECTOR_NAMES,
    TRACKER_NAMES,
    AsJson,
    OutFolder,
    Overwrite,
    option,
    print_json,
)
from tracking.errors import ShoalError

UNDER_THE_BAR = 3
"""The exit status when `--fail-under` is missed; 1 and 2 mean bad input."""

Levels = Annotated[
    str | None, option("X,Y,...", "Occlusion levels; by default 0 to 0.5 by 0.1.", "--occlusion")
]
Vary = Annotated[
    str | None,
    option(
        "KEY=A,B,...",
        "Sweep this in place of occlusion: a scene key, turbidity or calibration_error.",
        "--vary",
    ),
]
Trackers = Annotated[
    list[str] | None,
    option(
        "TRACKER",
        f"One of {TRACKER_NAMES}; module:function; "
        "or a command with {input} and {output}. Start with NAME= to label it. May be repeated.",
        "--tracker",
    ),
]
Bars = Annotated[
    list[str] | None,
    option(
        "SCORE=X",
        "Exit with status 3 if a mean HOTA, IDF1 or MOTA is under X. X alone is HOTA.",
        "--fail-under",
    ),
]
Pixels = Annotated[
    bool, typer.Option("--pixels", help="Render and detect, rather than simulate detections.")
]
Detector = Annotated[
    str | None,
    option("NAME", f"One of {DETECTOR_NAMES}, or FILE.onnx. Implies --pixels.", "--detector"),
]
Timeout = Annotated[
    float | None,
    option(
        "SECONDS",
        "Limit on a run of your tracker; by default 60, plus 0.1 a frame (2 with --pixels).",
        "--timeout",
    ),
]


def stress(
    scene: options.SceneName,
    out: OutFolder,
    occlusion: Levels = None,
    vary: Vary = None,
    trackers: Trackers = None,
    seeds: Annotated[int, option("N", "Sequences for each level.")] = 3,
    seed: options.Seed = None,
    frames: options.Frames = None,
    fish: options.Fish = None,
    rig: options.RigPath = None,
    settings: options.Settings = None,
    pixels: Pixels = False,
    detector: Detector = None,
    fail_under: Bars = None,
    timeout: Timeout = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Find where trackers break as occlusion, or any other setting, grows. It resumes.

    List levels from easy to hard. With --vary, --occlusion holds one level.
    turbidity is a factor on attenuation and forward scatter, and
    calibration_error the degrees by which each camera is turned in the rig that
    trackers get. --frames is the same at every frame rate. A sweep has at most
    10,000 sequences. One of turbidity, or of a key under water, light or
    sensor, implies --pixels.

    A tracker's command is split into words as a shell would, but no shell runs
    it. If it lacks {input} or {output}, they become its last arguments. A
    tracker that crashes, runs past --timeout or writes something other than
    tracks of its sequence is recorded as failed, and the sweep goes on.
    Built-in trackers have no time limit. An occlusion that cannot be reached is
    reported and left out, which misses --fail-under.

    A tracker's breaking point is the first level at which a run fails, or its
    mean IDF1 is under 0.8 or a mean is under --fail-under. An encounter is a
    stretch of frames in which two fish overlap, and it fails if either has
    another id afterwards. Its type is the first that applies: behind scenery
    (one fish under half visible, overlapping no other), hidden in two views,
    side by side (headings within 35°), meet and turn back (by over 120°), or
    crossing.

    Example: shoal stress zebrafish-tank --out sweep --occlusion 0.1,0.3,0.5 --tracker default
    """
    from synth.datasets import limits
    from synth.scene.loading import load_scene

    limits.check_count("--seeds", seeds, limits.MAX_CASES)
    limits.check_count("--workers", workers, limits.MAX_WORKERS)
    held = occlusion if vary else None
    if held and "," in held and "=" not in held:
        raise ShoalError("With --vary, --occlusion is held at one level. Sweep one at a time.")
    overrides = options.scene_overrides(
        settings, seed=seed, frames=frames, fish=fish, occlusion=held, rig=rig
    )
    swept, bars = _swept(vary, occlusion), dict(map(_bar, fail_under or []))
    load_scene(scene, overrides)  # a mistake is reported before the renderer is loaded

    from synth.stress import report, sweep
    from synth.stress.statistics import CHANCE_RULE
    from tracking.reports.scores import print_table

    results = sweep.stress(
        scene,
        out,
        **swept,
        trackers=trackers or ["default"],
        seeds=seeds,
        overrides=overrides,
        pixels=pixels,
        detector=detector,
        fail_under=bars,
        timeout=timeout,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    if as_json:
        print_json(results.as_json())
    else:
        print_table(report.summary_table(results))
        print()
        print_table(report.breaking_table(results), report.breaking_rule(results))
        if len(differences := report.difference_table(results.differences, "IDF1")):
            print()
            print_table(differences, CHANCE_RULE)
        print(f"Wrote {out / sweep.REPORT}")
    if results.shortfalls:
        print("\n".join(results.shortfalls), file=sys.stderr)
        raise typer.Exit(UNDER_THE_BAR)


def _swept(vary: str | None, occlusion: str | None) -> dict[str, Any]:
    if vary is None:
        return {} if occlusion is None else {"levels": _values(occlusion)}
    key, equals, values = vary.partition("=")
    if not (key.strip() and equals):
        raise ShoalError(f"--vary {vary}: write KEY=A,B,..., as in --vary fish.count=2,5,10.")
    return {"key": key.strip(), "levels": _values(values)}


def _values(text: str) -> list[Any]:
    from synth.scene.layers import parse_value

    values = parse_value(f"[{text}]")
    return values if isinstance(values, list) else [text]


def _bar(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        return name.strip().upper() or "HOTA", float(value)
    except ValueError:
        raise ShoalError(f"--fail-under {text}: write SCORE=X, as in IDF1=0.8.") from None
