"""The argument and options of the commands that take a scene."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tracking.errors import ShoalError, warn


class ImageFormat(StrEnum):
    mp4 = "mp4"
    jpg = "jpg"
    png = "png"
    none = "none"


SceneName = Annotated[
    str,
    typer.Argument(metavar="SCENE", help="A preset's name, a TOML file, or a sequence.json."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Decides all that is random.")
]
Frames = Annotated[int | None, typer.Option("--frames", metavar="N", help="Length of a sequence.")]
Fish = Annotated[int | None, typer.Option("--fish", metavar="N", help="Number of fish.")]
Occlusion = Annotated[
    str | None,
    typer.Option(
        "--occlusion",
        metavar="X",
        help="Occlusion level to steer for, from 0 to 1; per camera as top=0.1,front=0.3.",
    ),
]
Images = Annotated[
    ImageFormat,
    typer.Option(
        "--images", case_sensitive=False, help="H.264 video, image files, or labels only."
    ),
]
Maps = Annotated[
    list[str] | None,
    typer.Option(
        "--maps",
        metavar="LIST",
        help="Truth to add: ids,depth,flow,uv,normals per pixel; boxes3d; points on the skin.",
    ),
]
RigPath = Annotated[
    Path | None,
    typer.Option("--rig", metavar="RIG", help="Calibrated cameras, in place of the scene's."),
]
Replay = Annotated[
    Path | None,
    typer.Option("--replay", metavar="TRACKS", help="Recorded 3D tracks for the fish to follow."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change any scene value, as in fps=30. May be repeated."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Worker processes; by default one for each core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Run on Dask: a scheduler's address or JSON file."
    ),
]


def map_kinds(maps: list[str] | None) -> tuple[str, ...]:
    """The kinds that `--maps` names, whether it is a list or repeated."""
    return tuple(sorted({kind.strip() for text in maps or [] for kind in text.split(",")}))


def scene_overrides(
    settings: list[str] | None = None,
    *,
    seed: int | None = None,
    frames: int | None = None,
    fish: int | None = None,
    occlusion: str | None = None,
    rig: Path | None = None,
    replay: Path | None = None,
) -> dict[str, Any]:
    """The options as overrides for `load_scene`. A named option wins over `--set`."""
    from synth.scene.layers import parse_value

    overrides: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not (key.strip() and equals):
            raise ShoalError(f"--set {setting}: write KEY=VALUE, as in --set fish.count=10.")
        overrides.pop(key.strip(), None)
        overrides[key.strip()] = parse_value(text)
    if occlusion and "=" in occlusion and not occlusion.startswith("{"):
        occlusion = f"{{{occlusion}}}"
    named = {
        "seed": seed,
        "frames": frames,
        "fish.count": fish,
        "behaviour.occlusion": None if occlusion is None else parse_value(occlusion),
        "rig": None if rig is None else str(rig),
        "behaviour.replay": None if replay is None else str(replay),
    }
    given = {key: value for key, value in named.items() if value is not None}
    overrides = {key: value for key, value in overrides.items() if key not in given} | given
    _warn_of_unused({key for key, value in overrides.items() if value != "none"})
    return overrides


def _warn_of_unused(keys: set[str]) -> None:
    """Name the settings that a rig or a recording, given beside them, leaves without effect."""
    cameras = [key for key in keys if key.startswith("cameras.") and "time_offset" not in key]
    if "rig" in keys and cameras:
        warn(f"--set {min(cameras)} has no effect, since the rig brings its own cameras.")
    if {"behaviour.replay", "fish.count"} <= keys:
        warn("--fish has no effect, since a replay has as many animals as its recording.")
