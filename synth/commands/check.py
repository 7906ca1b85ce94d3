"""`shoal check`."""

from pathlib import Path
from typing import Annotated

import typer

from synth.commands.scene_options import Workers
from tracking.commands.options import AsJson, print_json
from tracking.errors import ShoalError


def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A sequence or a dataset.")],
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Find missing, truncated or inconsistent files and labels. Exits with 1 if there are any.

    Example: shoal check tanks
    """
    from synth.datasets import check as library

    faults = library.check(folder, workers=workers)
    if as_json:
        print_json({"ok": not faults, "faults": faults})
    else:
        print("\n".join(faults) or f"{folder} is complete and consistent.")
    if faults:
        raise ShoalError(
            f"{folder} has {len(faults)} fault{'s' * (len(faults) > 1)}. To mend a dataset, delete "
            "the damaged sequences and run its command again; make a single sequence anew."
        )
