"""How a detection model's output encodes its boxes, found from its metadata, shape and values.

A dense model (YOLOv5 to 11) has a row for each cell or anchor of its grids, with a centre, a size
and class scores, and needs non-maximum suppression. An end-to-end model (YOLOv10, YOLO26, exports
with NMS) has rows of corners, confidence and class. RT-DETR has a row for each query, with centre
and size as fractions of an image that was stretched to the input. Boxes come out in input pixels.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

_OVERLAP = 0.7  # the default of Ultralytics' `predict`

_STRIDES = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32), (16, 32))
_ANCHORS = 3  # for each cell, in YOLOv3 to v7
_QUERIES = 300  # the rows of end-to-end models, whatever grid has as many
_ROUNDING = 1e-3  # how far a score may lie outside 0..1
# Assumptions.
_LARGEST_FRACTION = 2.0  # boxes with no larger number are normalised
_LARGEST_OFFSET = 8.0  # with no larger number, and negative ones, they are offsets and logarithms
_MOSTLY = 0.9
_BACKGROUND_SCORE = 0.2  # the most that a typical cell's class scores sum to, without objectness


class UnknownLayoutError(Exception):
    """The output is none of the known layouts. The message says why."""


@dataclass(frozen=True)
class ModelFacts:
    """What a model's file says.

    Attributes:
        size: The input's width and height, px.
        task: "detect", "segment" or "pose".
        classes: Their number; 0 if it is not stated.
        end_to_end: Whether it says that its boxes need no suppression.
        detr: Whether it calls itself a DETR.
    """

    size: tuple[int, int]
    task: str
    classes: int
    end_to_end: bool
    detr: bool

    @property
    def cells(self) -> set[int]:
        """How many cells the usual sets of grids have at this size."""
        return {
            sum(math.prod(math.ceil(side / stride) for side in self.size) for stride in strides)
            for strides in _STRIDES
        }

    def is_dense(self, rows: int) -> bool:
        return rows != _QUERIES and (rows in self.cells or rows / _ANCHORS in self.cells)


@dataclass(frozen=True)
class BoxLayout:
    """The meaning of an output's numbers. Each row starts with four for its box.

    Attributes:
        transposed: Whether the output has a column for each box.
        corners: Whether a box is x1, y1, x2, y2, and not centre and size.
        normalised: Whether boxes are fractions of the input's size.
        dense: Whether an animal has many boxes, of which all but one must be suppressed.
        objectness: Whether the class scores follow a factor that they share.
        classes: The number of class scores; 0 if a confidence and a class number stand instead.
    """

    transposed: bool
    corners: bool
    normalised: bool
    dense: bool
    objectness: bool = False
    classes: int = 0

    @property
    def stretched(self) -> bool:
        """Whether the image is stretched to the input, as for RT-DETR, and not letterboxed."""
        return self.normalised and not self.dense and not self.corners

    def decode(
        self, outputs: list[np.ndarray], size: tuple[int, int], threshold: float
    ) -> tuple[np.ndarray, ...]:
        """The corners (N, 2, 2), scores, classes and further numbers of the boxes that count."""
        table = _only_table(outputs)
        table = table.T if self.transposed else table
        end = 4 + self.objectness + self.classes if self.classes else 6
        chances = table[:, 4 : end if self.classes else 5]
        if not (np.abs(chances - 0.5) <= 0.5 + _ROUNDING).all():
            raise UnknownLayoutError(
                f"its scores run from {chances.min():.3g} to {chances.max():.3g}, not from 0 to 1, "
                "so they are logits, or keypoints or masks without the metadata that says so"
            )
        chances = chances[:, :1] * chances[:, 1:] if self.objectness else chances
        confident = chances.max(axis=1) >= threshold
        table, chances = table[confident], chances[confident].clip(0, 1)
        scores, kinds = chances.max(axis=1), chances.argmax(axis=1) if self.classes else table[:, 5]
        pairs = table[:, :4].reshape(-1, 2, 2) * (size if self.normalised else 1)
        first = pairs[:, 0] if self.corners else pairs[:, 0] - pairs[:, 1] / 2
        last = pairs[:, 1] if self.corners else first + pairs[:, 1]
        parts = np.stack((first, last), axis=1), scores, kinds, table[:, end:]
        if not self.dense:
            return parts
        boxes = np.hstack((first, last - first)).tolist()
        kept = cv2.dnn.NMSBoxesBatched(boxes, scores.tolist(), kinds.tolist(), 0, _OVERLAP)
        return tuple(part[np.array(kept, int)] for part in parts)


def identify_layout(outputs: list[np.ndarray], facts: ModelFacts) -> BoxLayout | None:
    """The layout of a model's outputs for one image; None if they hold no box to tell it by."""
    table = _only_table(outputs)
    transposed = _is_transposed(table.shape, facts)
    table = table.T if transposed else table
    (count, width), live = table.shape, table[table[:, :4].any(axis=1)]
    if width < 5 + 2 * (facts.task == "pose"):
        raise UnknownLayoutError(f"its output has only {width} numbers for each box")
    if not len(live):
        return None
    boxes = live[:, :4]
    on_grid = facts.is_dense(count) and (transposed or not facts.end_to_end)
    normalised = bool(boxes.max() <= _LARGEST_FRACTION)
    if on_grid and boxes.max() <= _LARGEST_OFFSET and (boxes[:, 2:].min() < 0 or not normalised):
        raise UnknownLayoutError("its boxes are offsets from a grid, as YOLOX's are undecoded")
    ordered = bool((boxes[:, 2:] > boxes[:, :2]).all(axis=1).mean() > _MOSTLY) and not facts.detr

    if not on_grid and width >= 6:
        stated = facts.end_to_end and not normalised
        numbered = _are_classes(live[:, 5], facts.classes)
        if transposed:  # as a dense model of two classes would be
            evident = ordered and width == 6 and count == _QUERIES
        else:
            evident = width == 6 if normalised else ordered
        if numbered and (stated or evident):
            return BoxLayout(transposed, ordered or stated, normalised, dense=False)
        if stated or (ordered and not transposed and _are_classes(live[:, 4], facts.classes)):
            raise UnknownLayoutError("its rows are not x1, y1, x2, y2, confidence, class")

    dense = on_grid or transposed or not normalised
    masks = sum(output.shape[1] for output in outputs if output.ndim == 4)
    scores = width - 4 - (masks if masks < width - 4 else 0)
    objectness = dense and not transposed and _has_objectness(live, count, scores, facts)
    classes = facts.classes or scores - objectness
    spare = scores - objectness - classes
    if spare < 0 or (spare and facts.task == "detect") or (facts.task == "pose" and spare < 2):
        raise UnknownLayoutError(
            f"it has {width} numbers for each box, which does not fit a {facts.task} model that "
            f"names {facts.classes} classes"
        )
    # Across a whole grid, centres mostly exceed sizes; so if they do not, these are corners.
    span = np.ptp(boxes[:, 0]) / (1 if normalised else facts.size[0])
    corners = ordered and on_grid and len(live) == count and span > 0.5
    return BoxLayout(transposed, bool(corners), normalised, dense, objectness, classes)


def _only_table(outputs: list[np.ndarray]) -> np.ndarray:
    """The one output that lists boxes. Mask prototypes and raw grids have more dimensions."""
    tables = [output for output in outputs if output.ndim <= 3]
    if len(tables) != 1 or tables[0].ndim != 3 or len(tables[0]) != 1:
        raise UnknownLayoutError(
            f"its outputs are {', '.join(str(output.shape) for output in outputs[:8])}, and not "
            "one table of boxes with their scores"
        )
    if not np.isfinite(tables[0]).all():
        raise UnknownLayoutError("its output holds NaN or infinity")
    return tables[0][0]


def _is_transposed(shape: tuple[int, ...], facts: ModelFacts) -> bool:
    """Boxes lie along the longer axis, unless only that one has the length of a row."""
    first, second = shape
    if facts.is_dense(max(shape)):
        return first < second
    widths = {6, 4 + facts.classes, 5 + facts.classes} if facts.classes else {6}
    if first < 5 or second in widths or first in widths:
        return first in widths and second not in widths
    return first < second and not facts.end_to_end


def _are_classes(column: np.ndarray, classes: int) -> bool:
    return bool(((column % 1 == 0) & (column >= 0) & (column < (classes or np.inf))).all())


def _has_objectness(rows: np.ndarray, count: int, scores: int, facts: ModelFacts) -> bool:
    """Whether the first of a row's `scores` is YOLOv5's objectness."""
    if facts.classes and scores in (facts.classes, facts.classes + 1):
        return scores > facts.classes
    if scores == 1 or count / _ANCHORS in facts.cells or (rows[:, 4] == 1).all():  # 1 in YOLOv6
        return scores > 1
    typical = np.median(rows[:, 5 : 4 + scores].sum(axis=1))
    mostly_background = len(rows) < count / 2 or typical < _BACKGROUND_SCORE
    if facts.classes or (count in facts.cells and mostly_background):
        return False
    raise UnknownLayoutError(
        f"its output is {count} rows of {rows.shape[1]} numbers, and no class names in its "
        "metadata tell whether the fifth is an objectness"
    )
