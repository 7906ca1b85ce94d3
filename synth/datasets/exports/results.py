"""A tracker's results, under the names and numbers that the export of their truth has."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from synth.datasets.exports.clips import clip_name, safe_name
from synth.datasets.exports.dlc import IN_IMAGE, IN_WORLD, write_dlc
from synth.datasets.exports.mot import result_path
from synth.datasets.splits import SPLITS
from synth.datasets.stored import StoredPoses, read_record
from synth.scene.scene import MAX_FRAMES
from tracking.errors import ShoalError
from tracking.formats.coco import ORIGIN
from tracking.formats.footage import VIDEO_SUFFIXES
from tracking.formats.mot import FISH, write_mot_result
from tracking.formats.table_writer import write_table
from tracking.formats.tracks import read_tracks
from tracking.tables import BOX_COLUMNS, WORLD_COLUMNS

RUN = "run.json"


class RunRecord(BaseModel):
    """What an export needs of `run.json`."""

    input: str
    cameras: list[str]
    frames: Annotated[int, Field(ge=0, le=MAX_FRAMES)]
    tracker: str


class Result:
    """A result folder. It is named after its input; a parent named val or test is its split."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.run = folder, read_record(folder / RUN, RunRecord)
        given = Path(self.run.input)
        self.name = safe_name(given.stem if given.suffix.lower() in VIDEO_SUFFIXES else given.name)
        parent = folder.resolve().parent.name
        self.split = parent if parent in SPLITS else "train"
        self.tracks = read_tracks(folder)

    def views(self, *, boxed: bool) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each camera's clip name and tracks; with `boxed`, only the rows that have a box."""
        for camera in self.run.cameras:
            if camera not in self.tracks.views:
                raise ShoalError(f"{self.folder} lacks {camera}.csv. Track again.")
            view = self.tracks.views[camera]
            rows = view.dropna(subset=BOX_COLUMNS) if boxed else view
            if len(view) and rows.empty:
                raise ShoalError(
                    f"{self.folder} has heads but no boxes for '{camera}', and this format needs "
                    "boxes. Choose 3d-zef or dlc."
                )
            yield clip_name(self.name, camera, len(self.run.cameras)), rows


def results_as_mot(results: Iterable[Result], out: Path) -> None:
    for result in results:
        for name, view in result.views(boxed=True):
            path = result_path(out, result.split, safe_name(result.run.tracker), name)
            write_mot_result(_unused(path), view)


def results_as_zef(results: Iterable[Result], out: Path) -> None:
    for result in results:
        if result.tracks.world is None:
            raise ShoalError(f"{result.folder} has no 3D tracks for 3d-zef. Choose mot or dlc.")
        path = _unused(out / f"{result.name}.txt")
        write_table(path, result.tracks.world[WORLD_COLUMNS], header=False)


def results_as_dlc(results: Iterable[Result], out: Path) -> None:
    for result in results:
        tables = {name: (view, IN_IMAGE) for name, view in result.views(boxed=False)}
        if result.tracks.world is not None:
            tables[f"{result.name}-3d"] = (result.tracks.world, IN_WORLD)
        for name, (table, coordinates) in tables.items():
            points = table.assign(likelihood=table.get("confidence", 1.0))
            instants = _instants(points, list(coordinates), result.run.frames)
            ids = sorted(set(table["id"]))
            write_dlc(_unused(out / f"{name}.csv"), ids, ["head"], coordinates, instants)


def results_as_coco(results: Iterable[Result], out: Path) -> None:
    """Write `<split>.json`, COCO's list of results. Images are numbered as in `export_coco`."""
    images: Counter[str] = Counter()
    for result in results:
        with (out / f"{result.split}.json").open("ab") as file:
            file.write(b"" if file.tell() else b"[")
            for _, view in result.views(boxed=True):
                for entry in _coco_entries(view, images[result.split]):
                    file.write((b",\n" if file.tell() > 1 else b"") + json.dumps(entry).encode())
                images[result.split] += result.run.frames
    for split in images:
        with (out / f"{split}.json").open("ab") as file:
            file.write(b"]\n")


def _coco_entries(view: pd.DataFrame, images_before: int) -> Iterator[dict[str, object]]:
    table = view.reindex(columns=["frame", "id", "class", "confidence", *BOX_COLUMNS])
    table = table.fillna({"class": FISH, "confidence": 1.0})
    for frame, track, category, score, left, top, *size in table.itertuples(index=False):
        yield {
            "image_id": images_before + frame,
            "category_id": int(category),
            "bbox": [round(left + ORIGIN, 4), round(top + ORIGIN, 4), *size],
            "score": score,
            "track_id": track,
        }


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
