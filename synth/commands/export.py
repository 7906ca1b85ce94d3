"""`shoal export`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import OutFolder, Overwrite


def export(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Sequences and datasets, or tracking results."),
    ],
    format: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="NAME",
            help="mot, 3d-zef, coco, yolo, yolo-seg, yolo-pose, dlc, sleap, or reid for crops.",
        ),
    ],
    out: OutFolder,
    boxes: Annotated[
        str | None,
        typer.Option(
            metavar="visible|full",
            help="Box and mask what shows, or the whole animal. Default: visible in coco, yolo "
            "and reid; full in mot and 3d-zef.",
        ),
    ] = None,
    min_visibility: Annotated[
        float | None,
        typer.Option(metavar="X", help="Ignore animals that show less. Default: 0; reid 0.9."),
    ] = None,
    ignored: Annotated[
        str | None,
        typer.Option(
            metavar="cover|skip",
            help="yolo and dlc cannot mark a faint or ignored animal: cover it with a grey "
            "rectangle, or skip its picture. Default: cover.",
        ),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(
            metavar="COCO", help="For results: the truth's export, to take its image ids."
        ),
    ] = None,
    footage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INPUT",
            help="For a result as yolo or reid: what was tracked, if it was moved. Repeatable.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write labels and images, or tracking results, in another tool's format.

    Example: shoal export tanks --format yolo-pose --out tanks-yolo --min-visibility 0.3
    """
    from synth.datasets.exports import export as library

    library.export(
        folders,
        out,
        format.lower(),
        boxes=boxes,
        min_visibility=min_visibility,
        ignored=ignored,
        truth=truth,
        footage=footage,
        overwrite=overwrite,
    )
    wrote = f"Wrote {', '.join(map(str, folders))} as {format} to {out}."
    print(wrote, *library.describe(out), sep="\n")
