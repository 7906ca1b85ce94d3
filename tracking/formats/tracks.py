"""Reading tracks and detections in any layout that Shoal knows, and writing tracks in ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from tracking.detections import (
    APPEARANCE_COLUMNS,
    APPEARANCE_DECIMALS,
    KINDS,
    check_detections,
    with_centres,
    with_positions,
)
from tracking.errors import ShoalError
from tracking.formats import mot, zef
from tracking.formats.camera_names import check_camera_name
from tracking.formats.jsonfile import read_json
from tracking.formats.table import Sheet
from tracking.formats.table_writer import TableWriter, write_table
from tracking.tables import (
    BOX_COLUMNS,
    DETECTION_COLUMNS,
    SOURCES,
    VIEW_COLUMNS,
    WORLD_COLUMNS,
    Tracks,
)

WORLD_FILE = "tracks_3d.csv"
FISH_FILE = "fish.csv"
MAIN_CAMERA = "main"
"""The name of the only camera of a video, a folder of images or a MOTChallenge folder."""
UNNAMED_CAMERA = "2d"
"""The name of the view in a MOTChallenge file, which does not say what camera it is from."""
NO_ID = -1
"""The id of every row when a file of detections is read as tracks."""

COLUMN_NAMES = [*VIEW_COLUMNS, "z", "confidence", "class", "visibility"]
_POINT = ["frame", "id", "x", "y"]
_MOT_WIDTHS = range(6, 11)
_ROWS_AT_ONCE = 20_000


def read_detections(path: str | Path) -> pd.DataFrame:
    """Read `frame,x,y,confidence` or MOTChallenge's `det.txt`, sorted by frame and position.

    The table is checked against `tracking.detections`. Other numeric columns are kept.
    """
    return check_detections(parse_detections(Sheet.read(path, COLUMN_NAMES)), str(path), "line")


def read_tracks(path: str | Path) -> Tracks:
    """Read truth or a result, sorted by frame and id. Frames keep the numbers they have.

    `path` is a sequence, result, 3D-ZeF or MOTChallenge folder, or one table of any of them.
    """
    path = Path(path)
    if not path.is_dir():
        return _read_file(path, UNNAMED_CAMERA)
    for description in (path / "sequence.json", path / "run.json"):
        if description.exists():
            read_json(description)  # refuses a newer format
    labels = truth_path(path) or path
    return _read_folder(labels) if labels.is_dir() else _read_file(labels, MAIN_CAMERA)


def truth_path(folder: Path) -> Path | None:
    """Where the truth of a sequence, 3D-ZeF or MOTChallenge folder is, if it has any."""
    places = (folder / "truth", folder / "gt" / "gt.txt", folder / "gt.txt")
    return next((place for place in places if place.exists()), None)


def write_tracks(tracks: Tracks, folder: str | Path) -> None:
    """Write `tracks_3d.csv`, if there are 3D tracks, and `<camera>.csv` into `folder`."""
    folder = Path(folder)
    files = {
        f"{check_camera_name(name, folder)}.csv": (view, VIEW_COLUMNS)
        for name, view in tracks.views.items()
    }
    if tracks.world is not None:
        files[WORLD_FILE] = (tracks.world, WORLD_COLUMNS)
    folder.mkdir(parents=True, exist_ok=True)
    for name, (table, first) in files.items():
        write_table(folder / name, _sorted(_starting_with(table, first), ["frame", "id"]))


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write each table to `<name>.csv`, making `folder` if there are any."""
    for name, table in tables.items():
        folder.mkdir(exist_ok=True)
        write_table(folder / f"{name}.csv", table)


def write_detections(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Write each camera's checked detections, with all their columns, to `<camera>.csv`."""
    for name, table in tables.items():
        folder.mkdir(exist_ok=True)
        decimals = dict.fromkeys(APPEARANCE_COLUMNS, APPEARANCE_DECIMALS)
        halves = dict.fromkeys(table.select_dtypes(np.float16), float)
        with TableWriter(folder / f"{check_camera_name(name, folder)}.csv", list(table)) as writer:
            for start in range(0, len(table), _ROWS_AT_ONCE):
                writer.write(table[start : start + _ROWS_AT_ONCE].astype(halves).round(decimals))


def _read_folder(folder: Path) -> Tracks:
    world, views = None, {}
    for file in sorted(folder.glob("*.csv")):
        if file.name == WORLD_FILE:
            world = _read_file(file, file.stem).world
        elif not file.name.startswith(".") and not file.stem.endswith("_mirrors"):
            sheet = Sheet.read(file, [*COLUMN_NAMES, "length"])  # which shows FISH_FILE's header
            if not sheet.has("z") and (sheet.header is None or sheet.has(*_POINT)):
                views.update(_tracks(sheet, file.stem).views)
    if world is None and not views:
        raise ShoalError(
            f"{folder} holds no tracks: no truth/, gt/gt.txt, {WORLD_FILE} or <camera>.csv. Give "
            "a labelled sequence, a result folder or a table."
        )
    return Tracks(world, views)


def _read_file(path: Path, mot_camera: str) -> Tracks:
    return _tracks(Sheet.read(path, COLUMN_NAMES), mot_camera)


def _tracks(sheet: Sheet, mot_camera: str) -> Tracks:
    raw = _parse_tracks(sheet, mot_camera)
    world = None if raw.world is None else _tidy(sheet, _placed(sheet, raw.world, ["x", "y", "z"]))
    views = {}
    for name, view in raw.views.items():
        view = _placed(sheet, with_centres(_starting_with(view, VIEW_COLUMNS)), ["x", "y"])
        negative = (view["width"] < 0) | (view["height"] < 0)
        sheet.refuse(negative, "the box has a negative size. Boxes are left,top,width,height.")
        views[name] = _tidy(sheet, view)
    return Tracks(world, views)


def _parse_tracks(sheet: Sheet, mot_camera: str) -> Tracks:
    """Tell the layouts apart: by the header, or else by the number of columns."""
    camera, bare = sheet.path.stem, sheet.header is None
    if bare and sheet.cells.empty:  # a tracker that found nothing
        nothing = sheet.select_by_line([*VIEW_COLUMNS, "z"])
        return Tracks(nothing[WORLD_COLUMNS], {mot_camera: nothing[VIEW_COLUMNS]})
    if _is_mot(sheet):
        return Tracks(views={mot_camera: mot.parse_mot(sheet)})
    if sheet.has("camt_x") or (bare and sheet.width in (len(WORLD_COLUMNS), zef.WIDTH)):
        return zef.parse_zef(sheet)
    if sheet.has("z") or _is_our_world(sheet):
        return Tracks(sheet.select_by_line(WORLD_COLUMNS, sheet.other_numbers(WORLD_COLUMNS)))
    if bare and sheet.width not in (len(_POINT), *_MOT_WIDTHS):
        raise ShoalError(
            f"{sheet.path} has {sheet.width} columns and no header, which is no layout that Shoal "
            "knows. Add a header, such as frame,id,x,y,z."
        )
    if sheet.has("frame") and not sheet.has("id") and (sheet.has("confidence") or _boxed(sheet)):
        return Tracks(views={camera: parse_detections(sheet).assign(id=NO_ID)})
    if bare and sheet.width == len(_POINT) and _ends_in_confidence(sheet):
        return Tracks(views={camera: parse_detections(sheet).assign(id=NO_ID)})
    required = ["frame", "id", *BOX_COLUMNS] if _boxed(sheet) else _POINT
    optional = [name for name in VIEW_COLUMNS if name not in required]
    flags = [name for name in ("visibility", "occluded", "faint", "confidence") if sheet.has(name)]
    others = sheet.other_numbers([*VIEW_COLUMNS, *flags])
    return Tracks(views={camera: sheet.select_by_line(required, [*optional, *flags, *others])})


def parse_detections(sheet: Sheet) -> pd.DataFrame:
    """Unchecked detections, indexed by line, in Shoal's layout or MOTChallenge's."""
    if _is_mot(sheet):
        table = mot.parse_mot(sheet).drop(columns=["id", "faint", "visibility"], errors="ignore")
    elif sheet.header is None and sheet.width > len(DETECTION_COLUMNS):
        raise ShoalError(
            f"{sheet.path} has {sheet.width} columns and no header, so it is neither "
            "frame,x,y,confidence nor MOTChallenge's det.txt. Add a header that names them."
        )
    else:
        required = ["frame", *BOX_COLUMNS] if _boxed(sheet) else ["frame", "x", "y"]
        known = [name for name, kind in KINDS.items() if kind != "label"]
        optional = [name for name in known if name not in required]
        table = sheet.select_by_line(required, [*optional, *sheet.other_numbers([*known, "id"])])
    table = with_centres(_starting_with(table, DETECTION_COLUMNS))
    return table.assign(confidence=table["confidence"].fillna(1.0))


def _is_mot(sheet: Sheet) -> bool:
    """MOTChallenge has no header, or its documented one, whose `x,y,z` are not heads."""
    if sheet.header is not None:
        if not sheet.has("frame", "id", *BOX_COLUMNS):
            return False
        if not sheet.has("z"):
            return not sheet.has("x")
        in_its_order = sheet.header[:6] == ["frame", "id", *BOX_COLUMNS]
        return in_its_order or bool((sheet.select(["z"])["z"] == -1).all())
    if sheet.width not in _MOT_WIDTHS or _is_our_world(sheet):
        return False
    if sheet.width < len(VIEW_COLUMNS):
        return True
    # Our own layout without its header gives itself away: the head lies in the box.
    first = sheet.cells.head(100).iloc[:, 2:8].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    offset, size = first[:, :2] - first[:, 2:4], first[:, 4:]
    ours = ((offset >= 0) & (offset <= size) & (size > 1)).all(axis=1) | np.isnan(first[:, 2])
    return bool(ours.mean() < 0.5)


def _is_our_world(sheet: Sheet) -> bool:
    """Whether a table is our 3D tracks, by its name or by the `source` that follows `z`."""
    after_z = len(WORLD_COLUMNS)
    return sheet.path.name == WORLD_FILE or bool(
        sheet.header is None and sheet.width > after_z and sheet.cells[after_z].isin(SOURCES).any()
    )


def _boxed(sheet: Sheet) -> bool:
    return sheet.has(*BOX_COLUMNS)


def _ends_in_confidence(sheet: Sheet) -> bool:
    """Whether four bare columns are `frame,x,y,confidence` rather than `frame,id,x,y`."""
    return bool(sheet.select(DETECTION_COLUMNS)["confidence"].dropna().between(0, 1).all())


def _tidy(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Sort tracks, and refuse a fish that is in two places at once."""
    if not (table["id"] == NO_ID).all():
        sheet.refuse(
            table.duplicated(["frame", "id"]),
            "this id already has a row in this frame. Keep one row per frame and id.",
        )
    return _sorted(table, ["frame", "id"])


def _starting_with(table: pd.DataFrame, first: list[str]) -> pd.DataFrame:
    return table.reindex(columns=[*first, *(name for name in table if name not in first)])


def _sorted(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    order = np.lexsort([table[key].to_numpy() for key in reversed(keys)])
    return table.iloc[order].reset_index(drop=True)


def _placed(sheet: Sheet, table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    return with_positions(table, axes, f"{sheet.path}, line", table.index)
