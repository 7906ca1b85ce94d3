"""Running the benchmark: the suite's cases go through the jobs of a sweep."""

from collections.abc import Iterable
from pathlib import Path

from synth.benchmark.report import write_report
from synth.benchmark.suite import TRAJECTORIES, VERSION, Suite, write_heads
from synth.benchmark.table import BenchmarkResults
from synth.datasets.resumable import resumable_folder
from synth.stress.plugins import parse_plugins
from synth.stress.sweep import REPORT
from synth.stress.trials import FOLDERS, Trials, warn_of_failures
from tracking.detection.registry import AUTO
from tracking.formats.jsonfile import write_json
from tracking.formats.table_writer import write_table

_TABLE, _RECORD = "benchmark.csv", "benchmark.json"
_FILES = (REPORT, _TABLE, _RECORD)


def benchmark(
    out: str | Path,
    *,
    trackers: Iterable[str] = ("default",),
    cases: Iterable[str] = (),
    pixels: bool = False,
    detector: str | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> BenchmarkResults:
    """Score trackers on the suite, or on the `cases` with these names or difficulties.

    The other arguments are those of `stress`, and it resumes in the same way.
    """
    suite = Suite.read()
    names = suite.select(cases)
    detector = detector or (AUTO if pixels else None)
    trials = Trials(parse_plugins(trackers), detector, timeout, workers, scheduler)
    settings = {"suite_version": VERSION, "checksum": suite.checksum, "detector": detector}
    entries = (TRAJECTORIES, *FOLDERS, *_FILES)
    with resumable_folder(out, "benchmark", settings, entries, overwrite=overwrite) as folder:
        for name in _FILES:  # they would make an interrupted run look finished
            (folder.path / name).unlink(missing_ok=True)
        planned, heads = suite.cases(names, folder.path)
        list(folder.fill(write_heads, heads.items(), workers=1))
        results = BenchmarkResults(suite, detector, trials.run(folder, planned)[0])
        with folder.file(_TABLE) as path:
            write_table(path, results.table, decimals=6)
        with folder.file(_RECORD) as path:
            write_json(path, results.as_json())
        with folder.file(REPORT) as path:
            write_report(path, results)
    warn_of_failures(results.runs)
    return results
