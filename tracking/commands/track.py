"""`shoal track`."""

from typing import Annotated

import typer

from tracking.commands.options import (
    DETECTOR_NAMES,
    TRACKER_NAMES,
    OutFolder,
    Overwrite,
    named_paths,
)
from tracking.errors import ShoalError


def track(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="A video, a folder of images, a sequence, 3D-ZeF or MOTChallenge folder, or "
            "CAMERA=PATH for each camera.",
        ),
    ],
    out: OutFolder,
    fish: Annotated[
        int | None, typer.Option(metavar="N", help="How many fish, if none comes or goes.")
    ] = None,
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Calibration, for 3D tracks.")
    ] = None,
    tracker: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {TRACKER_NAMES}.")
    ] = "default",
    detector: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {DETECTOR_NAMES}, or FILE.onnx.")
    ] = "auto",
    detections: Annotated[
        list[str] | None,
        typer.Option(metavar="CAMERA=CSV", help="Use these in place of detecting. Repeatable."),
    ] = None,
    roi: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CAMERA=L,T,W,H",
            help="Look only in this rectangle, or in the polygon X,Y,X,Y,X,Y,... (pixels). "
            "For a lone video, CAMERA= may be left out. Repeatable.",
        ),
    ] = None,
    fps: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Frames a second, in place of the input's own."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Track fish in video or from detections: in 3D with two or more calibrated cameras.

    Example: shoal track top=top.mp4 front=front.mp4 --rig rig.json --fish 5 --out result
    """
    files, regions = named_paths(detections, "--detections"), _regions(roi or [])

    from tracking import pipeline

    tracks = pipeline.track(
        inputs,
        out,
        fish=fish,
        rig=rig,
        tracker=tracker,
        detector=detector,
        detections=files,
        roi=regions,
        fps=fps,
        overwrite=overwrite,
    )
    tables = tracks.views if tracks.world is None else {"3D": tracks.world}
    for name, table in tables.items():
        print(f"{name}: {table['id'].nunique()} tracks, {len(table)} rows")
    print(f"Report: {out / 'report.html'}")


def _regions(values: list[str]) -> dict[str, list[float]]:
    regions: dict[str, list[float]] = {}
    for value in values:
        name, _, numbers = value.rpartition("=")
        name = name or "main"
        if name in regions:
            raise ShoalError(f"--roi names the camera '{name}' twice. Give each camera once.")
        try:
            regions[name] = [float(number) for number in numbers.split(",")]
        except ValueError:
            raise ShoalError(f"--roi {value}: give numbers, as in --roi 0,0,640,480.") from None
    return regions
