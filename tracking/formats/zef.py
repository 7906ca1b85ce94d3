"""3D-ZeF: its folders, and its table of 3D heads with a head and a box in each of two views."""

from pathlib import Path

import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.table import Sheet
from tracking.formats.table_writer import write_table
from tracking.formats.zef_calibration import holds_zef_calibration
from tracking.tables import BOX_COLUMNS, WORLD_COLUMNS, Tracks

IMAGE_FOLDERS = {"top": "imgT", "front": "imgF"}
FPS = 60.0
"""The frame rate of the published recordings."""

_PREFIXES = {"top": "camt_", "front": "camf_"}
_PER_VIEW = ["x", "y", *BOX_COLUMNS, "occluded"]
_VIEW_COLUMNS = [prefix + name for prefix in _PREFIXES.values() for name in _PER_VIEW]
WIDTH = len(WORLD_COLUMNS) + len(_VIEW_COLUMNS)
_UNKNOWN = -1


def is_zef_folder(folder: Path) -> bool:
    return holds_zef_calibration(folder) or any(
        (folder / n).is_dir() for n in IMAGE_FOLDERS.values()
    )


def parse_zef(sheet: Sheet) -> Tracks:
    """Truth, a result or a five-column submission, indexed by line. Unknowns, -1, become NaN."""
    flags = [prefix + "occlusion" for prefix in _PREFIXES.values()]  # the official header's word
    table = sheet.select_by_line(WORLD_COLUMNS, [*_VIEW_COLUMNS, *flags])
    table = table.rename(columns=lambda name: name.replace("occlusion", "occluded"))
    views = {}
    for camera, prefix in _PREFIXES.items():
        if prefix + "x" in table and prefix + "y" in table:
            view = table.reindex(columns=["frame", "id", *(prefix + name for name in _PER_VIEW)])
            view.columns = ["frame", "id", *_PER_VIEW]
            views[camera] = _blank(view, ["x", "y"], BOX_COLUMNS, ["occluded"])
    return Tracks(_blank(table[WORLD_COLUMNS], ["x", "y", "z"]), views)


def write_zef_truth(path: Path, truth: Tracks) -> None:
    """Write `gt.txt`, with -1 where a camera does not see a fish."""
    if truth.world is None or not set(_PREFIXES) <= set(truth.views):
        raise ShoalError(
            "The 3D-ZeF format needs 3D tracks and cameras named top and front, but the cameras "
            f"are: {', '.join(truth.views)}. Choose another format."
        )
    table = truth.world[WORLD_COLUMNS]
    for camera, prefix in _PREFIXES.items():
        view = truth.views[camera].set_index(["frame", "id"]).reindex(columns=_PER_VIEW)
        table = table.join(view.add_prefix(prefix).astype(float), on=["frame", "id"])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_table(path, table.fillna(_UNKNOWN).sort_values(["frame", "id"]), header=False)


def _blank(table: pd.DataFrame, *groups: list[str]) -> pd.DataFrame:
    table = table.copy()
    for columns in groups:
        table.loc[(table[columns] == _UNKNOWN).all(axis=1), columns] = float("nan")
    return table
