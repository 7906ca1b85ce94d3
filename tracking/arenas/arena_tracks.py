"""Tracks each arena by itself, with its own count, so that no id leaves its arena."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.arenas.membership import arena_of
from tracking.association.observations import Observations, Tracker
from tracking.detections import optional_column
from tracking.errors import warn
from tracking.geometry.arena import Arena
from tracking.tables import Tracks

# Assumptions: shares of the frames in which an arena must show a fish, and each further one.
_FIRST_SEEN, _FURTHER_SEEN = 0.1, 0.4
_EVER_SEEN = 0.02  # the same for any fish, if the user says that there are so many
_ROOM = 1.5  # times its arena's size, from which a box is too large for it
_MISFITS = 0.5  # share of the detections


def track_arenas(
    tracker: Tracker, observations: Observations, arenas: Sequence[Arena]
) -> tuple[Tracks, list[Arena]]:
    """One camera's tracks with an `arena` column, from 1, and the arenas with their counts.

    Ids rise from arena to arena.
    """
    ((camera, table),) = observations.detections.items()
    member = arena_of(arenas, table[["x", "y"]].to_numpy(float))
    _check_fit(arenas, table, member, camera)
    parts = [table[member == index].reset_index(drop=True) for index in range(len(arenas))]
    counts = _counts(
        arenas, [_seen_shares(part, observations.frames) for part in parts], observations.fish
    )
    views, last, unseen = [], 0, []
    for number, (arena, part, count) in enumerate(zip(arenas, parts, counts, strict=True), start=1):
        own = replace(
            observations, detections={camera: part if count else part[:0]}, fish=count or None
        )
        view = tracker(own).views[camera]
        ids = pd.factorize(view["id"], sort=True)[0] + 1
        views.append(view.assign(id=ids + last, arena=number))
        last += ids.max(initial=0)
        unseen += [arena.name] * bool(count and view.empty)
    if unseen:
        warn(f"No fish was found in these arenas, which should have one: {', '.join(unseen[:20])}.")
    view = pd.concat([each for each in views if len(each)] or views[:1])
    tracks = Tracks(views={camera: view.sort_values(["frame", "id"], ignore_index=True)})
    return tracks, [replace(arena, fish=n) for arena, n in zip(arenas, counts, strict=True)]


def _check_fit(
    arenas: Sequence[Arena], table: pd.DataFrame, member: np.ndarray, camera: str
) -> None:
    """Raise a problem if the arenas cannot be what holds these fish, as the cells of a grid."""
    sizes = np.array([*(arena.size for arena in arenas), 0])[member]
    lengths = np.hypot(optional_column(table, "width", 0), optional_column(table, "height", 0))
    if len(table) and (share := np.mean(lengths >= _ROOM * sizes)) > _MISFITS:
        warn(
            f"{share:.0%} of the detections lie outside the arenas, or are larger than theirs. "
            "Check the outlines in the report, and give --arenas a table if they are wrong.",
            "arenas-doubtful",
            camera=camera,
        )


def _seen_shares(detections: pd.DataFrame, frames: int) -> np.ndarray:
    """The share of the frames that have at least 1, 2, ... detections."""
    return np.bincount(detections.groupby("frame").cumcount()) / frames


def _counts(arenas: Sequence[Arena], shares: list[np.ndarray], fish: int | None) -> list[int]:
    """Each arena's own count, or else what is seen there, adjusted to `fish`.

    `fish` is the total or each arena's, whichever is nearer to what is seen.
    """
    seen = [int(np.sum(s[:1] >= _FIRST_SEEN) + np.sum(s[1:] >= _FURTHER_SEEN)) for s in shares]
    counts = [
        n if arena.fish is None else arena.fish for arena, n in zip(arenas, seen, strict=True)
    ]
    unknown = [index for index, arena in enumerate(arenas) if arena.fish is None]
    if fish is None or not unknown:
        return counts
    left = fish - sum(arena.fish or 0 for arena in arenas)
    occupied = [index for index in unknown if seen[index]]
    total = sum(seen[index] for index in unknown)
    if abs(fish * len(occupied) - total) < abs(left - total):
        return [fish if index in occupied else count for index, count in enumerate(counts)]
    ranked = sorted((-s, index) for index in unknown for s in shares[index] if s >= _EVER_SEEN)
    taken = np.bincount([index for _, index in ranked[: max(left, 0)]], minlength=len(arenas))
    return [int(taken[index]) if index in unknown else n for index, n in enumerate(counts)]
