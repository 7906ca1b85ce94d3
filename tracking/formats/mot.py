"""MOTChallenge: `gt.txt`, `det.txt`, results and `seqinfo.ini`, as TrackEval reads them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.inifile import Ini
from tracking.formats.table import Sheet
from tracking.formats.table_writer import write_table
from tracking.tables import BOX_COLUMNS

ORIGIN = 1.5
"""MOTChallenge's left or top minus ours: its first pixel starts at 1, ours at -0.5."""
FISH, FAINT, REFLECTION = 1, 8, 12
"""Classes in `gt.txt`. TrackEval scores the first, and forgives predictions on the others."""

_COLUMNS = ["frame", "id", *BOX_COLUMNS]
_FORGIVEN = (2, 7, FAINT, REFLECTION)  # TrackEval's distractors
_BRACKISH_CLASSES = range(1, 7)
_TRUTH_WIDTH = 9


@dataclass(frozen=True)
class SequenceInfo:
    """What `seqinfo.ini` says; None where it is silent."""

    name: str
    fps: float | None = None
    frames: int | None = None
    size: tuple[int, int] | None = None
    images: str = "img1"
    extension: str = ".jpg"


def is_mot_folder(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("seqinfo.ini", "img1", "gt/gt.txt"))


def read_seqinfo(folder: Path) -> SequenceInfo:
    """Read the `seqinfo.ini` in `folder`, if there is one."""
    ini = Ini.read(folder / "seqinfo.ini")
    images = (ini.text("imDir") or "img1").replace("\\", "/")
    if Path(images).is_absolute() or ".." in Path(images).parts:
        raise ShoalError(f"{ini.path}: imDir is '{images}'. Name a folder inside {folder}.")
    width, height = ini.count("imWidth"), ini.count("imHeight")
    return SequenceInfo(
        name=ini.text("name") or folder.name,
        fps=_frame_rate(ini),
        frames=ini.count("seqLength"),
        size=(width, height) if width and height else None,
        images=images,
        extension=ini.text("imExt") or ".jpg",
    )


def _frame_rate(ini: Ini) -> float | None:
    """The exact rate, unless `frameRate` was edited to something else."""
    stated, exact = ini.number("frameRate"), ini.number("exactFrameRate")
    return exact if exact and stated in (None, _whole_rate(exact)) else stated


def _whole_rate(fps: float) -> int:
    return max(round(fps), 1)


def write_seqinfo(folder: Path, info: SequenceInfo) -> None:
    """Other tools parse `frameRate` as an integer, so a fraction goes in `exactFrameRate`."""
    width, height = info.size or (None, None)
    entries = {
        "name": " ".join(info.name.split()),
        "imDir": info.images,
        "frameRate": info.fps and _whole_rate(info.fps),
        "seqLength": info.frames,
        "imWidth": width,
        "imHeight": height,
        "imExt": info.extension,
        "exactFrameRate": info.fps if info.fps and info.fps % 1 else None,
    }
    lines = ["[Sequence]", *(f"{key}={value}" for key, value in entries.items() if value)]
    (folder / "seqinfo.ini").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def parse_mot(sheet: Sheet) -> pd.DataFrame:
    """Rows of any MOTChallenge table in our pixels, with the box's centre for `x, y`.

    The seventh column becomes `confidence`: in truth, 0 marks a row that is not asked for.
    Nine-column truth adds `class`, `visibility` and `faint`, which marks the distractors.
    """
    table = sheet.select_by_line(_COLUMNS, ["confidence", "class", "visibility"])
    table[["left", "top"]] -= ORIGIN
    table.insert(2, "x", table["left"] + table["width"] / 2)
    table.insert(3, "y", table["top"] + table["height"] / 2)
    labelled = sheet.has("class") or sheet.width <= _TRUTH_WIDTH
    if "class" not in table or not labelled or not (table["class"] >= 1).all():
        return table.drop(columns=["class", "visibility"], errors="ignore")
    target = table["class"].isin(_BRACKISH_CLASSES) & (table.get("confidence", 1) != 0)
    table["faint"] = (table["class"].isin(_FORGIVEN) & ~target).astype(float)
    return table


def write_mot_truth(path: Path, view: pd.DataFrame, mirrors: pd.DataFrame | None = None) -> None:
    """Write one camera's truth as `gt.txt`. Mirror images get ids above those of the fish."""
    faint = view["faint"] == 1 if "faint" in view else np.zeros(len(view), bool)
    parts = [_truth_rows(view, np.where(faint, FAINT, FISH))]
    if mirrors is not None and len(mirrors):
        rows = _truth_rows(mirrors, np.full(len(mirrors), REFLECTION))
        repeat = rows.groupby(["frame", "id"]).cumcount()  # a fish may have several at once
        highest = max(rows["id"].max(), view["id"].max() if len(view) else 0)
        parts.append(rows.assign(id=rows["id"] + (repeat + 1) * highest))
    _write(path, pd.concat(parts))


def write_mot_result(path: Path, table: pd.DataFrame) -> None:
    """Write tracks as a result file, or detections, which have no `id`, as `det.txt`."""
    rows = _boxes(table if "id" in table else table.assign(id=-1))
    _write(path, rows.assign(score=table.get("confidence", 1.0), x=-1, y=-1, z=-1))


def _truth_rows(view: pd.DataFrame, classes: np.ndarray) -> pd.DataFrame:
    visibility = view.get("visibility", 1.0)
    return _boxes(view).assign(consider=classes == FISH, kind=classes, visibility=visibility)


def _boxes(table: pd.DataFrame) -> pd.DataFrame:
    return table[_COLUMNS].assign(left=table["left"] + ORIGIN, top=table["top"] + ORIGIN)


def _write(path: Path, rows: pd.DataFrame) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = rows.dropna(subset=BOX_COLUMNS).sort_values(["frame", "id"], kind="stable")
    write_table(path, rows, header=False)
