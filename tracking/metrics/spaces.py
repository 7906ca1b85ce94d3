"""The coordinate spaces that truth and result share, and the similarity that is used in each.

A space is the world, in centimetres, or one camera's view, in pixels.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, warn
from tracking.formats.tracks import UNNAMED_CAMERA
from tracking.metrics.pairing import (
    BOXES,
    MATCH_THRESHOLD,
    Similarity,
    best_matching,
    pair_up,
    points_within,
)
from tracking.tables import BOX_COLUMNS, Tracks

WORLD = "3d"
RADIUS_CM, RADIUS_PX = 0.5, 20.0
"""How near a head must be to match, as in the 3D-ZeF benchmark."""

Match = Literal["auto", "heads", "boxes"]


@dataclass(frozen=True, eq=False)
class Space:
    """Truth and result in one space, each sorted by frame, and how their rows are compared."""

    truth: pd.DataFrame
    result: pd.DataFrame
    similarity: Similarity

    def scored(self) -> "Space":
        """Without the true rows that are not asked for, and the predictions on faint fish."""
        wanted = asked_for(self.truth)
        if wanted.all():
            return self
        close = pair_up(self.truth, self.result, self.similarity).at_least(MATCH_THRESHOLD)
        matches = best_matching(close, close.similarity)
        kept = np.ones(len(self.result), bool)
        kept[matches.result[faint(self.truth)[matches.truth]]] = False
        return replace(self, truth=self.truth[wanted], result=self.result[kept])


def faint(truth: pd.DataFrame) -> np.ndarray:
    """Which true rows are ignored: missing one is no error, and nor is finding it."""
    return (truth["faint"] == 1).to_numpy() if "faint" in truth else np.zeros(len(truth), bool)


def asked_for(truth: pd.DataFrame) -> np.ndarray:
    """Which true rows count: not the faint, nor those that MOTChallenge marks with a 0."""
    return ~faint(truth) & np.asarray(truth.get("confidence", 1) != 0)


def has_boxes(view: pd.DataFrame) -> bool:
    """Whether most rows have a box; true of an empty table."""
    if not set(BOX_COLUMNS) <= set(view):
        return False
    return bool(view.empty or view["width"].notna().mean() > 0.5)


def has_heads(view: pd.DataFrame) -> bool:
    """Whether `x, y` are heads, and not merely the centres of the boxes."""
    if view.empty or not has_boxes(view):
        return True
    off_centre = view[["x", "y"]].to_numpy() - view[["left", "top"]].to_numpy()
    off_centre -= view[["width", "height"]].to_numpy() / 2
    return not (np.abs(off_centre) < 1e-3).all()


def shared_spaces(
    truth: Tracks,
    result: Tracks,
    match: Match = "auto",
    radius_cm: float = RADIUS_CM,
    radius_px: float = RADIUS_PX,
) -> dict[str, Space]:
    """The spaces in which `result` can be scored: `3d`, and cameras by name."""
    if not (0 < radius_cm < np.inf and 0 < radius_px < np.inf):
        raise ShoalError("The radius within which heads match must be above 0.")
    spaces = {}
    if truth.world is not None and result.world is not None:
        similarity = points_within(radius_cm, ["x", "y", "z"])
        spaces[WORLD] = _space(WORLD, truth.world, result.world, similarity)
    for name, (true, found) in _shared_views(truth, result).items():
        boxed = has_boxes(true) and has_boxes(found)
        if match == "boxes" and not boxed:
            raise ShoalError(f"Truth or result has no boxes for '{name}'. Use --match heads.")
        if match == "auto" and not boxed and not has_heads(true):
            warn(
                f"'{name}': the result has no boxes, so its points are matched to box centres.",
                camera=name,
            )
        headed = len(truth.views) > 1 and has_heads(true) and has_heads(found)
        by_box = match == "boxes" or (match == "auto" and boxed and not headed)
        similarity = BOXES if by_box else points_within(radius_px, ["x", "y"])
        spaces[name] = _space(name, true, found, similarity)
    if not spaces:
        raise ShoalError(
            f"The truth has {_listed(truth)} and the result has {_listed(result)}, so there is "
            "nothing to compare. Name a camera's table after the camera, as in top.csv, and give "
            "3D tracks the header frame,id,x,y,z."
        )
    return spaces


def _shared_views(truth: Tracks, result: Tracks) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    shared = {n: (view, result.views[n]) for n, view in truth.views.items() if n in result.views}
    if shared or len(truth.views) != 1 or len(result.views) != 1:
        return shared
    ((name, true),), ((other, found),) = truth.views.items(), result.views.items()
    if other == UNNAMED_CAMERA and not has_heads(true):  # MOTChallenge on both sides
        name = other
    return {name: (true, found)}


def _space(name: str, truth: pd.DataFrame, result: pd.DataFrame, similarity: Similarity) -> Space:
    truth, result = (
        table.dropna(subset=similarity.columns).sort_values("frame", kind="stable")
        for table in (truth, result)
    )
    if len(truth) and len(result):
        _check_frames(name, truth["frame"], result["frame"])
    return Space(truth, result, similarity)


def _check_frames(name: str, true: pd.Series, found: pd.Series) -> None:
    if found.min() == 0 < true.min() or (
        true.min() == 0 < found.min() and found.max() > true.max()
    ):
        early = "result" if found.min() == 0 else "truth"
        raise ShoalError(
            f"'{name}': the {early} counts frames from 0 and the other table from 1. Add 1 to the "
            f"{early}'s frame column."
        )
    if true.min() == 0 < found.min():
        warn(
            f"'{name}': the truth starts at frame 0 and the result does not. Neither is shifted.",
            camera=name,
        )


def _listed(tracks: Tracks) -> str:
    names = [WORLD] * (tracks.world is not None) + list(tracks.views)
    return ", ".join(f"'{name}'" for name in names) or "nothing"
