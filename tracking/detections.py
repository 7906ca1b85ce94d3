"""The contract between detectors and trackers: the columns of a table of detections, and its check.

A table has one row for each fish in each frame of one camera. Pixels follow `tracking.tables`.
Columns that are not declared here pass through unchanged, for users' own trackers.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, warn
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS, MAX_FRAME

MAX_DETECTIONS = 5000
"""In one frame of one camera: five for each of the most fish that are tracked."""
MOTION_COLUMNS = ["previous_dx", "previous_dy"]
APPEARANCE_COLUMNS = [f"appearance_{index}" for index in range(56)]
APPEARANCE_DECIMALS = 3
"""In files. Other numbers have four."""


@dataclass(frozen=True)
class ColumnGroup:
    """Columns that belong together, and a row of the manual's reference.

    Attributes:
        kind: A flag is 0 or 1, a descriptor a half-precision number, and a label anything.
        without: What trackers lose if the columns are absent or empty; None if they are required.
    """

    names: list[str]
    kind: Literal["integer", "number", "flag", "descriptor", "label"]
    unit: str
    meaning: str
    without: str | None = None


# fmt: off
CONTRACT = [
    ColumnGroup(["frame"], "integer", "", "The frame, counted from 1."),
    ColumnGroup(["x", "y"], "number", "px", "The head; the box's centre if only that is given."),
    ColumnGroup(["confidence"], "number", "", "Higher is surer; best from 0 to 1.",
        "All detections count as sure, so false ones are harder to reject."),
    ColumnGroup(BOX_COLUMNS, "number", "px", "The bounding box.",
        "Tracks have no boxes. With one camera, the body length is guessed."),
    ColumnGroup(["angle"], "number", "degrees", "From tail to head, from +x toward +y.",
        "Heading does not help at crossings, and appearance is not used."),
    ColumnGroup(["area"], "number", "px²", "The area of the fish's blob.",
        "`shared-blob` cannot tell how many fish a blob holds."),
    ColumnGroup(["class"], "label", "", "The kind of animal; Shoal's detectors count from 1.",
        "One camera's tracks have no `class`."),
    ColumnGroup(["merged"], "flag", "", "The fish was cut from a blob of several.",
        "Such heads are trusted as much as those of fish that are alone."),
    ColumnGroup(["blob_track"], "integer", "", "Its short track in a background subtractor, or -1.",
        "One camera's links lose a hint, and faint objects that stay in place are kept."),
    ColumnGroup(MOTION_COLUMNS, "number", "px", "From the box's centre to that a frame before.",
        "`centertrack` takes fish to be still."),
    ColumnGroup(["half_axis_x", "half_axis_y"], "number", "px",
        "From `x, y` to either end of a fish whose head is not known.",
        "`zef-naive` takes `x, y` for the head."),
    ColumnGroup(["contrast"], "number", "grey levels", "How far the fish stands out.", "Nothing."),
    ColumnGroup(["hidden"], "flag", "", "The row is interpolated, and no tracker is given it.",
        "Every row counts as seen."),
    ColumnGroup(APPEARANCE_COLUMNS, "descriptor", "",
        "Size, colour and pattern of a fish that is alone, a few times a second.",
        "Identities rest on motion alone."),
]
# fmt: on
KINDS = {name: group.kind for group in CONTRACT for name in group.names}
OLD_NAMES = {"trail": "blob_track", "reach_x": "half_axis_x", "reach_y": "half_axis_y"}
OLD_NAMES |= {f"look_{index}": name for index, name in enumerate(APPEARANCE_COLUMNS)}
"""Names in the files of earlier releases."""

_DTYPES = {"integer": np.int64, "number": np.float64, "flag": np.int8, "descriptor": np.float16}
_LARGEST = {"descriptor": 6e4}
_IF_EMPTY = {"confidence": 1, "merged": 0, "hidden": 0, "blob_track": -1}


def check_detections(table: pd.DataFrame, source: str, row: str = "row") -> pd.DataFrame:
    """The canonical table: declared types, declared columns first, sorted by frame, x and y.

    Rows without a position are left out. Messages name `source`, and a `row` by its index.
    """

    def refuse(bad: pd.Series, problem: str) -> None:
        if bad.any():
            raise ShoalError(f"{source}, {row} {labels[bad.idxmax()]}: {problem}")

    labels = table.index
    table = table.rename(columns={old: new for old, new in OLD_NAMES.items() if new not in table})
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise ShoalError(f"{source} have two columns named '{repeated[0]}'. Keep one.")
    boxed = set(BOX_COLUMNS) <= set(table)
    if missing := [name for name in ["frame", *("" if boxed else "xy")] if name not in table]:
        raise ShoalError(f"{source} lack the column '{missing[0]}'. Add it.")
    declared = [name for name in KINDS if name in table or name in DETECTION_COLUMNS]
    table = table.reindex(columns=[*declared, *(name for name in table if name not in KINDS)])
    table = table.reset_index(drop=True)
    for name in declared:
        if (kind := KINDS[name]) == "label":
            if table[name].dtype.kind == "f" and (table[name] % 1 == 0).all():
                table[name] = table[name].astype(np.int64)
            continue
        values = pd.to_numeric(table[name], errors="coerce").astype(float)
        remedy = "Mend it, or rename the column if it means something else."
        refuse(values.isna() & table[name].notna(), f"{name} is not a number. {remedy}")
        refuse(values.abs() > _LARGEST.get(kind, 1e15), f"{name} is absurdly large. {remedy}")
        values = values.fillna(_IF_EMPTY.get(name, np.nan))
        if kind == "flag":
            refuse(~values.isin((0, 1)), f"{name} is neither 0 nor 1. {remedy}")
        if kind == "integer":
            refuse(values % 1 != 0, f"{name} is not a whole number. {remedy}")
        table[name] = values.astype(_DTYPES[kind])
    if boxed:
        negative = (table["width"] < 0) | (table["height"] < 0)
        refuse(negative, "the box has a negative size. Boxes are left,top,width,height.")
    table = with_positions(with_centres(table), ["x", "y"], f"{source}, {row}", labels)
    frame = table["frame"]
    refuse(frame == 0, "frames start at 0 here, but Shoal counts them from 1. Add 1 to the column.")
    refuse(~frame.between(1, MAX_FRAME), f"frame is not from 1 to {MAX_FRAME:,}. Mend it.")
    refuse(
        frame.groupby(frame).cumcount() >= MAX_DETECTIONS,
        f"this frame is past the limit of {MAX_DETECTIONS:,} detections. Check the frame column, "
        "or leave out the least confident.",
    )
    return table.iloc[np.lexsort((table["y"], table["x"], frame))].reset_index(drop=True).copy()


def as_stored(table: pd.DataFrame) -> pd.DataFrame:
    """With numbers rounded as in files, so that a file gives back exactly the table it holds."""
    rounded = table.copy(deep=False)
    for name in table.select_dtypes("floating"):
        descriptor = KINDS.get(name) == "descriptor"
        values = table[name].astype(float).round(APPEARANCE_DECIMALS if descriptor else 4)
        rounded[name] = values.astype(np.float16) if descriptor else values
    return rounded


def without_hidden(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a tracker is given: none that a detector only interpolated."""
    return table[table["hidden"] != 1].reset_index(drop=True) if "hidden" in table else table


def optional_column(table: pd.DataFrame, name: str, otherwise: float = np.nan) -> np.ndarray:
    """A column as floats, with `otherwise` where it is absent or empty."""
    if name not in table:
        return np.full(len(table), otherwise)
    return table[name].astype(float).fillna(otherwise).to_numpy()


def with_centres(table: pd.DataFrame) -> pd.DataFrame:
    """Put the box's centre where the head is not known."""
    if not set(BOX_COLUMNS) <= set(table):
        return table
    return table.assign(
        x=table["x"].fillna(table["left"] + table["width"] / 2),
        y=table["y"].fillna(table["top"] + table["height"] / 2),
    )


def with_positions(
    table: pd.DataFrame, axes: list[str], place: str, labels: pd.Index
) -> pd.DataFrame:
    """The rows that have a position. Half a position is more likely a slip than a gap."""
    known = table[axes].notna().to_numpy()
    whole = known.all(axis=1)
    if (partly := known.any(axis=1) & ~whole).any():
        warn(
            f"{place} {labels[partly.argmax()]}: part of the position is empty. Rows like this "
            f"({partly.sum()} in all) are left out."
        )
    return table if whole.all() else table[whole]
