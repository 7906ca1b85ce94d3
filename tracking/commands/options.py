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
    "auto, classical, learned, learned-animals, blobs, keypoint-svm, skeleton, zef-naive"
)

OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder to write.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier output of this command.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def named_paths(pairs: list[str] | None, option: str) -> dict[str, Path]:
    """Parse the `CAMERA=PATH` values of a repeated option."""
    paths: dict[str, Path] = {}
    for pair in pairs or []:
        name, equals, path = pair.partition("=")
        if not (name and equals and path):
            raise ShoalError(f"{option} {pair}: name the camera too, as in {option} top=top.csv.")
        if name in paths:
            raise ShoalError(f"{option} names the camera '{name}' twice. Give each camera once.")
        paths[name] = Path(path).expanduser()
    return paths


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON, in which a value that is not defined is null."""
    print(json.dumps(plain(result), indent=2))
