"""`shoal evaluate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import AsJson, print_json


class Matching(StrEnum):
    auto = "auto"
    heads = "heads"
    boxes = "boxes"


def evaluate(
    truth: Annotated[
        Path,
        typer.Argument(
            metavar="TRUTH", help="A sequence, 3D-ZeF or MOTChallenge folder, or one table."
        ),
    ],
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT", help="A result folder, or a table of tracks or detections."
        ),
    ],
    match: Annotated[
        Matching,
        typer.Option(help="What to compare in images. auto: heads for a rig, else boxes."),
    ] = Matching.auto,
    radius_cm: Annotated[float, typer.Option(help="How near a 3D head must be to match.")] = 0.5,
    radius_px: Annotated[float, typer.Option(help="How near a 2D head must be to match.")] = 20.0,
    as_json: AsJson = False,
) -> None:
    """Score tracks (HOTA, MOTA, IDF1 and more) or detections (AP) against the truth.

    Example: shoal evaluate tank result --json
    """
    from tracking.metrics.evaluate import evaluate as score

    scores = score(truth, result, match=match.value, radius_cm=radius_cm, radius_px=radius_px)
    if as_json:
        print_json(scores)
        return
    from tracking.reports.scores import print_table, score_table

    table = score_table(scores)
    note = "error is the median distance of matched heads: cm in 3d, else pixels."
    print_table(table, note if "error" in table else "")
