"""The tables that `shoal detect` writes: the boxes, and the pictures that were looked at.

Pixels follow `tracking.tables`, in the upright picture.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.detections import APPEARANCE_COLUMNS, APPEARANCE_DECIMALS
from tracking.errors import ShoalError
from tracking.formats.table import Sheet
from tracking.formats.table_writer import TableWriter, write_table
from tracking.tables import BOX_COLUMNS

DETECTIONS_FILE, PICTURES_FILE = "detections.csv", "pictures.csv"
RESULTS_FILE = "coco_results.json"
CONFIDENT = 0.5
"""The confidence from which a detection counts as a fish: it is then likelier one than not."""
BOX_AND_HEAD = [*BOX_COLUMNS, "confidence", "x", "y"]

_KEYS = ["file", "frame"]
_FILE_SYNONYMS = ("file_name", "filename", "image", "picture")
_UNSAFE_START = r"^(?=[\s=+@#'-])"  # of a formula, of a comment, or padding that readers strip
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class PictureDetections:
    """What a detector found in some pictures, or in the frames of a video.

    Attributes:
        pictures: A row for each, indexed from 0: `file`, `frame` or both; `width` and `height`;
            `error`, empty unless it could not be read; and COCO's `image_id`, or None.
        boxes: `BOX_AND_HEAD`, the flag `confident`, and what else the detector gives. Indexed by
            the row in `pictures`, in that order, and then by falling confidence.
    """

    pictures: pd.DataFrame
    boxes: pd.DataFrame

    def fish(self) -> np.ndarray:
        """The number of confident detections in each picture."""
        places = self.boxes.index[self.boxes["confident"] == 1]
        return np.bincount(places.to_numpy(int), minlength=len(self.pictures))

    def table(self) -> pd.DataFrame:
        """The boxes, each after its picture's `file` or `frame`."""
        keys = self.pictures.filter(_KEYS).loc[self.boxes.index]
        return pd.concat([part.reset_index(drop=True) for part in (keys, self.boxes)], axis=1)

    def by_picture(self, *, confident: bool) -> Iterator[tuple[dict, np.ndarray]]:
        """Each picture that was read, and (N, 7) `BOX_AND_HEAD`: the `confident` ones, or all."""
        boxes = self.boxes[self.boxes["confident"] == 1] if confident else self.boxes
        values = boxes[BOX_AND_HEAD].to_numpy(float)
        starts = np.searchsorted(boxes.index, np.arange(len(self.pictures) + 1))
        for place, row in enumerate(self.pictures.itertuples(index=False)):
            if not row.error:
                yield row._asdict(), values[starts[place] : starts[place + 1]]


def write_tables(found: PictureDetections, folder: Path) -> None:
    """Write `detections.csv` and `pictures.csv`."""
    table = _with_safe_names(found.table())
    halves = dict.fromkeys(table.select_dtypes(np.float16), float)
    decimals = dict.fromkeys(APPEARANCE_COLUMNS, APPEARANCE_DECIMALS)
    with TableWriter(folder / DETECTIONS_FILE, list(table)) as writer:
        for start in range(0, len(table), _ROWS_AT_ONCE):
            writer.write(table[start : start + _ROWS_AT_ONCE].astype(halves).round(decimals))
    pictures = found.pictures.assign(fish=np.where(found.pictures["error"], np.nan, found.fish()))
    columns = [*_KEYS, "fish", "width", "height", "image_id", "error"]
    write_table(folder / PICTURES_FILE, _with_safe_names(pictures.filter(columns)))


def read_boxes(path: Path) -> pd.DataFrame:
    """Read `file` or else `frame`, the box, and `confidence`, which is 1 where it is not given."""
    sheet, key = _open(path, [*BOX_COLUMNS, "confidence"])
    table = sheet.select_by_line([key, *BOX_COLUMNS], ["confidence"])
    table = table.dropna(subset=BOX_COLUMNS, how="all")
    sheet.refuse(table[BOX_COLUMNS].isna().any(axis=1), "part of the box is empty. Fill it in.")
    sheet.refuse(table[key] == "", f"{key} is empty. Name the picture in every row.")
    negative = (table["width"] < 0) | (table["height"] < 0)
    sheet.refuse(negative, "the box has a negative size. Boxes are left,top,width,height.")
    table = _with_plain_names(table, key).reindex(columns=[_plain(key), *BOX_COLUMNS, "confidence"])
    return table.fillna({"confidence": 1.0}).reset_index(drop=True)


def read_pictures(path: Path) -> pd.DataFrame:
    """Read `file` or else `frame`, `width`, `height`, `image_id` and `error`."""
    columns = ["width", "height", "image_id", "error"]
    sheet, key = _open(path, columns)
    return _with_plain_names(sheet.select([key, *columns]), key)


def _open(path: Path, columns: list[str]) -> tuple[Sheet, str]:
    """The table, and the column that says which picture a row is of."""
    files = ["file", *_FILE_SYNONYMS]
    sheet = Sheet.read(
        path, ["file", *columns, *files[1:], "frame"], text=[*files, "image_id", "error"]
    )
    if sheet.header is None:
        raise ShoalError(f"{path} has no header. Name the columns file,{','.join(columns)}.")
    return sheet, next((name for name in [*files, "frame"] if sheet.has(name)), "file")


def _plain(key: str) -> str:
    return "frame" if key == "frame" else "file"


def _with_plain_names(table: pd.DataFrame, key: str) -> pd.DataFrame:
    if key == "frame":
        return table
    return table.drop(columns=key).assign(file=table[key].str.removeprefix("./"))


def _with_safe_names(table: pd.DataFrame) -> pd.DataFrame:
    """`./` before a name that a spreadsheet would run keeps it both text and a valid path."""
    if "file" not in table:
        return table
    return table.assign(file=table["file"].astype(object).replace(_UNSAFE_START, "./", regex=True))
