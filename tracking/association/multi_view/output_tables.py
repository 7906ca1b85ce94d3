"""Trails as the tables that users get."""

import numpy as np
import pandas as pd

from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.smoothing import RecordingModel, smooth, straying
from tracking.association.multi_view.stitching import run_lengths
from tracking.association.multi_view.tracks import Track
from tracking.geometry.arrays import Array
from tracking.tables import BOX_COLUMNS, SOURCES, VIEW_COLUMNS, WORLD_COLUMNS

LONGEST_GAP_SECONDS = 2.0
"""A fish that no camera sees for longer has no rows meanwhile."""
DOUBT_SECONDS = 0.1
"""How far either side of a doubtful crossing the confidence is lowered."""

Columns = dict[str, np.ndarray]


def tabulate(
    trails: list[Track], crossings: list[Crossing], setting: RecordingModel, frames: int
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The 3D tracks, and each feed's tracks in its own frame numbers, from 1 to `frames`."""
    world: list[Columns] = []
    views: list[list[Columns]] = [[] for _ in setting.feeds]
    certainty = _identity_certainty(trails, crossings, setting.fps)
    for fish, trail in enumerate(trails):
        path, seen = smooth(trail, setting), trail.views
        shown = run_lengths(seen == 0) <= LONGEST_GAP_SECONDS * setting.fps
        common = {
            "frame": np.arange(trail.start, trail.stop),
            "id": np.full(len(path), fish + 1),
            "source": np.minimum(seen, 2).astype(np.int8),
            "confidence": _position_certainty(seen, setting) * certainty[fish],
        }
        world.append(_rows(common | dict(zip("xyz", path.T, strict=True)), shown, frames))
        for camera, feed in enumerate(setting.feeds):
            columns = common | _in_view(trail, path, camera, setting)
            columns["frame"] = common["frame"] + feed.shift
            views[camera].append(_rows(columns, shown & np.isfinite(columns["x"]), frames))
    return to_table(world, WORLD_COLUMNS), [to_table(parts, VIEW_COLUMNS) for parts in views]


def to_table(parts: list[Columns], leading: list[str]) -> pd.DataFrame:
    """One table in order of frame and id. The parts are emptied on the way, to save memory."""

    def column(name: str) -> np.ndarray:
        kind = np.int64 if name in ("frame", "id") else np.int8 if name == "source" else float
        return np.concatenate([np.empty(0, kind), *(part.pop(name) for part in parts)])

    frame = column("frame")
    order = np.argsort(frame, kind="stable")
    columns = {"frame": frame[order]}
    columns |= {name: column(name)[order] for name in [*leading[1:], "source", "confidence"]}
    columns["source"] = np.array(SOURCES, object)[columns["source"]]
    return pd.DataFrame(columns, copy=False)


def _rows(columns: Columns, keep: np.ndarray, frames: int) -> Columns:
    keep = keep & (columns["frame"] >= 1) & (columns["frame"] <= frames)
    return {name: values[keep] for name, values in columns.items()}


def _in_view(trail: Track, path: Array, camera: int, setting: RecordingModel) -> Columns:
    """Head and box: the detection's, and between detections the path's image, made to join them.

    The head is NaN where the fish is out of the picture.
    """
    feed, steps = setting.feeds[camera], np.arange(len(path))
    seen = trail.rows[:, camera] >= 0
    rows = trail.rows[seen, camera]
    heads, offsets = feed.camera.project(path), np.full((len(path), 2), np.nan)
    offsets[seen] = feed.pixels[rows] - heads[seen]
    heads += np.nan_to_num(_filled(offsets, steps))
    heads[~feed.camera.lens.sees(heads)] = np.nan
    heads[seen] = feed.pixels[rows]
    boxes = np.full((len(path), 4), np.nan)
    if set(BOX_COLUMNS) <= set(feed.table.columns):
        corner = np.hstack([heads, np.zeros_like(heads)])
        boxes[seen] = feed.table[BOX_COLUMNS].to_numpy(float)[rows]
        boxes = np.where(np.isnan(boxes), _filled(boxes - corner, steps) + corner, boxes)
    return dict(zip(VIEW_COLUMNS[2:], [*heads.T, *boxes.T], strict=True))


def _filled(values: Array, steps: np.ndarray) -> Array:
    """`values` (T, k) with rows of NaN interpolated from the others, if there are any."""
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return values
    return np.column_stack([np.interp(steps, steps[known], v) for v in values[known].T])


def _position_certainty(views: np.ndarray, setting: RecordingModel) -> Array:
    """Falls from 1 as the fish can have strayed since, and until, two cameras saw it."""
    scales, unseen_axes = setting.scales, np.where(views == 0, 3, 1)
    return 1 / (1 + unseen_axes * (straying(views, scales) + scales.noise**2) / scales.reach**2)


def _identity_certainty(trails: list[Track], crossings: list[Crossing], fps: float) -> list[Array]:
    """For each fish and frame, the chance that no crossing around then went the other way."""
    certainty = [np.ones(len(trail.rows)) for trail in trails]
    around = round(DOUBT_SECONDS * fps)
    for crossing in crossings:
        for fish in crossing.fish:
            first, last = crossing.first - trails[fish].start, crossing.last - trails[fish].start
            span = slice(max(first - around, 0), max(last + around + 1, 0))
            certainty[fish][span] *= 1 - crossing.swap_probability
    return certainty
