"""`shoal export`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import OutFolder, Overwrite


def export(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A sequence, a dataset or tracking results.")
    ],
    format: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="NAME",
            help="mot, 3d-zef, coco, yolo, yolo-seg, yolo-pose, dlc, or reid for crops.",
        ),
    ],
    out: OutFolder,
    boxes: Annotated[
        str | None,
        typer.Option(
            metavar="visible|full",
            help="Box and mask what shows, or the whole animal. Default: full in mot and 3d-zef.",
        ),
    ] = None,
    min_visibility: Annotated[
        float | None,
        typer.Option(metavar="X", help="Leave out animals that show less. Default: 0; reid 0.9."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write labels and images, or tracking results, in another tool's format.

    Example: shoal export tanks --format yolo-pose --out tanks-yolo --min-visibility 0.3
    """
    from synth.datasets.exports import export as library

    library.export(
        folder, out, format.lower(), boxes=boxes, min_visibility=min_visibility, overwrite=overwrite
    )
    print(f"Wrote {folder} as {format} to {out}")
