"""`shoal detect`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import DETECTOR_NAMES, OutFolder, Overwrite
from tracking.formats.jsonfile import read_json


def detect(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A picture, a folder of pictures and its subfolders, or a video."
        ),
    ],
    out: OutFolder,
    detector: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"One of {DETECTOR_NAMES}, or FILE.onnx. Those that use motion need a video.",
        ),
    ] = "auto",
    min_confidence: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="Keep, count and show boxes from this confidence. Without it, boxes count and "
            "show from 0.5, and detections.csv and the COCO results go down to 0.05, for AP.",
        ),
    ] = None,
    video: Annotated[
        bool, typer.Option("--video", help="The folder's pictures are the frames of one video.")
    ] = False,
    fps: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="The video's frames a second. Implies --video."),
    ] = None,
    labels: Annotated[
        Path | None,
        typer.Option(
            metavar="COCO",
            help="Give the COCO results this file's image ids.",
            show_default="a coco.json beside or above the pictures",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find fish in pictures or a video: boxes, COCO results, and pre-labels to correct.

    Example: shoal detect photos --out boxes
    """
    from tracking import detection_pipeline

    table = detection_pipeline.detect(
        source,
        out,
        detector=detector,
        min_confidence=min_confidence,
        video=video,
        fps=fps,
        labels=labels,
        overwrite=overwrite,
    )
    run = read_json(out / "run.json")
    unit = ("frame" if run["fps"] else "picture") + "s" * (run["pictures"] != 1)
    print(
        f"{run['detector']}: {run['fish']:,} fish in {run['pictures']:,} {unit}, at a confidence "
        f"of {run['confident_from']:g} or more"
    )
    if doubtful := len(table) - run["fish"]:
        print(f"detections.csv also has {doubtful:,} doubtful boxes, in which confident is 0")
    print(f"Report: {out / 'report.html'}")
