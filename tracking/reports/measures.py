"""Speed, nearest-neighbour distance and uncertain crossings, in the units of the tracks and s."""

import numpy as np
import pandas as pd

from tracking.measures.neighbours import nearest_neighbours

_SPEED_SECONDS = 0.1  # over which speed is measured, so that jitter does not add to it
_LOW_CONFIDENCE = 0.4  # confidence below which an identity is uncertain (assumption)
_TOUCHING_CM = 2.0  # between heads that may be confused, where there are no boxes (assumption)
_TOUCHING_PX = 40.0


def axes_of(table: pd.DataFrame) -> list[str]:
    """The columns that hold the position."""
    return ["x", "y", "z"] if "z" in table else ["x", "y"]


def with_measures(table: pd.DataFrame, fps: float) -> pd.DataFrame:
    """Tracks by id and frame, with `speed` a second, and the nearest `neighbour` and `spacing`."""
    table = table.sort_values(["id", "frame"], ignore_index=True)
    points = table[axes_of(table)].to_numpy(float)
    frame, fish = table["frame"].to_numpy(), table["id"].to_numpy()
    lag = max(1, round(_SPEED_SECONDS * fps))
    speed = np.full(len(table), np.nan)
    unbroken = (fish[lag:] == fish[:-lag]) & (frame[lag:] - frame[:-lag] == lag)
    moved = np.linalg.norm(points[lag:] - points[:-lag], axis=1)
    speed[lag // 2 :][: len(moved)] = np.where(unbroken, moved * fps / lag, np.nan)
    spacing, other = nearest_neighbours(frame, points)
    return table.assign(speed=speed, spacing=spacing, neighbour=np.r_[fish, 0][other])


def doubtful_crossings(measured: pd.DataFrame, fps: float) -> pd.DataFrame:
    """Intervals in which two fish are close and the tracker is unsure of one, least sure first.

    `measured` comes from `with_measures`. Columns: `first_frame, last_frame, fish, other,
    confidence`.
    """
    touching = _TOUCHING_CM if "z" in measured else _TOUCHING_PX
    if "width" in measured and measured["width"].notna().any():
        touching = float(np.hypot(measured["width"], measured["height"]).median())
    confidence = measured.get("confidence", pd.Series(1.0, measured.index))
    close = measured[(confidence < _LOW_CONFIDENCE) & (measured["spacing"] < touching)]
    pair = np.sort(close[["id", "neighbour"]].to_numpy(), axis=1)
    rows = pd.DataFrame({"fish": pair[:, 0], "other": pair[:, 1], "frame": close["frame"]})
    rows = rows.assign(confidence=confidence[close.index]).sort_values(["fish", "other", "frame"])
    change = rows.diff()
    begins = (change["fish"] != 0) | (change["other"] != 0) | (change["frame"] > max(fps / 4, 1))
    intervals = rows.groupby(begins.cumsum()).agg(
        first_frame=("frame", "min"),
        last_frame=("frame", "max"),
        fish=("fish", "first"),
        other=("other", "first"),
        confidence=("confidence", "min"),
    )
    return intervals.sort_values("confidence", kind="stable", ignore_index=True)
