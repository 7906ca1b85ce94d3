"""A result's folder, or a generated sequence's truth, with what is needed to measure its tracks."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tracking.errors import ShoalError
from tracking.formats.arenas import ARENAS_FILE, read_arenas
from tracking.formats.jsonfile import read_json
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.table import Sheet, read_table
from tracking.formats.tracks import FISH_FILE, WORLD_FILE, read_tracks
from tracking.geometry.arena import Arena
from tracking.geometry.rig import Rig
from tracking.tables import MAX_FRAME, Tracks


class StoredScale(BaseModel):
    """`Scale.describe` in `run.json`."""

    cm_per_px: Annotated[float, Field(gt=0, allow_inf_nan=False)]
    error: float
    depth: float | None = None


class StoredProblem(BaseModel):
    code: str
    message: str


class StoredNotes(BaseModel):
    time_offset: dict[str, Annotated[float, Field(ge=-MAX_FRAME, le=MAX_FRAME)]] = {}


class RunDescription(BaseModel):
    """What is read of `run.json` or `sequence.json`."""

    model_config = ConfigDict(allow_inf_nan=False)

    fps: Annotated[float, Field(gt=0)]
    frames: Annotated[int, Field(ge=0, le=MAX_FRAME)]
    scale: StoredScale | None = None
    notes: StoredNotes = StoredNotes()
    problems: list[StoredProblem] = []


@dataclass(frozen=True, eq=False)
class StoredResult:
    """Tracks, and what lies beside them.

    Attributes:
        lengths: By id, from `--posture`: in cm in 3D or with a scale, and otherwise in px.
    """

    run: RunDescription
    tracks: Tracks
    rig: Rig | None
    arenas: list[Arena]
    lengths: pd.Series


def read_result(folder: Path) -> StoredResult:
    """Read what `shoal track` or `shoal generate` wrote."""
    file = next((f for f in (folder / "run.json", folder / "sequence.json") if f.is_file()), None)
    if file is None:
        raise ShoalError(f"{folder} has no run.json. Give the folder that `shoal track` wrote.")
    try:
        run = RunDescription.model_validate(read_json(file))
    except ValidationError as error:
        first = error.errors()[0]
        raise ShoalError(f"{file}: '{first['loc'][0]}': {first['msg']}. Track again.") from None
    tracks, lengths = read_tracks(folder), pd.Series(dtype=float)
    if tracks.world is not None:
        world = with_source(tracks.world, folder / WORLD_FILE)
        tracks = replace(tracks, world=world, notes=run.notes.model_dump())
    else:
        views = {n: with_source(view, folder / f"{n}.csv") for n, view in tracks.views.items()}
        tracks = replace(tracks, views=views)
    if (folder / FISH_FILE).is_file():
        sheet = Sheet.read(folder / FISH_FILE, ["id", "length"])
        if sheet.has("length") and (tracks.world is not None or len(tracks.views) == 1):
            fish = sheet.select(["id", "length"])
            lengths = fish[fish["length"] > 0].groupby("id")["length"].first()
    rig = read_rig(folder) if (folder / RIG_FILE).is_file() else None
    arenas = folder / ARENAS_FILE
    has_arenas = arenas.is_file() and any("arena" in view for view in tracks.views.values())
    return StoredResult(run, tracks, rig, read_arenas(arenas) if has_arenas else [], lengths)


def with_source(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Tracks with their file's `source` column, which `read_tracks` leaves out as text."""
    if not path.is_file():
        return table
    sources = read_table(path, ["frame", "id"], ["source"], text=["source"])
    return table.merge(sources, on=["frame", "id"], how="left")
