"""Tables of pixels matched across cameras by frame and id, and of their 3D points in cm."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, ShoalWarning, suggest, warn
from tracking.formats.jsonfile import write_json
from tracking.formats.table import Sheet
from tracking.formats.table_writer import write_table
from tracking.formats.warnings_json import warnings_to_data
from tracking.geometry.arrays import Array
from tracking.output import output_file
from tracking.tables import WORLD_COLUMNS

POINT_COLUMNS = ["frame", "id", "x", "y"]
TRIANGULATED_COLUMNS = [*WORLD_COLUMNS, "error_px"]


def read_points(
    paths: Mapping[str, Path], cameras: Collection[str], *, guesses: bool = True
) -> tuple[pd.DataFrame, dict[str, Array]]:
    """Line up `frame,id,x,y` tables, given by the name of one of `cameras`.

    Without `guesses`, rows that a tracker's `source` column says it filled in are left out.

    Returns:
        The N sorted `frame,id` that any table has, and per camera (N, 2) pixels, NaN if unseen.
    """
    for name in paths:
        if name not in cameras:
            raise ShoalError(f"The rig has no camera '{name}'. {suggest(name, cameras)}")
    if len(paths) < 2:
        raise ShoalError("Points in 3D need two cameras or more. Give a CAMERA=CSV for each.")
    tables = {name: _read(path, guesses) for name, path in paths.items()}
    starts = {name: table.index[0][0] for name, table in tables.items()}
    if {0, 1} <= set(starts.values()):
        early = min(starts, key=starts.__getitem__)
        warn(
            f"{paths[early]} starts at frame 0 and another file at 1. They are paired as written.",
            "frames-misnumbered",
        )
    joined = pd.concat(tables, axis=1).sort_index()
    return joined.index.to_frame(index=False), {name: joined[name].to_numpy() for name in tables}


def write_triangulated(
    keys: pd.DataFrame,
    points: Array,
    errors: Array,
    path: Path,
    issued: Sequence[ShoalWarning],
    *,
    overwrite: bool = False,
) -> int:
    """Write the points (N, 3) that were found, say how many were not, and return their number.

    The warnings `issued` by then, if there are any, go beside them in NAME.warnings.json.
    """
    found = np.isfinite(errors)
    if not found.any():
        raise ShoalError(
            "No point has rays from two cameras that meet in the water. Check that the files "
            "share frames and ids, and that each is given under its own camera's name."
        )
    if not found.all():
        frame, identity = keys[~found].iloc[0]
        warn(
            f"{(~found).sum()} of {len(found)} points are left out, from frame {frame}, id "
            f"{identity} on: one camera alone saw them, or their rays do not meet in the water."
        )
    table = keys.assign(x=points[:, 0], y=points[:, 1], z=points[:, 2], error_px=errors)
    with output_file(path, overwrite=overwrite, is_ours=_is_triangulated) as staged:
        write_table(staged, table[found])
        beside = path.with_suffix(".warnings.json")
        if issued:
            with output_file(beside, overwrite=True, is_ours=_is_warnings) as file:
                write_json(file, warnings_to_data(issued))
        elif beside.is_file() and _is_warnings(beside):
            beside.unlink()
    return int(found.sum())


def _read(path: Path, guesses: bool) -> pd.DataFrame:
    sheet = Sheet.read(path, POINT_COLUMNS)
    table = sheet.select_by_line(POINT_COLUMNS)
    if not guesses and sheet.header and "source" in sheet.header:
        table = table[~sheet.cells[sheet.header.index("source")].isin(["interpolated", "one_view"])]
    table = table.dropna().drop_duplicates()
    if table.empty:
        raise ShoalError(f"{path} holds no points. It needs rows of frame,id,x,y.")
    sheet.refuse(table.duplicated(["frame", "id"]), "this frame has this id twice. Keep one row.")
    return table.set_index(["frame", "id"]).sort_index()


def _is_warnings(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(200).split()[1:4:2] == [b'"format_version":', b'"warnings":']


def _is_triangulated(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(200).strip() == ",".join(TRIANGULATED_COLUMNS).encode()
