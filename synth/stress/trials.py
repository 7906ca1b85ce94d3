"""Making the sequences of a list of cases and trying trackers on them, as far as not yet done."""

import math
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from synth.datasets.execution import check_execution
from synth.datasets.resumable import Resumable
from synth.stress.jobs import RECORD, UNREACHED, SequenceJob, TrackerJob, make_sequence, run_trial
from synth.stress.plan import Case, slug
from synth.stress.plugins import Plugin
from synth.stress.results import Run
from tracking.detection.registry import find_detector
from tracking.errors import ShoalError, warn
from tracking.formats.jsonfile import read_json
from tracking.kernels import available_cores
from tracking.progress import progress

FOLDERS = ("sequences", "runs")

_START_SECONDS = 60
_SECONDS_A_FRAME, _SECONDS_A_PICTURE = 0.1, 2.0  # generous assumptions: detections, and pixels


@dataclass(frozen=True)
class Trials:
    """The trackers to try, and how. Without a detector, detections are simulated."""

    plugins: list[Plugin]
    detector: str | None
    timeout: float | None
    workers: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout < math.inf:
            raise ShoalError(f"--timeout is {self.timeout:g}. Give a number of seconds above 0.")
        check_execution(self.workers, self.scheduler)
        if not self.plugins:
            raise ShoalError("There is no tracker to try. Name at least one.")
        if self.detector:
            find_detector(self.detector)

    def run(self, folder: Resumable, cases: list[Case]) -> tuple[list[Run], list[dict[str, Any]]]:
        """The runs; and the level, seed and message of each occlusion that is out of reach."""
        threads = None if self.workers == 1 and self.scheduler is None else 1
        scenes = {_part(c): SequenceJob(c.scene, self.detector, threads, c.faults) for c in cases}
        self._fill(folder, make_sequence, scenes, "Making sequences")
        reached, unreached = [], []
        for case in cases:
            if (note := folder.path / _part(case) / UNREACHED).exists():
                message = read_json(note)["message"]
                unreached.append({"level": case.level, "seed": case.scene.seed, "message": message})
            else:
                reached.append(case)
        jobs = self._tracker_jobs(folder, reached)
        self._fill(folder, run_trial, jobs, "Tracking")
        parts = ((folder.path / part, job) for part, job in jobs.items())
        runs = [Run(j.plugin.name, j.case, read_json(p / RECORD), p, j.folder) for p, j in parts]
        return runs, unreached

    def _tracker_jobs(self, folder: Resumable, cases: list[Case]) -> dict[str, TrackerJob]:
        """Every tracker on every case, by its subfolder. Runs that failed before are removed."""
        jobs, per_frame = {}, _SECONDS_A_PICTURE if self.detector else _SECONDS_A_FRAME
        for plugin, case in product(self.plugins, cases):
            part = f"runs/{slug(plugin.name)}_{plugin.fingerprint}/{case.name}"
            limit = self.timeout or _START_SECONDS + per_frame * case.scene.frames
            jobs[part] = TrackerJob(case, plugin, folder.path / _part(case), limit)
            if folder.has(part) and read_json(folder.path / part / RECORD)["status"] != "ok":
                shutil.rmtree(folder.path / part)
        return jobs

    def _fill(
        self, folder: Resumable, work: Callable[[Any, Path], None], jobs: dict[str, Any], title: str
    ) -> None:
        if missing := [(part, job) for part, job in jobs.items() if not folder.has(part)]:
            workers = self.workers
            if self.scheduler is None:
                workers = min(workers or available_cores(), len(missing))
            done = folder.fill(work, missing, workers=workers, scheduler=self.scheduler)
            list(progress(done, title, len(missing)))


def warn_of_failures(runs: list[Run]) -> None:
    """One warning for each tracker that failed in any run."""
    for name in dict.fromkeys(run.tracker for run in runs):
        messages = [run.record["message"] for run in runs if run.tracker == name]
        if failed := list(filter(None, messages)):
            warn(f"'{name}' failed in {len(failed)} of {len(messages)} runs. {failed[0]}")


def _part(case: Case) -> str:
    return f"sequences/{case.sequence}"
