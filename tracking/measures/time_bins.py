"""Measures for each row of some tracks, and their sums and means over each fish and time bin."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from tracking.measures.distance import swum
from tracking.measures.neighbours import nearest_neighbours, polarisation

REST_SPEED = 0.25
"""Body lengths a second below which a fish rests, unless the user says (an assumption)."""
_SPEED_SECONDS = 0.2  # over which the speed that decides rest, and the direction, are taken


def measure_rows(
    table: pd.DataFrame, points: np.ndarray, fps: float, lengths: Mapping[int, float], rest: float
) -> pd.DataFrame:
    """`frame,id,seen,distance,moved_seconds,rest,nearest_neighbour,polarisation` for each row.

    `table` is sorted by id and frame, and has its places in `points` (N, D). `lengths` gives each
    fish's, and `rest` is in body lengths a second. Interpolated rows add their straight way to the
    distance, and to nothing else.
    """
    frame, fish = table["frame"].to_numpy(), table["id"].to_numpy()
    seen = np.ones(len(table), bool)
    if "source" in table:
        seen = (table["source"] != "interpolated").to_numpy()
    begins = np.r_[True, (np.diff(fish) != 0) | (np.diff(frame) != 1)]
    distance, resting = np.zeros(len(table)), np.zeros(len(table), bool)
    velocity, window = np.zeros_like(points), 2 * round(_SPEED_SECONDS * fps / 2) + 1
    for rows in np.split(np.arange(len(table)), 1 + np.flatnonzero(np.diff(fish))):
        length = lengths[fish[rows[0]]]
        runs = np.split(rows, np.flatnonzero(begins[rows])[1:])
        distance[rows], smooth = swum([points[run] for run in runs], fps, length)
        for run in (run for run in runs if len(run) > 1):
            steps = np.r_[distance[run[1]], distance[run[1:]]]
            resting[run] = uniform_filter1d(steps, window) * fps < rest * length
            moves = np.gradient(smooth[run - rows[0]], axis=0)
            velocity[run] = uniform_filter1d(moves, window, axis=0)
    group = table.groupby(["frame", *table.columns.intersection(["arena"])]).ngroup().to_numpy()
    spacing = nearest_neighbours(group, points)[0]
    aligned = polarisation(group, velocity * (seen & ~resting)[:, None])
    columns = {
        "seen": seen,
        "distance": distance,
        "moved_seconds": ~begins / fps,
        "rest": seen & resting,
        "nearest_neighbour": np.where(seen, spacing, np.nan),
        "polarisation": np.where(seen, aligned, np.nan),
    }
    return pd.DataFrame({"frame": frame, "id": fish, **columns})


def summarise(rows: pd.DataFrame, fps: float, frames: int, seconds: float) -> pd.DataFrame:
    """A row for each fish and bin of `seconds` in which it has any of `rows`.

    Columns of flags become `<name>_seconds`, and the other measures their means.
    """
    bins = np.floor((rows["frame"] - 1) / fps / seconds + 1e-9).rename("start") * seconds
    groups = rows.drop(columns="frame").groupby(["id", bins])
    flags = list(rows.select_dtypes(bool))
    totals = groups[["distance", "moved_seconds"]].sum()
    means = groups[[n for n in rows if n not in ("frame", "id", *flags, *totals)]].mean()
    times = (groups[flags].sum() / fps).add_suffix("_seconds")
    moved = totals.pop("moved_seconds")
    totals["speed"] = totals["distance"] / moved.where(moved > 0)
    table = pd.concat([times.iloc[:, :1], totals, times.iloc[:, 1:], means], axis=1).reset_index()
    table.insert(2, "end", np.minimum(table["start"] + seconds, frames / fps))
    return table
