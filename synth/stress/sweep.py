"""Running a sweep: every tracker on every level and seed, resuming where an earlier run ended."""

import math
import shutil
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from synth.datasets.execution import check_execution
from synth.datasets.resumable import Resumable, resumable_folder
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from synth.stress.jobs import RECORD, SequenceJob, TrackerJob, make_sequence, run_trial
from synth.stress.plan import OCCLUSION, SHORT_KEYS, TURBIDITY, Case, plan_cases, slug
from synth.stress.plugins import Plugin, parse_plugins
from synth.stress.results import RATIOS, Results, Run
from tracking.detection.registry import AUTO, find_detector
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.jsonfile import read_json, write_json
from tracking.formats.table_writer import write_table
from tracking.kernels import available_cores
from tracking.progress import progress

LEVELS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
REPORT = "report.html"

_FILES = (REPORT, "stress.json", "scores.csv", "summary.csv", "encounters.csv")
_START_SECONDS = 60
_SECONDS_A_FRAME, _SECONDS_A_PICTURE = 0.1, 2.0  # generous assumptions: detections, and pixels
_IMAGE_KEYS = (TURBIDITY, "water", "light", "sensor")  # keys whose effect only images show


def stress(
    scene: Scene | str | Path,
    out: str | Path,
    *,
    key: str = OCCLUSION,
    levels: Iterable[Any] = LEVELS,
    trackers: Iterable[str] = ("default",),
    seeds: int = 3,
    overrides: Mapping[str, Any] | None = None,
    pixels: bool = False,
    detector: str | None = None,
    fail_under: Mapping[str, float] | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Score trackers as one setting of a scene changes, and write tables and a report.

    Run again on the same `out`, it does only what is new, was edited or failed.

    Args:
        key, levels: A dotted key of the scene, "turbidity" or "calibration_error", and its values.
        trackers: Each a built-in name, `module:function` or a command, after an optional `NAME=`.
        overrides: Values by dotted key, for all levels.
        pixels: Render and detect, rather than simulate detections. A `detector`, or a key that
            only images show, implies it.
        fail_under: Per score, the mean that `Results.shortfalls` asks for at every level.
        timeout: Seconds after which a user's tracker is stopped and recorded as failed; if
            None, it grows with the number of frames.
        workers, scheduler: Local processes, or a Dask scheduler, as for datasets.
        overwrite: Whether to discard an earlier sweep in `out`.
    """
    key = SHORT_KEYS.get(key, key)
    overrides, thresholds = dict(overrides or {}), dict(fail_under or {})
    _check_settings(thresholds, timeout)
    check_execution(workers, scheduler)
    cases = plan_cases(scene, overrides, key, list(levels), seeds)
    plugins = parse_plugins(trackers)
    if not plugins:
        raise ShoalError("A sweep needs a tracker. Name at least one.")
    if pixels or key.partition(".")[0] in _IMAGE_KEYS:
        detector = detector or AUTO
    if detector:
        find_detector(detector)
    base = load_recipe(scene, overrides).draw(0).model_dump(mode="json")
    settings = {"key": key, "detector": detector, "scene": base}
    entries = ("sequences", "runs", *_FILES)
    with resumable_folder(out, "sweep", settings, entries, overwrite=overwrite) as folder:
        for name in _FILES:  # they would make an interrupted sweep look finished
            (folder.path / name).unlink(missing_ok=True)
        fill = partial(_fill, folder, workers, scheduler)
        threads = None if workers == 1 and scheduler is None else 1
        scenes = {f"sequences/{c.sequence}": SequenceJob(c.scene, detector, threads) for c in cases}
        fill(make_sequence, scenes, "Making sequences")
        jobs = _tracker_jobs(folder, cases, plugins, detector, timeout)
        fill(run_trial, jobs, "Tracking")
        parts = ((folder.path / part, job) for part, job in jobs.items())
        runs = [Run(j.plugin.name, j.case, read_json(p / RECORD), p, j.folder) for p, j in parts]
        results = Results(key, detector, thresholds, runs)
        _write(folder, results)
    _warn_of_failures(results)
    return results


def _tracker_jobs(
    folder: Resumable,
    cases: list[Case],
    plugins: list[Plugin],
    detector: str | None,
    timeout: float | None,
) -> dict[str, TrackerJob]:
    """Every tracker on every case, by its subfolder. Runs that failed before are removed."""
    jobs, per_frame = {}, _SECONDS_A_PICTURE if detector else _SECONDS_A_FRAME
    for plugin, case in product(plugins, cases):
        part = f"runs/{slug(plugin.name)}_{plugin.fingerprint}/{case.name}"
        limit = timeout or _START_SECONDS + per_frame * case.scene.frames
        jobs[part] = TrackerJob(case, plugin, folder.path / "sequences" / case.sequence, limit)
        if folder.has(part) and read_json(folder.path / part / RECORD)["status"] != "ok":
            shutil.rmtree(folder.path / part)
    return jobs


def _fill(
    folder: Resumable,
    workers: int | None,
    scheduler: str | None,
    work: Callable[[Any, Path], None],
    jobs: dict[str, Any],
    title: str,
) -> None:
    if missing := [(part, job) for part, job in jobs.items() if not folder.has(part)]:
        if scheduler is None:
            workers = min(workers or available_cores(), len(missing))
        done = folder.fill(work, missing, workers=workers, scheduler=scheduler)
        list(progress(done, title, len(missing)))


def _check_settings(thresholds: Mapping[str, float], timeout: float | None) -> None:
    for name, least in thresholds.items():
        if name not in RATIOS:
            raise ShoalError(f"--fail-under has no score '{name}'. {suggest(name, RATIOS)}")
        if not -math.inf < least <= 1:
            raise ShoalError(f"--fail-under {name}={least:g}: scores are fractions, as in 0.8.")
    if timeout is not None and not 0 < timeout < math.inf:
        raise ShoalError(f"--timeout is {timeout:g}. Give a number of seconds above 0.")


def _write(folder: Resumable, results: Results) -> None:
    from synth.stress.report import write_report  # plotly is slow to import

    for name in ("scores", "summary", "encounters"):
        with folder.file(f"{name}.csv") as path:
            write_table(path, getattr(results, name), decimals=6)
    with folder.file("stress.json") as path:
        write_json(path, results.as_json())
    with folder.file(REPORT) as path:
        write_report(path, results)


def _warn_of_failures(results: Results) -> None:
    failed = results.scores[results.scores["status"] != "ok"]
    for name, rows in failed.groupby("tracker", sort=False):
        total = (results.scores["tracker"] == name).sum()
        warn(f"'{name}' failed in {len(rows)} of {total} runs. {rows['message'].iloc[0]}")
