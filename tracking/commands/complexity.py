"""`shoal complexity`."""

from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import AsJson, argument, option, print_json


def complexity(
    source: Annotated[
        Path, argument("INPUT", "A sequence, 3D-ZeF or MOTChallenge folder, or a table of truth.")
    ],
    fps: Annotated[float | None, typer.Option(help="Frame rate, if INPUT does not say.")] = None,
    model: Annotated[Path | None, option("FILE", "Another network for VCOM, or built-in.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure how hard a labelled sequence is: occlusion level, 3D-ZeF's scores and MOTCOM.

    Each measure is given per camera and as the mean. `occlusion` is the share
    of in-view fish-frames in which a fish overlaps another. OC is occlusion
    events a second, where two fish that overlap are two events. OL is an
    event's mean length and TBO the mean time between a fish's events, in
    seconds. IBO is how much of an occluded fish's box lies in other occluded
    fish's boxes, and Psi is OC × OL × IBO / TBO. IBO_by_event and Psi_by_event
    average within each event first, which reproduces the table of the 3D-ZeF
    paper. Its printed formula gives more, because long occlusions are also deep
    ones.

    OCOM, MCOM and VCOM say from 0 to 1 how hidden, how erratic and how alike
    the animals are, and MOTCOM is their mean. VCOM uses an ImageNet
    ResNet-18, timm/resnet18.a1_in1k, which needs the learn extra and is
    downloaded on first use. It samples at most 100 pairs of frames or 400 boxes
    a camera, scaled to 224 px and then blurred outside each box. --model takes
    a copy of those weights, or an ONNX network without its last layer, for one
    3×224×224 image. With --model built-in, SHOAL_TRY_GENERAL=0 or no network,
    an 8×8 thumbnail and the box's place stand in: such values are quick and
    rank sequences, but cannot be compared with published ones.

    If the truth has no occlusion flag, boxes that meet count as occluded, which
    overstates the level. Without visibility, OCOM comes from boxes, with the
    lower one in front. Without images, VCOM is null and is left out of MOTCOM.
    Without a frame rate, OC, OL, TBO and Psi are null. `notes` says what was
    assumed.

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
