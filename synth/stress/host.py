"""Calls a user's Python tracker in a process of its own.

Usage: python -m synth.stress.host MODULE_OR_FILE FUNCTION FOLDER
"""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

import pandas as pd

from tracking.association.observations import Observations
from tracking.errors import ShoalError
from tracking.formats.footage import Footage, open_footage
from tracking.formats.jsonfile import read_json
from tracking.formats.rig import RIG_FILE, read_rig
from tracking.formats.tracks import read_detections, write_tracks
from tracking.tables import BOX_COLUMNS, Tracks

METADATA, RESULT = "observations.json", "result"


@dataclass(frozen=True, eq=False)
class ObservationsWithFootage(Observations):
    """`Observations` with each camera's frames, which only a sweep from pixels has."""

    footage: dict[str, Footage] = field(default_factory=dict)


def main(module: str, function: str, folder: Path) -> None:
    metadata = read_json(folder / METADATA)
    cameras = metadata["cameras"]
    videos = {name: folder / f"{name}.mp4" for name in cameras}
    observations = ObservationsWithFootage(
        detections={name: read_detections(folder / f"{name}.csv") for name in cameras},
        frames=metadata["frames"],
        fps=metadata["fps"],
        rig=read_rig(folder / RIG_FILE),
        fish=metadata["fish"],
        footage={name: open_footage(path) for name, path in videos.items() if path.exists()},
    )
    answer = getattr(_load(module), function)(observations)
    write_tracks(_as_tracks(answer, cameras), folder / RESULT)


def _load(module: str) -> ModuleType:
    """Import the user's code last, so that a file of theirs cannot stand in for one of ours."""
    sys.path.insert(0, str(Path.cwd()))
    if not module.endswith(".py"):
        return importlib.import_module(module)
    file = Path(module)
    sys.path.insert(0, str(file.parent))
    name = file.stem if file.stem not in sys.modules else f"users_{file.stem}"
    specification = importlib.util.spec_from_file_location(name, file)
    assert specification is not None and specification.loader is not None
    loaded = sys.modules[name] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(loaded)
    return loaded


def _as_tracks(answer: object, cameras: list[str]) -> Tracks:
    if isinstance(answer, pd.DataFrame) and "z" in answer:
        answer = Tracks(world=answer)
    elif isinstance(answer, pd.DataFrame) and len(cameras) == 1:
        answer = Tracks(views={cameras[0]: answer})
    elif isinstance(answer, Mapping):
        answer = Tracks(views=dict(answer))
    if not isinstance(answer, Tracks):
        raise ShoalError(
            f"The tracker returned {type(answer).__name__}. Return Tracks, a table per camera in "
            "a dict, or one table of frame,id,x,y,z."
        )
    for name, view in answer.views.items():
        columns = set(view.columns) if isinstance(view, pd.DataFrame) else set()
        if not any({"frame", "id", *position} <= columns for position in ("xy", BOX_COLUMNS)):
            raise ShoalError(f"The result for '{name}' needs frame, id, and x, y or a box.")
    return answer


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
