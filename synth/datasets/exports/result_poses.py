"""Results as tables of poses: the head, any given keypoints, and any midline as `spine0` on."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.exports.dlc import IN_IMAGE, IN_WORLD, write_dlc
from synth.datasets.exports.results import Result, unused
from synth.datasets.exports.sleap import write_sleap
from synth.datasets.stored import StoredPoses
from tracking.formats.table import Sheet
from tracking.posture.curves import NODES

_KEYS = ["frame", "id"]


def results_as_dlc(results: Iterable[Result], out: Path) -> None:
    for result in results:
        spaces = [(view.name, view.camera, view.table) for view in result.views(boxed=False)]
        if (world := result.world()) is not None:
            spaces.append((f"{result.name}-3d", "3d", world))
        for name, space, table in spaces:
            parts, instants = _poses(result, space, table)
            ids, coordinates = sorted(set(table["id"])), IN_WORLD if space == "3d" else IN_IMAGE
            write_dlc(unused(out / f"{name}.csv"), ids, parts, coordinates, instants)


def results_as_sleap(results: Iterable[Result], out: Path) -> None:
    for result in results:
        for view in result.views(boxed=False):
            write_sleap(unused(out / f"{view.name}.csv"), *_poses(result, view.camera, view.table))


def _poses(
    result: Result, space: str, table: pd.DataFrame
) -> tuple[list[str], Iterator[StoredPoses]]:
    """The names of the points, and every frame's: x, y and z in "3d", or else a likelihood."""
    coordinates = list(IN_WORLD if space == "3d" else IN_IMAGE)
    table = table.assign(likelihood=table.get("confidence", 1.0))
    points = {"head": table[coordinates].to_numpy(float)}
    given = _beside(table, result.folder / "keypoints" / f"{space}.csv")
    for name in (column.removesuffix("_x") for column in given if column.endswith("_x")):
        own = given.reindex(columns=[f"{name}_{each}" for each in coordinates])
        points.setdefault(name, own.to_numpy(float))
    line = _beside(table, result.folder / "midlines" / f"{space}.csv")
    for node in range(NODES if "x0" in line else 0):
        own = line.reindex(columns=[f"{each}{node}" for each in coordinates], fill_value=1.0)
        points.setdefault(f"spine{node}", own.to_numpy(float))
    poses = np.stack(list(points.values()), axis=1)
    if space != "3d":
        poses[np.isnan(poses[..., 0]), 2] = 0
    ids, starts = (
        table["id"].to_numpy(),
        np.searchsorted(table["frame"], np.arange(result.run.frames + 1) + 1),
    )
    rows = map(slice, starts, starts[1:])
    return list(points), (StoredPoses(n, ids[r], poses[r]) for n, r in enumerate(rows, start=1))


def _beside(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A file's row for each `frame,id` of `table`, if there is the file."""
    if not path.is_file():
        return table[_KEYS]
    sheet = Sheet.read(path, _KEYS)
    rows = sheet.select(_KEYS, [name for name in sheet.header or () if name not in _KEYS])
    return table[_KEYS].merge(rows.drop_duplicates(_KEYS), how="left", on=_KEYS)
