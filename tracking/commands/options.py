"""Options and output that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from tracking.errors import ShoalError
from tracking.formats.jsonfile import plain

# Spelt out, since importing the registries would make --help slow. A test keeps them complete.
TRACKER_NAMES = "default, centertrack, shared-blob, stereo-kalman, skeleton, zef-naive"
DETECTOR_NAMES = (
    "auto, classical, general, learned, learned-animals, blobs, keypoint-svm, skeleton, zef-naive"
)
SETTING_NAMES = (
    "min_contrast, min_area, background_time_constant, low_confidence, high_confidence, "
    "burst_speed, max_gap, min_duration, use_appearance, drop_mirror_images, estimate_count, "
    "beam_width, max_offset"
)

OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder to write.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier output of this command.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
KnownDistance = Annotated[
    str | None,
    typer.Option(
        "--scale",
        metavar="PX,CM",
        help="Centimetres from one camera: a known distance in both units, or X1,Y1,X2,Y2,CM.",
    ),
]
Depth = Annotated[
    float | None,
    typer.Option(
        "--depth",
        metavar="CM",
        help="Centimetres from one camera with a rig: how far below the surface the fish swim.",
    ),
]


def known_distance(text: str | None) -> list[float] | None:
    """Parse the numbers of `--scale`."""
    try:
        return None if text is None else [float(number) for number in text.split(",")]
    except ValueError:
        raise ShoalError(f"--scale {text}: give pixels and centimetres, as in 640,20.") from None


def option(metavar: str, text: str, *names: str) -> Any:
    """An option that takes a value; `names` replace the one that its parameter gives it."""
    return typer.Option(*names, metavar=metavar, help=text)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


def named_values(pairs: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """Parse the `NAME=VALUE` values of a repeated option."""
    values: dict[str, str] = {}
    for pair in pairs or []:
        name, equals, value = pair.partition("=")
        if not (name and equals and value):
            raise ShoalError(f"{flag} {pair}: give a name and a value, as in {flag} {example}.")
        if name in values:
            raise ShoalError(f"{flag} names '{name}' twice. Give each once.")
        values[name] = value
    return values


def named_paths(pairs: list[str] | None, flag: str) -> dict[str, Path]:
    """Parse the `CAMERA=PATH` values of a repeated option."""
    paths = named_values(pairs, flag, "top=top.csv")
    return {name: Path(path).expanduser() for name, path in paths.items()}


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON, in which a value that is not defined is null."""
    print(json.dumps(plain(result), indent=2))
