"""Smoothed tracks as output tables: cm in 3D and px in each camera, with confidences."""

import numpy as np
import pandas as pd

from tracking.association.multi_view.crossings import Crossing
from tracking.association.multi_view.smoothing import RecordingModel, gap_variance, smooth
from tracking.association.multi_view.stitching import run_lengths
from tracking.association.multi_view.tracks import Track
from tracking.geometry.arrays import Array
from tracking.tables import BOX_COLUMNS, SOURCES, VIEW_COLUMNS, WORLD_COLUMNS

CROSSING_MARGIN_SECONDS = 0.1
"""How far either side of an ambiguous crossing the confidence is lowered."""

Columns = dict[str, np.ndarray]


def tabulate(
    tracks: list[Track], crossings: list[Crossing], recording: RecordingModel, frames: int
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The 3D tracks, and each view's tracks, in frames 1 to `frames`."""
    world: list[Columns] = []
    per_camera: list[list[Columns]] = [[] for _ in recording.views]
    certainty = _identity_certainty(tracks, crossings, recording.fps)
    for fish, track in enumerate(tracks):
        path, seen = smooth(track, recording), track.coverage
        shown = run_lengths(seen == 0) <= recording.settings.max_gap * recording.fps
        common = {
            "frame": np.arange(track.start, track.stop),
            "id": np.full(len(path), fish + 1),
            "source": np.minimum(seen, 2).astype(np.int8),
            "confidence": _position_certainty(seen, recording) * certainty[fish],
        }
        world.append(_rows(common | dict(zip("xyz", path.T, strict=True)), shown, frames))
        for camera in range(len(recording.views)):
            columns = common | _in_view(track, path, camera, recording)
            per_camera[camera].append(_rows(columns, shown & np.isfinite(columns["x"]), frames))
    return to_table(world, WORLD_COLUMNS), [to_table(parts, VIEW_COLUMNS) for parts in per_camera]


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


def _in_view(track: Track, path: Array, camera: int, recording: RecordingModel) -> Columns:
    """Head and box: the detection's, and between detections the path's image, made to join them.

    The head is NaN where the fish is out of the picture.
    """
    view, steps = recording.views[camera], np.arange(len(path))
    seen = track.rows[:, camera] >= 0
    rows = track.rows[seen, camera]
    heads, offsets = view.camera.project(path), np.full((len(path), 2), np.nan)
    offsets[seen] = view.pixels[rows] - heads[seen]
    heads += np.nan_to_num(_filled(offsets, steps))
    heads[~view.camera.lens.sees(heads)] = np.nan
    heads[seen] = view.pixels[rows]
    boxes = np.full((len(path), 4), np.nan)
    if set(BOX_COLUMNS) <= set(view.table.columns):
        corner = np.hstack([heads, np.zeros_like(heads)])
        boxes[seen] = view.table[BOX_COLUMNS].to_numpy(float)[rows]
        boxes = np.where(np.isnan(boxes), _filled(boxes - corner, steps) + corner, boxes)
    return dict(zip(VIEW_COLUMNS[2:], [*heads.T, *boxes.T], strict=True))


def _filled(values: Array, steps: np.ndarray) -> Array:
    """`values` (T, k) with rows of NaN interpolated from the others, if there are any."""
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return values
    return np.column_stack([np.interp(steps, steps[known], v) for v in values[known].T])


def _position_certainty(coverage: np.ndarray, recording: RecordingModel) -> Array:
    """Falls from 1 as the fish can have strayed since, and until, two cameras saw it."""
    noise, unseen_axes = recording.noise, np.where(coverage == 0, 3, 1)
    variance = unseen_axes * (gap_variance(coverage, noise) + noise.ray_sd**2)
    return 1 / (1 + variance / noise.radius**2)


def _identity_certainty(tracks: list[Track], crossings: list[Crossing], fps: float) -> list[Array]:
    """For each fish and frame, the chance that no crossing around then went the other way."""
    certainty = [np.ones(len(track.rows)) for track in tracks]
    around = round(CROSSING_MARGIN_SECONDS * fps)
    for crossing in crossings:
        for fish in crossing.fish:
            first, last = crossing.first - tracks[fish].start, crossing.last - tracks[fish].start
            span = slice(max(first - around, 0), max(last + around + 1, 0))
            certainty[fish][span] *= 1 - crossing.swap_probability
    return certainty
