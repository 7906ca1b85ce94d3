"""Running a sweep: every tracker on every level and seed, resuming where an earlier run ended."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from synth.datasets.resumable import Resumable, resumable_folder
from synth.scene.loading import load_recipe
from synth.scene.scene import Scene
from synth.stress.plan import OCCLUSION, SHORT_KEYS, TURBIDITY, plan_cases
from synth.stress.plugins import parse_plugins
from synth.stress.results import Results
from synth.stress.statistics import RATIOS
from synth.stress.trials import FOLDERS, Trials, warn_of_failures
from tracking.detection.registry import AUTO
from tracking.errors import ShoalError, suggest, warn
from tracking.formats.jsonfile import write_json
from tracking.formats.table_writer import write_table

LEVELS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
REPORT = "report.html"

_TABLES = ("scores", "summary", "encounters", "differences")
_FILES = (REPORT, "stress.json", *(f"{name}.csv" for name in _TABLES))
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

    Run again on the same `out`, it does only what is new, was edited or failed. A sequence whose
    occlusion cannot be reached is left out, and named in `Results.omissions`.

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
    _check_thresholds(thresholds)
    if pixels or key.partition(".")[0] in _IMAGE_KEYS:
        detector = detector or AUTO
    trials = Trials(parse_plugins(trackers), detector, timeout, workers, scheduler)
    cases = plan_cases(scene, overrides, key, list(levels), seeds)
    base = load_recipe(scene, overrides).draw(0).model_dump(mode="json")
    settings = {"key": key, "detector": detector, "scene": base}
    entries = (*FOLDERS, *_FILES)
    with resumable_folder(out, "sweep", settings, entries, overwrite=overwrite) as folder:
        for name in _FILES:  # they would make an interrupted sweep look finished
            (folder.path / name).unlink(missing_ok=True)
        runs, unreached = trials.run(folder, cases)
        if not runs:
            raise ShoalError(unreached[0]["message"])
        results = Results(key, detector, thresholds, runs, unreached)
        _write(folder, results)
    for omission in results.omissions:
        warn(omission)
    warn_of_failures(runs)
    return results


def _check_thresholds(thresholds: Mapping[str, float]) -> None:
    for name, least in thresholds.items():
        if name not in RATIOS:
            raise ShoalError(f"--fail-under has no score '{name}'. {suggest(name, RATIOS)}")
        if not -math.inf < least <= 1:
            raise ShoalError(f"--fail-under {name}={least:g}: scores are fractions, as in 0.8.")


def _write(folder: Resumable, results: Results) -> None:
    from synth.stress.report import write_report  # plotly is slow to import

    for name in _TABLES:
        with folder.file(f"{name}.csv") as path:
            write_table(path, getattr(results, name), decimals=6)
    with folder.file("stress.json") as path:
        write_json(path, results.as_json())
    with folder.file(REPORT) as path:
        write_report(path, results)
