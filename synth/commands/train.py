"""`shoal train`."""

from pathlib import Path
from typing import Annotated

import typer

from synth.commands import scene_options as options
from tracking.commands.options import Overwrite


def train(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="DATASET...",
            help="Shoal datasets or sequences, COCO files, MOTChallenge folders, or scenes to "
            "render on the spot. Several are mixed in equal shares.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="MODEL", help="A folder, or an .onnx or .safetensors file.")
    ],
    steps: Annotated[int, typer.Option(metavar="N", help="Batches of 16 crops.")] = 1000,
    start: Annotated[
        str,
        typer.Option(
            metavar="MODEL",
            help="'general' or 'learned' fine-tunes that detector, and a path your own. 'backbone' "
            "and 'none' train the same two afresh.",
        ),
    ] = "learned",
    seed: Annotated[int, typer.Option(metavar="N", help="Decides all that is random.")] = 0,
    sequences: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Draws of each scene: 20 short clips, or for 'general' 200 single pictures.",
        ),
    ] = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    overwrite: Overwrite = False,
) -> None:
    """Train a detector for `shoal track --detector MODEL`. Run it again to resume.

    Example: shoal train my-labels.json random-world --start general --out mine
    """
    overrides = options.scene_overrides(settings)

    from synth.training import train as training

    classes = training.train(
        sources,
        out,
        steps=steps,
        start=start,
        seed=seed,
        sequences=sequences,
        overrides=overrides,
        workers=workers,
        overwrite=overwrite,
    )
    print("Classes:", ", ".join(f"{number} {name!r}" for number, name in enumerate(classes, 1)))
    print(f"The model is {out}. Give it to `shoal track` or `shoal detect` as --detector.")
