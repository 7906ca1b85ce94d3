"""Labels for real pictures: the user's own, and those that tracking confirms."""

from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import pandas as pd

from synth.bodies.species import CATEGORIES
from synth.training.examples import (
    IGNORED,
    Example,
    LabelledPicture,
    TrainingLabel,
    box_outline,
    mask_outline,
    still_examples,
)
from synth.training.labelled import image_examples
from synth.training.train import NO_FISH
from synth.twin.background import Pictures, corners, untracked_motion
from synth.twin.cut_outs import cut_outs
from synth.twin.motion import box_centres, diagonals
from tracking.detection.general.boxes import intersections, overlaps, sides
from tracking.errors import ShoalError
from tracking.formats.coco import read_coco, read_coco_labels
from tracking.formats.image_sequence import Images
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS

FISH = CATEGORIES["fish"]

# Assumptions.
_SHORTEST, _TRAVEL = 0.3, 0.3  # s that a track must last, and lengths that it must move
_SAME, _PART = 0.4, 0.6  # IoU of two boxes on one fish; the share of a box within another
_GOOD_FIT = 0.7  # IoU of a silhouette's box and the track's, from which it is the outline
_SMALLEST_BLOB = 24  # px of a small picture


@dataclass(frozen=True, eq=False)
class ConfirmedFrame:
    """A real frame with the `boxes` of its fish, and of doubtful things, which are `faint`."""

    picture: LabelledPicture
    boxes: pd.DataFrame


def user_examples(path: Path, sequence: Sequence) -> list[Example]:
    """The pictures of a COCO file, which lie beside it or are frames of the clip. One class."""
    images = read_coco_labels(path).images
    frames = {
        file.name: file
        for footage in sequence.footage.values()
        if isinstance(footage, Images)
        for file in footage.files
    }
    try:
        images = read_coco(path)
    except ShoalError:
        if len(sequence.footage) > 1 or any(each.path.name not in frames for each in images):
            raise
        images = [replace(each, path=frames[each.path.name]) for each in images]
    classes = list(CATEGORIES)
    examples = image_examples(images, path, classes, still_examples)
    kinds = np.array([IGNORED, *(CATEGORIES[c] if c in NO_FISH else FISH for c in classes)])
    examples = [replace(each, kinds=kinds[each.kinds]) for each in examples]
    if not any((each.kinds == FISH).any() for each in examples):
        raise ShoalError(f"{path} has no labelled fish to train on. Check its labels.")
    return examples


def labelled_frame(example: Example) -> ConfirmedFrame:
    """One of `user_examples`, for checking a detector on."""
    picture = cv2.imdecode(np.frombuffer(example.picture, np.uint8), cv2.IMREAD_COLOR)[..., ::-1]
    boxes = np.hstack((example.outlines.min(axis=1), np.ptp(example.outlines, axis=1)))
    table = pd.DataFrame(boxes, columns=BOX_COLUMNS).assign(faint=example.kinds != FISH)
    return ConfirmedFrame(LabelledPicture(picture, []), table)


def confirmed_boxes(tracks: list[pd.DataFrame], fps: float) -> pd.DataFrame:
    """One table of boxes from the tracks of several detectors, the most trusted first.

    A box is confirmed if its track lasts and swims, or if two detectors agree on it. All others
    are `faint`, as are boxes that lie on a part of a confirmed one.
    """
    tables = [rows.assign(faint=~_swims(rows, fps)) for rows in tracks if len(rows)]
    if not tables:
        return pd.DataFrame(columns=["frame", "x", "y", *BOX_COLUMNS, "faint"], dtype=float)
    table = pd.concat(tables, keys=range(len(tables)), names=["rank", None]).reset_index("rank")
    table = table.reset_index(drop=True)
    kept, faint = np.ones(len(table), bool), table["faint"].to_numpy(copy=True)
    places, ranks = corners(table), table["rank"].to_numpy()
    for members in table.groupby("frame").indices.values():
        boxes, below = places[members], ranks[members] > ranks[members, None]
        same = (overlaps(boxes[:, None], boxes) > _SAME) & below
        areas = sides(boxes).prod(axis=1)
        nested = intersections(boxes[:, None], boxes) > _PART * np.minimum.outer(areas, areas)
        faint[members] &= ~same.any(axis=1)
        faint[members] |= (nested & below).any(axis=0)
        kept[members] = ~same.any(axis=0)
    return table.assign(faint=faint)[kept].reset_index(drop=True)


def _swims(rows: pd.DataFrame, fps: float) -> np.ndarray:
    ids = rows["id"].to_numpy()
    places = pd.DataFrame(box_centres(rows)).groupby(ids)
    travel = np.hypot(*(places.transform("max") - places.transform("min")).to_numpy().T)
    lengths = pd.Series(diagonals(rows)).groupby(ids)
    lasts = lengths.transform("size").to_numpy() >= _SHORTEST * fps
    return lasts & (travel >= _TRAVEL * lengths.transform("median").to_numpy())


def confirmed_frames(
    pictures: Pictures, boxes: pd.DataFrame, empty: np.ndarray | None
) -> dict[int, ConfirmedFrame]:
    """The frames with their labels. Given the `empty` view, whatever else moves is ignored."""
    moved = {} if empty is None else untracked_motion(pictures, empty, boxes)[0]
    frames = {}
    for number, picture in pictures.items():
        rows = boxes[boxes["frame"] == number]
        if number in moved:
            blobs = _blobs(moved[number], len(picture)).assign(frame=number, faint=True)
            rows = pd.concat([each for each in (rows, blobs) if len(each)] or [rows])
        rows = rows.reset_index(drop=True).astype({"faint": bool})
        outlines = [box_outline(box) for box in rows[BOX_COLUMNS].to_numpy(float)]
        sure = rows[~rows["faint"]]
        for fish in [] if empty is None else cut_outs(picture, empty, sure, max(len(sure), 1)):
            if fish.whole and fish.fit >= _GOOD_FIT:
                outlines[fish.row] = mask_outline(fish.mask, tuple(rows.loc[fish.row, BOX_COLUMNS]))
        animals = [
            TrainingLabel(None, IGNORED if faint else FISH, outline)
            for faint, outline in zip(rows["faint"], outlines, strict=True)
        ]
        frames[number] = ConfirmedFrame(LabelledPicture(picture, animals), rows)
    return frames


def _blobs(mask: np.ndarray, height: int) -> pd.DataFrame:
    """The boxes of a small mask's regions, in a frame of `height`."""
    stats = cv2.connectedComponentsWithStats(mask.view(np.uint8))[2][1:]
    boxes = stats[stats[:, cv2.CC_STAT_AREA] >= _SMALLEST_BLOB, :4] * height / len(mask)
    return pd.DataFrame(boxes - (0.5, 0.5, 0, 0), columns=BOX_COLUMNS)
