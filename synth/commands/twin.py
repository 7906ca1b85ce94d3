"""`shoal twin`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import OutFolder, Overwrite, argument, option


def twin(
    inputs: Annotated[
        list[str],
        argument(
            "INPUT...",
            "A clip from a still camera: a video, a folder of images, a sequence folder, or "
            "CAMERA=PATH for each camera of a rig.",
        ),
    ],
    out: OutFolder,
    fish: Annotated[int | None, option("N", "How many fish, if none comes or goes.")] = None,
    rig: Annotated[
        str | None, option("RIG", "Calibration, for the true geometry.", "--rig")
    ] = None,
    fps: Annotated[
        float | None, option("RATE", "Frames a second, in place of the input's own.")
    ] = None,
    labels: Annotated[Path | None, option("COCO", "Labelled pictures to train on too.")] = None,
    train: Annotated[
        bool, typer.Option("--train", help="Also fine-tune the general detector, into model/.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Make a scene that looks like your clip, and forecast its tracking. Run it again to resume.

    Example: shoal twin clip.mp4 --out twin --train
    """
    from synth.twin import twin as library

    about = library.twin(
        inputs, out, fish=fish, rig=rig, fps=fps, labels=labels, train=train, overwrite=overwrite
    )
    if expected := about["forecast"]:
        print("Forecast IDF1: {1:.2f} ({0:.2f} to {2:.2f})".format(*expected["IDF1"]))
        rates = expected["switches_per_minute"]
        print("Forecast switches a minute: {1:.0f} ({0:.0f} to {2:.0f})".format(*rates))
    if train:
        print(about["training"]["verdict"], f"Give {out / library.MODEL} as --detector.")
    print(f"The scene is {out / library.SCENE_FILE}. Open {out / library.REPORT}.")
