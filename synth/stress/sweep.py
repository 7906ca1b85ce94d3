"""Running a sweep: every tracker on every level and seed, resuming where an earlier run ended."""

import math
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from synth.datasets.execution import check_execution
from synth.datasets.resumable import Resumable, resumable_folder
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from synth.stress.jobs import RECORD, SequenceJob, TrackerJob, make_sequence, try_tracker
from synth.stress.plan import OCCLUSION, TURBIDITY, Case, full_key, plan_cases, slug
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
    key, overrides, bars = full_key(key), dict(overrides or {}), dict(fail_under or {})
    _check_settings(bars, timeout)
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
        runs = _Sweep(folder, workers, scheduler).run(cases, plugins, detector, timeout)
        results = Results(key, detector, bars, runs)
        _write(folder, results)
    _warn_of_failures(results)
    return results


class _Sweep:
    def __init__(self, folder: Resumable, workers: int | None, scheduler: str | None) -> None:
        self._folder, self._workers, self._scheduler = folder, workers, scheduler

    def run(
        self, cases: list[Case], plugins: list[Plugin], detector: str | None, timeout: float | None
    ) -> list[Run]:
        root = self._folder.path
        threads = None if self._workers == 1 and self._scheduler is None else 1
        sequence_jobs = {
            f"sequences/{c.sequence}": SequenceJob(c.scene, detector, threads) for c in cases
        }
        self._fill(make_sequence, sequence_jobs, "Making sequences")
        pace = _SECONDS_A_PICTURE if detector else _SECONDS_A_FRAME
        tracker_jobs = {
            f"runs/{slug(plugin.name)}_{plugin.fingerprint}/{case.name}": TrackerJob(
                case,
                plugin,
                root / "sequences" / case.sequence,
                timeout or _START_SECONDS + pace * case.scene.frames,
            )
            for plugin in plugins
            for case in cases
        }
        for part in filter(self._folder.has, tracker_jobs):
            if read_json(root / part / RECORD)["status"] != "ok":
                shutil.rmtree(root / part)
        self._fill(try_tracker, tracker_jobs, "Tracking")
        return [
            Run(job.plugin.name, job.case, read_json(root / part / RECORD), root / part, job.folder)
            for part, job in tracker_jobs.items()
        ]

    def _fill(self, work: Callable[[Any, Path], None], jobs: dict[str, Any], title: str) -> None:
        missing = [(part, job) for part, job in jobs.items() if not self._folder.has(part)]
        if not missing:
            return
        workers = self._workers
        if self._scheduler is None:
            workers = min(workers or available_cores(), len(missing))
        done = self._folder.fill(work, missing, workers=workers, scheduler=self._scheduler)
        for _ in progress(done, title, len(missing)):
            pass


def _check_settings(bars: Mapping[str, float], timeout: float | None) -> None:
    for name, bar in bars.items():
        if name not in RATIOS:
            raise ShoalError(f"--fail-under has no score '{name}'. {suggest(name, RATIOS)}")
        if not -math.inf < bar <= 1:
            raise ShoalError(f"--fail-under {name}={bar:g}: scores are fractions, as in 0.8.")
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
