"""`shoal complexity`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import AsJson, print_json


def complexity(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A sequence, 3D-ZeF or MOTChallenge folder, or a table of truth."
        ),
    ],
    fps: Annotated[float | None, typer.Option(help="Frame rate, if INPUT does not say.")] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="ONNX", help="A ResNet-18 for VCOM, as in its paper.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure how hard a labelled sequence is: occlusion level, 3D-ZeF's scores and MOTCOM.

    Example: shoal complexity tank --json
    """
    from tracking.metrics.complexity import complexity as measure

    scores = measure(source, fps=fps, model=model)
    if as_json:
        print_json(scores)
        return
    import pandas as pd

    from tracking.reports.scores import print_table

    table = pd.DataFrame(scores["cameras"])
    if len(table.columns) > 1:
        table["all cameras"] = table.mean(axis=1)
    print_table(table.reset_index(names=""), "\n".join(scores["notes"]))
