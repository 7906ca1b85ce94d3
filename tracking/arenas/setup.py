"""The arenas that `--arenas` asks for, checked against the recording."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tracking.arenas.finding import find_arenas
from tracking.arenas.resting import ArenaFootage
from tracking.detection.background_model import pixel_median
from tracking.detection.preprocessing import sample_frames
from tracking.errors import ShoalError
from tracking.formats.arenas import ARENAS_FILE, read_arenas
from tracking.formats.footage import Footage
from tracking.geometry.arena import Arena

_REMEDY = "Give --arenas a table of name,x,y,radius or name,left,top,width,height, in pixels."


def open_arenas(
    source: str | Path, cameras: list[str], footage: Mapping[str, Footage]
) -> tuple[list[Arena], dict[str, Footage]]:
    """The arenas of a file, or those found if `source` is "auto"; and the footage to detect in."""
    if len(cameras) > 1:
        raise ShoalError("--arenas is for one camera. Track each camera's footage by itself.")
    if f"{cameras[0].lower()}.csv" == ARENAS_FILE:
        raise ShoalError(f"With --arenas, the result has its own {ARENAS_FILE}. Rename the camera.")
    arenas = [] if source == "auto" else read_arenas(source)
    if not footage:
        if not arenas:
            raise ShoalError(f"--arenas auto needs footage to find them in. {_REMEDY}")
        return arenas, {}
    ((camera, frames),) = footage.items()
    still = pixel_median([planes[0] for planes in sample_frames(frames)])
    arenas = arenas or find_arenas(still)
    if not arenas:
        raise ShoalError(f"{frames.path} shows no round or rectangular arenas. {_REMEDY}")
    for arena in arenas:
        low, high = arena.corners.min(axis=0), arena.corners.max(axis=0)
        if (high < 0).any() or (low > np.array(frames.size)).any() or arena.size < 3:
            size = "{}×{}".format(*frames.size)
            raise ShoalError(f"{source}: '{arena.name}' covers none of the {size} frame. {_REMEDY}")
    return arenas, {camera: ArenaFootage(frames, arenas, still)}
