"""`shoal card`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import AsJson, OutFolder, Overwrite, print_json


def card(
    dataset: Annotated[Path, typer.Argument(metavar="DIR", help="A dataset.")],
    real: Annotated[Path, typer.Option(metavar="DIR", help="A folder of real pictures.")],
    out: OutFolder,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="COCO", help="Their boxes. Default: the JSON file in the folder."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show a dataset beside real pictures, and say what it lacks.

    Example: shoal card tanks --real my-photos --out compared
    """
    from synth.datasets.card import compare_with_real

    lacks = compare_with_real(dataset, real, labels, out, overwrite=overwrite)
    if as_json:
        print_json({"lacks": lacks})
    else:
        print(*lacks or ["No measure shows a gap."], f"Wrote {out / 'card.html'}.", sep="\n")
