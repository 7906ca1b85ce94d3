"""`shoal track`."""

from typing import Annotated

import typer

from tracking.commands.options import (
    DETECTOR_NAMES,
    SETTING_NAMES,
    TRACKER_NAMES,
    Depth,
    KnownDistance,
    OutFolder,
    Overwrite,
    argument,
    known_distance,
    named_paths,
    named_values,
    option,
)
from tracking.errors import ShoalError


def track(
    inputs: Annotated[
        list[str],
        argument(
            "INPUT...",
            "A video, a folder of images, a sequence, 3D-ZeF or MOTChallenge folder, or "
            "CAMERA=PATH for each camera. The chapters of one video go in a row or in a folder.",
        ),
    ],
    out: OutFolder,
    fish: Annotated[int | None, option("N", "How many fish, if none comes or goes.")] = None,
    rig: Annotated[str | None, option("RIG", "Calibration, for 3D tracks.", "--rig")] = None,
    tracker: Annotated[str, option("NAME", f"One of {TRACKER_NAMES}.")] = "default",
    detector: Annotated[str, option("NAME", f"One of {DETECTOR_NAMES}, or FILE.onnx.")] = "auto",
    detections: Annotated[
        list[str] | None,
        option(
            "CAMERA=CSV",
            "Use these in place of detecting: a table, DeepLabCut's CSV, a SLEAP file or "
            "Ultralytics' labels folder. Repeatable.",
        ),
    ] = None,
    roi: Annotated[
        list[str] | None,
        option(
            "CAMERA=L,T,W,H",
            "Look only in this rectangle, or in the polygon X,Y,X,Y,X,Y,... (pixels). "
            "For a lone video, CAMERA= may be left out. Repeatable.",
        ),
    ] = None,
    fps: Annotated[
        float | None, option("RATE", "Frames a second, in place of the input's own.")
    ] = None,
    offset: Annotated[
        list[str] | None,
        option(
            "CAMERA=SECONDS",
            "How much later than the others this camera started; negative if earlier. "
            "Without it, the offset is found from the fish. Repeatable.",
        ),
    ] = None,
    crop: Annotated[
        list[str] | None,
        option(
            "CAMERA=L,T,W,H",
            "This rectangle of the video is the camera's whole picture, as when one video "
            "shows two views. Repeatable.",
        ),
    ] = None,
    flip: Annotated[
        list[str] | None,
        option(
            "CAMERA[=vertical]",
            "The camera looks through a mirror: flip its picture left to right, or top to "
            "bottom, after --crop. Repeatable.",
        ),
    ] = None,
    sensor_offset: Annotated[
        list[str] | None,
        option(
            "CAMERA=L,T",
            "The camera filmed with a part of its sensor, which starts here in the calibrated "
            "picture (pixels). Repeatable.",
        ),
    ] = None,
    arenas: Annotated[
        str | None,
        option(
            "auto|FILE",
            "Wells, dishes or tanks that no id leaves: found, or a table of name,x,y,radius,fish. "
            "--fish is then their total or each one's.",
        ),
    ] = None,
    posture: Annotated[
        bool, typer.Option("--posture", help="Also find midlines, lengths and tail beats.")
    ] = False,
    scale: KnownDistance = None,
    depth: Depth = None,
    identities: Annotated[
        str | None,
        option("RESULT", "Give the fish the numbers that they have in this earlier result."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        option("KEY=VALUE", f"Change a setting: {SETTING_NAMES}. Repeatable.", "--set"),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with an error if the result has a problem.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Track fish in video or from detections: in 3D with two or more calibrated cameras.

    Example: shoal track top=top.mp4 front=front.mp4 --rig rig.json --fish 5 --out result
    """
    files = named_paths(detections, "--detections")
    regions = _numbers(roi, "--roi", "0,0,640,480")
    crops = _numbers(crop, "--crop", "top=640,0,640,480")
    sensor_offsets = _numbers(sensor_offset, "--sensor-offset", "top=320,180")
    offsets = _numbers(offset, "--offset", "front=12.5", count=1)
    mirrored = [each if "=" in each else f"{each}=horizontal" for each in flip or []]
    flips = named_values(mirrored, "--flip", "top=vertical")
    changed = named_values(settings, "--set", "max_gap=5")

    from tracking import pipeline
    from tracking.sequence import Sequence

    sequence = Sequence.open(*inputs, rig=rig, crop=crops, flip=flips, sensor_offset=sensor_offsets)
    tracks = pipeline.track(
        sequence,
        out,
        fish=fish,
        tracker=tracker,
        detector=detector,
        detections=files,
        roi=regions,
        fps=fps,
        offset={name: seconds for name, (seconds,) in offsets.items()},
        arenas=arenas,
        posture=posture,
        scale=known_distance(scale),
        depth=depth,
        identities=identities,
        settings=changed,
        strict=strict,
        overwrite=overwrite,
    )
    tables = tracks.views if tracks.world is None else {"3D": tracks.world}
    for name, table in tables.items():
        print(f"{name}: {table['id'].nunique()} tracks, {len(table)} rows")
    if isinstance(found := tracks.notes.get("identities"), dict):
        print(found["summary"])
    print(f"Report: {out / 'report.html'}")


def _numbers(
    values: list[str] | None, option: str, example: str, count: int | None = None
) -> dict[str, list[float]]:
    """Parse `CAMERA=NUMBER,NUMBER,...`, in which a lone video's name may be left out."""
    pairs = [value if "=" in value else f"main={value}" for value in values or []]
    numbers = {}
    for name, text in named_values(pairs, option, example).items():
        advice = ShoalError(f"{option} {name}={text}: give it as in {option} {example}.")
        try:
            numbers[name] = [float(number) for number in text.split(",")]
        except ValueError:
            raise advice from None
        if count not in (None, len(numbers[name])):
            raise advice
    return numbers
