"""A tracker's results, under the names and numbers that the export of their truth has."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from synth.datasets.exports.dlc import IN_IMAGE, IN_WORLD, write_dlc
from synth.datasets.exports.mot import result_path
from synth.datasets.exports.naming import Naming, clip_name, safe_name
from synth.datasets.index import is_dataset
from synth.datasets.splits import SPLITS
from synth.datasets.stored import StoredPoses, read_record
from synth.scene.scene import MAX_FRAMES
from tracking.errors import ShoalError
from tracking.formats.footage import VIDEO_SUFFIXES
from tracking.formats.mot import write_mot_result
from tracking.formats.table_writer import write_table
from tracking.formats.tracks import read_tracks
from tracking.provenance import Provenance
from tracking.tables import BOX_COLUMNS, WORLD_COLUMNS

RUN = "run.json"


class RunRecord(BaseModel):
    """What an export needs of `run.json`."""

    input: str
    cameras: list[str]
    frames: Annotated[int, Field(ge=0, le=MAX_FRAMES)]
    tracker: str
    provenance: dict[str, Provenance] = {}


@dataclass(frozen=True, eq=False)
class ResultView:
    """One camera's tracks, with its clip's name and, if it was generated, its provenance."""

    folder: Path
    name: str
    origin: Provenance | None
    table: pd.DataFrame


class Result:
    """A result folder, named after its input. Its tracks are read when they are asked for.

    Its split is that of its input in a dataset, or else the name of a parent called val or test.
    """

    def __init__(self, folder: Path, run: RunRecord, naming: Naming) -> None:
        self.folder, self.run, self.naming = folder, run, naming
        given = Path(run.input)
        self.name = safe_name(given.stem if given.suffix.lower() in VIDEO_SUFFIXES else given.name)
        parent = folder.resolve().parent.name
        self.split = parent if parent in SPLITS else "train"
        origins = [run.provenance.get(camera) for camera in run.cameras]
        self.is_placed = all(origin is not None and not origin.detached for origin in origins)
        if origins and (first := origins[0]) is not None:
            self.name, self.split = naming.sequence(first), first.split or self.split

    def world(self) -> pd.DataFrame | None:
        return read_tracks(self.folder).world

    def views(self, *, boxed: bool) -> Iterator[ResultView]:
        """Each camera's tracks; with `boxed`, only the rows that have a box."""
        views = read_tracks(self.folder).views
        for camera in self.run.cameras:
            if camera not in views:
                raise ShoalError(f"{self.folder} lacks {camera}.csv. Track again.")
            rows = views[camera].dropna(subset=BOX_COLUMNS) if boxed else views[camera]
            if len(views[camera]) and rows.empty:
                raise ShoalError(
                    f"{self.folder} has heads but no boxes for '{camera}', and this format needs "
                    "boxes. Choose 3d-zef or dlc."
                )
            name = clip_name(self.name, camera, len(self.run.cameras))
            if (origin := self.run.provenance.get(camera)) is not None:
                name = clip_name(self.naming.sequence(origin), origin.camera, len(origin.cameras))
            yield ResultView(self.folder, name, origin, rows)


def find_results(folder: Path) -> list[Path]:
    """The result folders at any depth in `folder`, unless it is a sequence or a dataset."""
    if (folder / RUN).is_file():
        return [folder]
    if not folder.is_dir() or is_dataset(folder) or (folder / "sequence.json").exists():
        return []
    inner = (each for each in sorted(folder.iterdir()) if not each.name.startswith("."))
    followed = (each for each in inner if not each.is_symlink() or (each / RUN).is_file())
    return [result for each in followed for result in find_results(each)]


def open_results(folders: list[Path]) -> list[Result]:
    runs = {folder: read_record(folder / RUN, RunRecord) for folder in folders}
    naming = Naming(origin for run in runs.values() for origin in run.provenance.values())
    return [Result(folder, run, naming) for folder, run in runs.items()]


def results_as_mot(results: Iterable[Result], out: Path) -> None:
    for result in results:
        for view in result.views(boxed=True):
            path = result_path(out, result.split, safe_name(result.run.tracker), view.name)
            write_mot_result(_unused(path), view.table)


def results_as_zef(results: Iterable[Result], out: Path) -> None:
    for result in results:
        if (world := result.world()) is None:
            raise ShoalError(f"{result.folder} has no 3D tracks for 3d-zef. Choose mot or dlc.")
        path = _unused(out / f"{result.name}.txt")
        write_table(path, world[WORLD_COLUMNS], header=False)


def results_as_dlc(results: Iterable[Result], out: Path) -> None:
    for result in results:
        tables = {view.name: (view.table, IN_IMAGE) for view in result.views(boxed=False)}
        if (world := result.world()) is not None:
            tables[f"{result.name}-3d"] = (world, IN_WORLD)
        for name, (table, coordinates) in tables.items():
            points = table.assign(likelihood=table.get("confidence", 1.0))
            instants = _instants(points, list(coordinates), result.run.frames)
            ids = sorted(set(table["id"]))
            write_dlc(_unused(out / f"{name}.csv"), ids, ["head"], coordinates, instants)


def _instants(table: pd.DataFrame, columns: list[str], frames: int) -> Iterator[StoredPoses]:
    ids, points = table["id"].to_numpy(), table[columns].to_numpy(float)[:, None]
    starts = np.searchsorted(table["frame"], np.arange(1, frames + 2))
    for frame in range(1, frames + 1):
        rows = slice(starts[frame - 1], starts[frame])
        yield StoredPoses(frame, ids[rows], points[rows])


def _unused(path: Path) -> Path:
    if path.exists():
        raise ShoalError(f"Two results are of the input '{path.stem}'. Export them one at a time.")
    return path
