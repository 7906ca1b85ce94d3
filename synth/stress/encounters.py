"""Finds and classifies encounters in the truth by box overlap, and counts lost identities."""

import numpy as np
import pandas as pd

from tracking.metrics.occlusion import box_overlaps
from tracking.metrics.spaces import faint
from tracking.tables import Tracks

TYPES = ["crossing", "side by side", "meet and turn back", "hidden in two views", "behind scenery"]

# Assumptions that only sort encounters; no score depends on them.
_PARALLEL, _REVERSED = 35, 120  # degrees
_HEADING_SECONDS = 0.15
_HIDDEN_BELOW = 0.5  # visibility
_COLUMNS = ["a", "b", "frame", "camera"]


def find_encounters(truth: Tracks, fps: float) -> pd.DataFrame:
    """One row per stretch of frames in which fish `a` and `b` overlap in some camera.

    A fish behind scenery is both `a` and `b`. Further columns: `first`, `last`, `type`, and
    `cameras`, the set of those that see it.
    """
    assert truth.world is not None
    contacts = pd.concat([_contacts(view, camera) for camera, view in truth.views.items()])
    contacts = contacts.sort_values(_COLUMNS, ignore_index=True)
    step = contacts[["a", "b", "frame"]].diff()
    same_pair = (step["a"] == 0) & (step["b"] == 0)
    contacts["twice"] = same_pair & (step["frame"] == 0)
    lag = max(1, round(_HEADING_SECONDS * fps))
    events = contacts.groupby((~same_pair | (step["frame"] > lag)).cumsum()).agg(
        a=("a", "first"),
        b=("b", "first"),
        first=("frame", "min"),
        last=("frame", "max"),
        twice=("twice", "any"),
        cameras=("camera", frozenset),
    )
    events["type"] = _types(events, truth.world, lag)
    return events.drop(columns="twice").reset_index(drop=True)


def outcomes(encounters: pd.DataFrame, matches: pd.DataFrame) -> dict[str, list[int]]:
    """Per type, how many encounters could be judged and in how many an identity was lost.

    A fish that was followed before an encounter and is still there after it must be taken up
    again by the same track. `matches` is from `tracking.metrics.evaluate.clear_matches`.
    """
    partners = matches.set_index(["id", "frame"])["partner"]
    earlier, later = partners.groupby("id").ffill(), partners.groupby("id").bfill()
    judged, failed = np.zeros((2, len(encounters)), bool)
    for fish in (encounters["a"], encounters["b"]):
        before = earlier.reindex(_keys(fish, encounters["first"] - 1)).to_numpy()
        after = _keys(fish, encounters["last"] + 1)
        known = ~np.isnan(before) & after.isin(partners.index)
        judged |= known
        failed |= known & (before != later.reindex(after).to_numpy())
    kinds = encounters["type"].to_numpy()
    return {k: [int(judged[kinds == k].sum()), int(failed[kinds == k].sum())] for k in TYPES}


def worst_switch(matches: pd.DataFrame) -> dict[str, int] | None:
    """The identity switch whose shorter side, before or after it, has the most frames."""
    matched = matches[matches["row"] >= 0]
    stretch = matched.groupby("id")["switch"].cumsum()
    stretches = matched.groupby(["id", stretch]).agg(
        frame=("frame", "first"), partner=("partner", "first"), frames=("frame", "size")
    )
    before = stretches.groupby("id").shift()
    severity = np.minimum(stretches["frames"], before["frames"]).dropna()
    if severity.empty:
        return None
    worst = severity.idxmax()
    return {
        "id": int(worst[0]),
        "frame": int(stretches["frame"][worst]),
        "from": int(before["partner"][worst]),
        "to": int(stretches["partner"][worst]),
        "harm": int(severity[worst]),
    }


def _contacts(view: pd.DataFrame, camera: str) -> pd.DataFrame:
    view = view[~faint(view)]
    occluded = view[view["occluded"] == 1]
    pairs, ids = box_overlaps(occluded), occluded["id"].to_numpy()
    meeting = pd.DataFrame({"a": ids[pairs.truth], "b": ids[pairs.result], "frame": pairs.frame})
    hidden = view[(view["occluded"] == 0) & (view["visibility"] < _HIDDEN_BELOW)]
    alone = pd.DataFrame({"a": hidden["id"], "b": hidden["id"], "frame": hidden["frame"]})
    return pd.concat([meeting[meeting["a"] < meeting["b"]], alone]).assign(camera=camera)


def _types(events: pd.DataFrame, world: pd.DataFrame, lag: int) -> np.ndarray:
    places = world.set_index(["id", "frame"])[["x", "y", "z"]]

    def heading(fish: str, start: pd.Series) -> np.ndarray:
        ends = (frames.clip(1, world["frame"].max()) for frames in (start, start + lag))
        old, new = (places.reindex(_keys(events[fish], frames)).to_numpy() for frames in ends)
        return (new - old) / np.maximum(np.linalg.norm(new - old, axis=1, keepdims=True), 1e-9)

    def angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.degrees(np.arccos(np.clip((first * second).sum(axis=1), -1, 1)))

    coming = [heading(fish, events["first"] - lag) for fish in "ab"]
    going = [heading(fish, events["last"]) for fish in "ab"]
    parallel = angle(*coming) < _PARALLEL
    turned = np.maximum(*map(angle, coming, going)) > _REVERSED
    crossing, side_by_side, turn_back, two_views, scenery = TYPES
    tests = [events["a"] == events["b"], events["twice"].astype(bool), parallel, turned]
    return np.select(tests, [scenery, two_views, side_by_side, turn_back], crossing)


def _keys(ids: pd.Series, frames: pd.Series) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([ids, frames])
