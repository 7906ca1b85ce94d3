"""Scoring a result against the truth, in every space that they share.

Tracks get HOTA, CLEAR MOT and the identity metrics; detections get average precision. Ratios are
fractions, and distances are in centimetres in 3D and in pixels in a camera's view.
"""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.jsonfile import read_json
from tracking.formats.picture_detections import DETECTIONS_FILE, PICTURES_FILE
from tracking.formats.tracks import NO_ID, UNNAMED_CAMERA, read_tracks
from tracking.metrics.clear import clear, match_frames
from tracking.metrics.coverage import LabelCoverage
from tracking.metrics.detection import detection_scores
from tracking.metrics.hota import hota
from tracking.metrics.identity import identity
from tracking.metrics.labelled_pictures import holds_picture_labels, read_labelled_pictures
from tracking.metrics.pairing import BOXES, pair_up
from tracking.metrics.picture_scores import picture_scores
from tracking.metrics.spaces import RADIUS_CM, RADIUS_PX, Match, Space, faint, shared_spaces
from tracking.tables import BOX_COLUMNS, Tracks

Boxes = Literal["full", "visible"]
VISIBLE_COLUMNS = [f"visible_{name}" for name in BOX_COLUMNS]


def evaluate(
    truth: Tracks | str | Path,
    result: Tracks | str | Path,
    *,
    match: Match = "auto",
    radius_cm: float = RADIUS_CM,
    radius_px: float = RADIUS_PX,
    boxes: Boxes | None = None,
    labelled_frames: bool = False,
    classes: Collection[str] = (),
) -> dict[str, dict[str, float]]:
    """Score tracks, or detections, against the truth.

    Args:
        truth: Tracks, or a sequence, 3D-ZeF or MOTChallenge folder, or one table. Or labels
            on pictures: a COCO file, a folder of YOLO labels, or a YOLO dataset's YAML file.
        result: Tracks, a result folder or one table. Rows without ids are detections. For labels
            on pictures, a folder from `detect`, a table of boxes, or COCO results.
        match: What is compared in a camera's view. `auto` takes heads for a recording from
            several cameras, and for one camera boxes if both sides have them.
        radius_cm: How near a 3D head must be to match.
        radius_px: How near a head in an image must be to match.
        boxes: Which true boxes to compare with: those around the whole animal, or around the
            part that shows, as in COCO and YOLO exports. Full if None. A choice makes `auto`
            compare boxes.
        labelled_frames: Score only the frames in which the truth has a row.
        classes: Of labels on pictures, the classes that count. By default those named fish, with
            the others ignored; or all, if none is so named.

    Returns:
        Per space (`3d`, each camera, or `2d`), scores by name. Ratios are fractions.
    """
    if (
        scores := evaluate_pictures(truth, result, match, boxes, labelled_frames, classes)
    ) is not None:
        return {UNNAMED_CAMERA: scores}
    spaces = read_spaces(truth, result, match, radius_cm, radius_px, boxes, labelled_frames)
    return {name: space_scores(name, space, radius_px) for name, space in spaces.items()}


def evaluate_pictures(
    truth: Tracks | str | Path,
    result: Tracks | str | Path,
    match: Match,
    boxes: Boxes | None,
    labelled_frames: bool,
    classes: Collection[str],
) -> dict[str, float] | None:
    """The scores against COCO or YOLO labels; None if the truth is tracks."""
    if isinstance(truth, Tracks) or not holds_picture_labels(Path(truth)):
        if classes:
            raise ShoalError("--class is for COCO or YOLO labels. Leave it out for tracks.")
        return None
    if match == "heads" or boxes:
        raise ShoalError(f"{truth} is scored by its own boxes. Leave out --match and --boxes.")
    if isinstance(result, Tracks):
        raise ShoalError(f"{truth} labels pictures. Give the path of detections in them.")
    pictures = read_labelled_pictures(Path(truth), Path(result))
    return picture_scores(
        pictures, [classes] if isinstance(classes, str) else classes, labelled_frames
    )


def read_spaces(
    truth: Tracks | str | Path,
    result: Tracks | str | Path,
    match: Match,
    radius_cm: float,
    radius_px: float,
    boxes: Boxes | None,
    labelled_frames: bool,
) -> dict[str, Space]:
    """The rows that `evaluate` compares. Warns of frames that the truth does not cover."""
    if boxes not in (None, "full", "visible"):
        raise ShoalError(f"--boxes is '{boxes}'. Give visible or full.")
    source = None if isinstance(truth, Tracks) else Path(truth)
    truth = truth if isinstance(truth, Tracks) else read_tracks(truth)
    result = result if isinstance(result, Tracks) else _read_result(Path(result), truth)
    if boxes == "visible":
        truth = replace(truth, views={n: _with_visible_boxes(n, v) for n, v in truth.views.items()})
    match = "boxes" if boxes and match == "auto" else match
    coverage = LabelCoverage.of(truth, source)
    spaces = shared_spaces(truth, result, match, radius_cm, radius_px)
    return {name: coverage.apply(name, space, labelled_frames) for name, space in spaces.items()}


def space_scores(name: str, space: Space, radius_px: float) -> dict[str, float]:
    """Tracking scores, or detection scores if the result has no ids."""
    if not _holds_detections(space.result):
        return track_scores(name, space)
    if "z" in space.similarity.columns:
        raise ShoalError("The 3D result has no ids. Give every track an id from 1.")
    return detection_scores(space.truth, space.result, radius_px)


def _with_visible_boxes(name: str, view: pd.DataFrame) -> pd.DataFrame:
    """A wholly hidden fish keeps its full box, and is ignored, like a faint one."""
    if view.empty:
        return view
    if not set(VISIBLE_COLUMNS) <= set(view):
        raise ShoalError(
            f"The truth for '{name}' has one kind of box only. Leave out --boxes, or give the "
            f"columns {', '.join(VISIBLE_COLUMNS)}, as generated sequences do."
        )
    hidden = view[VISIBLE_COLUMNS].isna().any(axis=1)
    sides = {side: view[f"visible_{side}"].mask(hidden, view[side]) for side in BOX_COLUMNS}
    return view.assign(**sides, faint=hidden | faint(view))


def clear_matches(space: Space) -> pd.DataFrame:
    """CLEAR's match of each true row that is scored; see `clear.match_frames`."""
    space = space.scored()
    return match_frames(
        space.truth, space.result, pair_up(space.truth, space.result, space.similarity)
    )


def _read_result(path: Path, truth: Tracks) -> Tracks:
    """A MOTChallenge file that is named after one of several cameras is taken to be its view."""
    if (path / PICTURES_FILE).is_file() and (path / DETECTIONS_FILE).is_file():
        return _read_detected_video(path)
    result = read_tracks(path)
    if UNNAMED_CAMERA in result.views and len(truth.views) > 1 and path.stem in truth.views:
        return Tracks(views={path.stem: result.views[UNNAMED_CAMERA]})
    return result


def _read_detected_video(folder: Path) -> Tracks:
    """What `detect` found in a video, as the view that is named like the video."""
    run = read_json(folder / "run.json")
    if not run.get("fps"):
        raise ShoalError(
            f"{folder} has boxes in stills, and the truth is by frame. Give COCO or YOLO labels as "
            "the truth, or detect with --video."
        )
    (view,) = read_tracks(folder / DETECTIONS_FILE).views.values()
    return Tracks(views={Path(str(run.get("input"))).stem: view})


def _holds_detections(table: pd.DataFrame) -> bool:
    return "id" not in table or bool(len(table) and (table["id"] == NO_ID).all())


def track_scores(name: str, space: Space) -> dict[str, float]:
    """All tracking scores in one space, whose `name` is for messages."""
    for side, table in (("truth", space.truth), ("result", space.result)):
        if _holds_detections(table) or table.duplicated(["frame", "id"]).any():
            raise ShoalError(
                f"'{name}': the {side} needs an id for every row, and each id once in a frame. "
                "Check that the truth is given first."
            )
    space = space.scored()
    truth, result = space.truth, space.result
    pairs = pair_up(truth, result, space.similarity)
    ids = [pd.factorize(table["id"])[0] for table in (truth, result)]
    matches = match_frames(truth, result, pairs)
    scores = hota(pairs, *ids) | identity(pairs, *ids) | clear(matches, len(result))
    if space.similarity is not BOXES:
        rows, columns = matches["row"].to_numpy(), space.similarity.columns
        offsets = truth[columns].to_numpy(float)[rows >= 0]
        offsets = offsets - result[columns].to_numpy(float)[rows[rows >= 0]]
        errors = np.linalg.norm(offsets, axis=1)
        scores["median_error"] = float(np.median(errors)) if len(errors) else np.nan
    return scores
