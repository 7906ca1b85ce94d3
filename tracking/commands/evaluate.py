"""`shoal evaluate`: a result's scores against the truth, as a table or as JSON."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import AsJson, print_json
from tracking.errors import collected_warnings


class Matching(StrEnum):
    auto = "auto"
    heads = "heads"
    boxes = "boxes"


class TrueBoxes(StrEnum):
    full = "full"
    visible = "visible"


def evaluate(
    truth: Annotated[
        Path,
        typer.Argument(
            metavar="TRUTH",
            help="A sequence, 3D-ZeF or MOTChallenge folder, or one table; or a COCO file, a "
            "folder of YOLO labels, or data.yaml.",
        ),
    ],
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT",
            help="A result folder, a table of tracks or detections, or COCO results.",
        ),
    ],
    match: Annotated[
        Matching,
        typer.Option(help="What to compare in images. auto: heads for a rig, else boxes."),
    ] = Matching.auto,
    radius_cm: Annotated[float, typer.Option(help="How near a 3D head must be to match.")] = 0.5,
    radius_px: Annotated[float, typer.Option(help="How near a 2D head must be to match.")] = 20.0,
    boxes: Annotated[
        TrueBoxes | None,
        typer.Option(
            help="Compare with boxes around the whole animal, or around the part that shows, as "
            "COCO and YOLO exports have them.",
            show_default="full",
        ),
    ] = None,
    labelled_frames: Annotated[
        bool,
        typer.Option("--labelled-frames", help="Score only frames in which the truth has a row."),
    ] = False,
    classes: Annotated[
        list[str] | None,
        typer.Option(
            "--class",
            metavar="NAME",
            help="A class of COCO or YOLO labels that counts. Repeatable.",
            show_default="fish, with others ignored; all, if none is named fish",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score tracks (HOTA, MOTA, IDF1 and more) or detections (AP) against the truth.

    Example: shoal evaluate tank result --json
    """
    from tracking.formats.tracks import UNNAMED_CAMERA
    from tracking.metrics.evaluate import Boxes, evaluate_pictures, read_spaces, space_scores
    from tracking.reports.scores import boxes_compared, print_picture_scores, print_scores

    kind: Boxes | None = None if boxes is None else boxes.value
    with collected_warnings() as issued:
        stills = evaluate_pictures(truth, result, match.value, kind, labelled_frames, classes or ())
    if stills is not None:
        if as_json:
            about = {"boxes": "given", "labelled_frames": labelled_frames}
            print_json({UNNAMED_CAMERA: stills | about | {"warnings": list(map(str, issued))}})
        else:
            print_picture_scores(stills)
        return
    with collected_warnings() as issued:
        spaces = read_spaces(
            truth, result, match.value, radius_cm, radius_px, kind, labelled_frames
        )
        scores = {name: space_scores(name, space, radius_px) for name, space in spaces.items()}
    used = {name: boxes_compared(space, scores[name], kind) for name, space in spaces.items()}
    if not as_json:
        print_scores(scores, used, labelled_frames)
        return
    report = {
        name: {
            **scores[name],
            "boxes": used[name],
            "labelled_frames": labelled_frames,
            "warnings": [str(each) for each in issued if each.camera in (None, name)],
        }
        for name in spaces
    }
    print_json(report)
