"""Bringing one camera's rows to the frames of the 3D tracks, and back."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tracking.tables import Tracks

_SAME_INSTANT = 0.15  # frames; a smaller offset is within its own error (an assumption)


def at_world_frames(
    table: pd.DataFrame, columns: list[str], tracks: Tracks, camera: str, keys: pd.DataFrame
) -> np.ndarray:
    """The `columns` of a camera's table at each `frame,id` of `keys`; NaN where it has none.

    The camera's time offset is allowed for, and a fraction of a frame by linear interpolation.
    """
    offset = _offset(tracks, camera)
    indexed = table.set_index(["frame", "id"])[columns]

    def at(lag: int) -> np.ndarray:
        wanted = pd.MultiIndex.from_arrays([keys["frame"] + lag, keys["id"]])
        return indexed.reindex(wanted).to_numpy(float)

    whole = round(offset)
    share = abs(offset - whole)
    if share < _SAME_INSTANT:
        return at(whole)
    return (1 - share) * at(whole) + share * at(whole + (1 if offset > whole else -1))


def at_camera_frames(
    table: pd.DataFrame, tracks: Tracks, camera: str, keys: pd.DataFrame
) -> pd.DataFrame:
    """The rows of a table in the 3D tracks' frames that are nearest to a camera's `frame,id`."""
    shifted = table.assign(frame=table["frame"] + round(_offset(tracks, camera)))
    return keys[["frame", "id"]].merge(shifted, how="left", on=["frame", "id"])


def _offset(tracks: Tracks, camera: str) -> float:
    offsets = tracks.notes.get("time_offset")
    return float(offsets.get(camera, 0)) if isinstance(offsets, Mapping) else 0.0
