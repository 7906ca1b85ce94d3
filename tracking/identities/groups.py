"""Fish that can be confused with one another, and what is known of their identities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.geometry.rig import Rig
from tracking.geometry.scale import pixels_per_cm
from tracking.identities.assignment import posterior
from tracking.identities.crossings import MAX_ODDS, Crossings, Motion
from tracking.identities.samples import body_length
from tracking.tables import SOURCES, Tracks

MOST_FISH = 100
"""In one group. Time grows with the square of their number."""
DOUBTFUL = 0.005
"""The chance of a swap from which a crossing is listed."""
PLACED = {2: (0.6, 0.997, 0.997), 3: (0.6, 0.9, 0.995)}
"""By the number of axes and by `SOURCES`, the share of the rows that lie on a fish, as
`benchmarks/identities.py --prior` measures it."""

# Assumptions.
_CLOSE_ODDS = 2.2  # against a swap by motion, below which a crossing is always listed
_LENGTH_CM, _BODIES_ACROSS = 3.0, 20  # for tracks without boxes


@dataclass(frozen=True, eq=False)
class FishGroup:
    """The fish of the 3D tracks, of one camera's, or of one arena.

    Attributes:
        camera: None for the 3D tracks.
        evidence: (stretches, fish) log likelihoods of the crops; all 0 if looks do not help.
    """

    camera: str | None
    crossings: Crossings
    evidence: np.ndarray

    def rows_of(self, tracks: Tracks) -> pd.DataFrame:
        table = tracks.world if self.camera is None else tracks.views[self.camera]
        assert table is not None
        own = table["id"].isin(self.crossings.ids)
        return table if own.all() else table[own]

    def renumbered(self, fish: np.ndarray, numbers: np.ndarray) -> "FishGroup":
        """The group of the tracks in which fish f, on all its stretches, has id `numbers[f]`."""
        count = len(numbers)
        rows = np.r_[np.argsort(numbers[fish[:count]]), count : len(fish)]
        crossings = self.crossings.renumbered(fish, numbers)
        evidence = self.evidence[rows][:, np.argsort(numbers)]
        return replace(self, crossings=crossings, evidence=evidence)


@dataclass(frozen=True, eq=False)
class Assessment:
    """How far some tracks' identities may be trusted.

    Attributes:
        stretches: `camera, id, first_frame, last_frame, probability`.
        doubtful: Crossings as in a result's notes, the most costly first.
        places: For each of those, its group and its number there.
        accuracy: The IDF1 that is to be expected.
    """

    stretches: pd.DataFrame
    doubtful: list[dict[str, Any]]
    places: list[tuple[int, int]]
    accuracy: float


def find_groups(
    tracks: Tracks, rig: Rig | None, lags: Mapping[str, int], fps: float
) -> list[FishGroup]:
    """The groups of 1 to `MOST_FISH` fish, with their crossings but no evidence yet."""
    tables: list[tuple[str | None, pd.DataFrame]] = []
    if tracks.world is not None and len(tracks.world):
        tables.append((None, tracks.world))
    else:
        for name, view in tracks.views.items():
            arenas = view.groupby("arena") if "arena" in view else [(0, view)]
            tables += [(name, rows) for _, rows in arenas]
    groups = []
    for camera, table in tables:
        if 1 <= table["id"].nunique() <= MOST_FISH:
            crossings = Motion(table, usual_length(table, tracks, rig, lags), fps).crossings()
            nothing = np.zeros((len(crossings.track), len(crossings.ids)), np.float32)
            groups.append(FishGroup(camera, crossings, nothing))
    return groups


def usual_length(
    table: pd.DataFrame, tracks: Tracks, rig: Rig | None, lags: Mapping[str, int]
) -> float:
    """That of the fish in a table of `tracks`, in its units."""
    if "z" in table:
        views = tracks.views if rig else {}
        lengths = [body_length(view, zoom_of(tracks, rig, n, lags)) for n, view in views.items()]
        return max(filter(np.isfinite, lengths), default=_LENGTH_CM)
    across = max(float(np.hypot(np.ptp(table["x"]), np.ptp(table["y"]))), 200)
    return float(np.nan_to_num(body_length(table), nan=across / _BODIES_ACROSS))


def zoom_of(tracks: Tracks, rig: Rig | None, camera: str, lags: Mapping[str, int]) -> np.ndarray:
    """For each row of a camera's tracks, the px that a cm covers; 1 without 3D tracks."""
    view = tracks.views[camera]
    if rig is None or tracks.world is None or tracks.world.empty:
        return np.ones(len(view))
    keys = view[["id"]].assign(frame=view["frame"] - lags.get(camera, 0))
    heads = keys.merge(tracks.world[["frame", "id", *"xyz"]], how="left")[[*"xyz"]].to_numpy(float)
    return pixels_per_cm(rig.cameras[camera], heads)


def assess(
    groups: Sequence[FishGroup], fish: Sequence[np.ndarray], tracks: Tracks, fps: float
) -> Assessment:
    """Judge the assignment that gives each group's stretches its `fish`."""
    parts, listed, right, asked = [], [], 0.0, 0
    for number, (group, own) in enumerate(zip(groups, fish, strict=True)):
        table, crossings = group.rows_of(tracks), group.crossings
        frame = table["frame"].to_numpy()
        stretch = crossings.stretch_of(frame, table["id"].to_numpy())
        chances = posterior(crossings, group.evidence, own, np.bincount(stretch, None, len(own)))
        placed = dict(zip(SOURCES, PLACED[3 if group.camera is None else 2], strict=True))
        right += 2 * chances.right[stretch] @ table["source"].map(placed).fillna(1).to_numpy(float)
        asked += len(table) + len(crossings.ids) * len(np.unique(frame))
        spans = pd.Series(frame).groupby(stretch).agg(first_frame="min", last_frame="max")
        spans.insert(0, "id", crossings.ids[own[spans.index]])
        spans.insert(0, "camera", group.camera or "3d")
        parts.append(spans.assign(probability=chances.right[spans.index]))
        doubtful = _doubtful(group, own, chances.wrong_way, (frame.min(), frame.max()), fps)
        listed += [(each, (number, k)) for k, each in doubtful.items()]
    listed.sort(key=lambda each: -each[0]["cost"])
    stretches = pd.concat(parts).sort_values(["camera", "id", "first_frame"], ignore_index=True)
    moments, places = [each for each, _ in listed], [place for _, place in listed]
    return Assessment(stretches, moments, places, float(right / asked))


def _doubtful(
    group: FishGroup, fish: np.ndarray, chance: np.ndarray, ends: tuple[int, int], fps: float
) -> dict[int, dict[str, Any]]:
    """The doubtful crossings by number. `cost` is the seconds of wrong track to be expected.

    A swap lasts to the nearer end of the recording. If looks vouch for the fish further on, it
    can last only until the two meet in doubt again.
    """
    crossings = group.crossings
    # Where motion is unsure or was overruled, looks cannot see a swap that is soon undone.
    unsure = (crossings.odds < _CLOSE_ODDS) & (crossings.odds >= -MAX_ODDS)  # verdicts lie beyond
    listed = np.flatnonzero((chance >= DOUBTFUL) | unsure)
    pairs = np.sort(crossings.ids[fish[crossings.before[listed]]], axis=1)
    frame = pd.Series(crossings.frame[listed])
    lasts = np.minimum(frame - ends[0], ends[1] + 1 - frame)
    if group.evidence.any():
        by_pair = frame.groupby([pairs[:, 0], pairs[:, 1]])
        lasts = np.fmin(lasts, np.fmin(by_pair.diff(), -by_pair.diff(-1)))
    return {
        int(k): {
            **({} if group.camera is None else {"camera": group.camera}),
            "frame": int(crossings.span[k, 1]),
            "first_frame": int(crossings.span[k, 0]),
            "ids": pair.tolist(),
            "swap_probability": round(float(chance[k]), 3),
            "cost": round(float(2 * chance[k] * frames / fps), 3),
        }
        for k, pair, frames in zip(listed, pairs, lasts, strict=True)
    }
