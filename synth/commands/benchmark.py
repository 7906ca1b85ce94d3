"""`shoal benchmark`."""

from typing import Annotated

from synth.commands import scene_options as options
from synth.commands.stress import Detector, Pixels, Timeout, Trackers
from tracking.commands.options import AsJson, OutFolder, Overwrite, option, print_json

Cases = Annotated[
    list[str] | None,
    option("NAME", "Run only this case, or easy, medium or hard. May be repeated.", "--case"),
]


def benchmark(
    out: OutFolder,
    trackers: Trackers = None,
    cases: Cases = None,
    pixels: Pixels = False,
    detector: Detector = None,
    timeout: Timeout = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
) -> None:
    """Score trackers on a fixed suite of scenes, for comparison across papers. It resumes.

    It takes the trackers that stress takes. Each is scored by boxes, by heads
    and in 3D, as far as its result allows, and a failed run scores 0. It writes
    benchmark.csv, benchmark.json and report.html.

    Example: shoal benchmark --out scores --tracker default --tracker centertrack
    """
    from synth.benchmark import report, run
    from tracking.reports.scores import print_table

    results = run.benchmark(
        out,
        trackers=trackers or ["default"],
        cases=cases or [],
        pixels=pixels,
        detector=detector,
        timeout=timeout,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    if as_json:
        print_json(results.as_json())
        return
    print_table(report.headline_table(results), report.CAPTION)
    print("Suite {suite_version}, checksum {checksum}, from {input}.".format(**results.conditions))
    print(f"Wrote {out / run.REPORT}")
