"""A tracker's results, under the names and numbers that the export of their truth has."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import BaseModel, Field

from synth.datasets.exports.mot import result_path
from synth.datasets.exports.naming import Naming, clip_name, safe_name
from synth.datasets.index import is_dataset
from synth.datasets.splits import SPLITS
from synth.datasets.stored import read_record
from synth.scene.scene import MAX_FRAMES
from tracking.errors import ShoalError
from tracking.formats.footage import VIDEO_SUFFIXES, Footage
from tracking.formats.footage_source import FootageSource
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
    footage: dict[str, FootageSource] = {}


@dataclass(frozen=True, eq=False)
class ResultView:
    """One camera's tracks, with its clip's name and, if it was generated, its provenance."""

    folder: Path
    name: str
    origin: Provenance | None
    table: pd.DataFrame
    camera: str


class Result:
    """A result folder, named after its input. Its tracks are read when they are asked for.

    Its split is that of its input in a dataset, or else the name of a parent called val or test.
    """

    def __init__(self, folder: Path, run: RunRecord, naming: Naming) -> None:
        self.folder, self.run, self.naming = folder, run, naming
        self.moved: Mapping[str, Footage] = {}
        given = Path(run.input)
        self.name = safe_name(given.stem if given.suffix.lower() in VIDEO_SUFFIXES else given.name)
        parent = folder.resolve().parent.name
        self.split = parent if parent in SPLITS else "train"
        origins = [run.provenance.get(camera) for camera in run.cameras]
        self.is_placed = all(origin is not None and not origin.detached for origin in origins)
        if origins and (first := origins[0]) is not None:
            self.name, self.split = naming.sequence(first), first.split or self.split

    def footage(self, camera: str) -> Footage:
        """A camera's pictures: from where they were tracked, unless `moved` has them."""
        moved = self.moved.get(camera)
        if len(self.moved) == len(self.run.cameras) == 1:  # no doubt which is meant
            (moved,) = self.moved.values()
        if camera in self.run.footage:
            return self.run.footage[camera].open(self.folder, camera, moved)
        if moved is None:
            raise ShoalError(
                f"{self.folder} does not say where the footage of '{camera}' is, and this format "
                f"needs pictures. Give --footage {camera}=PATH."
            )
        return moved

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
            yield ResultView(self.folder, name, origin, rows, camera)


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
            write_mot_result(unused(path), view.table)


def results_as_zef(results: Iterable[Result], out: Path) -> None:
    for result in results:
        if (world := result.world()) is None:
            raise ShoalError(f"{result.folder} has no 3D tracks for 3d-zef. Choose mot or dlc.")
        path = unused(out / f"{result.name}.txt")
        write_table(path, world[WORLD_COLUMNS], header=False)


def unused(path: Path) -> Path:
    """`path`, unless an earlier result has been written there."""
    if path.exists():
        raise ShoalError(f"Two results are of the input '{path.stem}'. Export them one at a time.")
    return path
