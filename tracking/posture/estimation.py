"""From tracks and their footage to midlines, and to each fish's length and tail beat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.errors import ShoalError, warn
from tracking.formats.footage import Footage
from tracking.formats.tracks import FISH_FILE
from tracking.geometry.rig import Rig
from tracking.geometry.scale import Scale, pixels_per_cm
from tracking.posture.curves import NODES, arc_length, body_angles, forward, resampled
from tracking.posture.lengths import Length, length_in_one_view, lengths_in_3d
from tracking.posture.spatial_midlines import lift_midlines, steepest_camera
from tracking.posture.tail_beats import half_beats, tail_beat
from tracking.posture.timing import at_camera_frames, at_world_frames
from tracking.posture.view_midlines import trace_view
from tracking.tables import Tracks

FISH_COLUMNS = ["id", *Length._fields, "unit", "camera", "frames"]
FISH_COLUMNS += ["tail_beat_frequency", "tail_beat_amplitude", "half_beats"]

# Assumptions. A midline outside these shares of its fish's length is in doubt.
_WHOLE, _FORESHORTENED = (0.82, 1.1), (0.7, 1.06)
_NEAR_HEAD = 0.12  # of its length, between the 3D track's head and its own
_LEVEL = 0.7  # greatest cosine between the vertical and the axis of a camera that sees a flank


@dataclass(frozen=True, eq=False)
class Posture:
    """What `--posture` writes.

    Attributes:
        midlines: By camera, px, and as "3d", cm: `frame,id,x0,y0,...` from snout to tail tip.
        fish: `FISH_COLUMNS` for each track.
    """

    midlines: dict[str, pd.DataFrame]
    fish: pd.DataFrame

    def angles(self) -> dict[str, pd.DataFrame]:
        """For each table of midlines: `heading`, `curvature` and in 3D `pitch`, in degrees."""
        tables = {}
        for name, table in self.midlines.items():
            lines = lines_of(table)
            ahead = forward(lines)
            angles = {"heading": np.arctan2(ahead[:, 1], ahead[:, 0])}
            angles["curvature"] = -body_angles(lines)[:, -3:].mean(axis=1)
            if name == "3d":
                angles["pitch"] = np.arctan2(-ahead[:, 2], np.hypot(*ahead[:, :2].T))
            degrees = {key: np.degrees(values) for key, values in angles.items()}
            tables[name] = table[["frame", "id"]].assign(**degrees)
        return tables


def check_posture(cameras: list[str], footage: Mapping[str, Footage], written: bool) -> None:
    """Refuse `--posture` where it can give nothing."""
    if not written:
        raise ShoalError("Midlines and lengths are written to the result's folder. Give `out`.")
    for name in cameras:
        if name not in footage:
            raise ShoalError(f"--posture needs pictures, and '{name}' has none. Give its footage.")
        if f"{name.lower()}.csv" == FISH_FILE:
            raise ShoalError(
                f"With --posture, the result has its own {FISH_FILE}. Rename the camera."
            )


def estimate_posture(
    tracks: Tracks, footage: Mapping[str, Footage], rig: Rig | None, scale: Scale | None, fps: float
) -> Posture:
    """Trace every fish that is seen alone. Frames in doubt get no row."""
    traced = {
        name: _table(view, trace_view(footage[name], view, fps, name))
        for name, view in tracks.views.items()
    }
    if rig is not None and tracks.world is not None:
        midlines, rows = _in_3d(tracks, tracks.world.reset_index(drop=True), traced, rig, fps)
    else:
        midlines, rows = {}, []
        for name, table in traced.items():
            midlines[name], more = _in_one_view(table, tracks.views[name], name, scale, fps)
            rows += more
    fish = pd.DataFrame(rows, columns=FISH_COLUMNS)
    if lacking := fish["length"].isna().sum():
        warn(
            f"{lacking} of {len(fish)} tracks have no length. --posture needs a still camera, "
            "detections with boxes, and some frames in which a fish is whole and touches no other."
        )
    return Posture(midlines, fish)


def lines_of(table: pd.DataFrame) -> np.ndarray:
    """The midlines (N, NODES, D) of a table."""
    return table.iloc[:, 2:].to_numpy(float).reshape(len(table), NODES, table.shape[1] // NODES)


def _table(keys: pd.DataFrame, lines: np.ndarray) -> pd.DataFrame:
    columns = [f"{axis}{node}" for node in range(NODES) for axis in "xyz"[: lines.shape[2]]]
    points = pd.DataFrame(lines.reshape(-1, len(columns)), columns=columns)
    table = pd.concat([keys[["frame", "id"]].reset_index(drop=True), points], axis=1)
    return table.dropna(ignore_index=True)


def _in_one_view(
    table: pd.DataFrame, view: pd.DataFrame, camera: str, scale: Scale | None, fps: float
) -> tuple[pd.DataFrame, list[tuple]]:
    lines, frames = lines_of(table), table["frame"].to_numpy()
    unit, pixel, error = ("cm", scale.cm_per_px, scale.error) if scale else ("px", 1.0, 0.0)
    if scale is not None:
        lines = scale.to_cm(lines.reshape(-1, 2)).reshape(lines.shape)
    kept, rows, groups = np.zeros(len(table), bool), [], table.groupby("id").indices
    for fish in np.unique(view["id"]):
        own = groups.get(fish, np.empty(0, int))
        own = own[np.isfinite(arc_length(lines[own]))]
        length = length_in_one_view(frames[own], lines[own], fps, pixel, error)
        own = own[_between(arc_length(lines[own]) / length.length, _WHOLE)]
        kept[own] = True
        rows.append((fish, *length, unit, camera, len(own), *_beat(table.iloc[own], fps)))
    return table[kept], rows


def _in_3d(
    tracks: Tracks, world: pd.DataFrame, traced: dict[str, pd.DataFrame], rig: Rig, fps: float
) -> tuple[dict[str, pd.DataFrame], list[tuple]]:
    heads = world[["x", "y", "z"]].to_numpy(float)
    views = {
        name: at_world_frames(table, list(table)[2:], tracks, name, world).reshape(-1, NODES, 2)
        for name, table in traced.items()
    }
    lifted, main = lift_midlines(rig, views, heads), steepest_camera(rig, list(views))
    per_cm = {name: pixels_per_cm(rig.cameras[name], heads) for name in views}
    flanks = any(abs(rig.cameras[name].R[2, 2]) < _LEVEL for name in views)
    tips = lifted.lengths if flanks else np.full(len(world), np.nan)
    lengths = lengths_in_3d(world, lifted.lines, tips, fps, 1 / per_cm[main])
    whole = world["id"].map({fish: each.length for fish, each in lengths.items()}).to_numpy(float)
    shown = pd.Series(arc_length(lifted.lines) / whole)  # the share that the main camera sees
    usual = shown.groupby(world["id"]).transform("median").to_numpy()
    kept = _between(shown.to_numpy(), (_WHOLE[0] * usual, _WHOLE[1]))
    midlines = {"3d": _table(world[kept], resampled(lifted.lines[kept], whole[kept]))}
    for name, table in traced.items():
        x, y = rig.cameras[name].project(heads).T
        expected = world[["frame", "id"]].assign(x=x, y=y, length=whole * per_cm[name])
        expected["shown"] = np.where(kept, shown, usual) if name == main else 1.0
        expected, lines = at_camera_frames(expected, tracks, name, table), lines_of(table)
        own, longest = (
            arc_length(lines) / expected["shown"].to_numpy(),
            expected["length"].to_numpy(),
        )
        near = np.hypot(*(lines[:, 1] - expected[["x", "y"]].to_numpy()).T) < _NEAR_HEAD * longest
        sure = near & _between(own / longest, _FORESHORTENED)
        midlines[name] = _table(table[sure], resampled(lines[sure], own[sure]))
    counts, above = midlines["3d"]["id"].value_counts(), midlines[main]
    rows = [
        (fish, *length, "cm", "3d", counts.get(fish, 0), *_beat(above[above["id"] == fish], fps))
        for fish, length in lengths.items()
    ]
    return midlines, rows


def _beat(table: pd.DataFrame, fps: float) -> tuple[float, float, int]:
    beats = half_beats(table["frame"].to_numpy(), lines_of(table), fps)
    return *tail_beat(beats, fps), len(beats)


def _between(values: np.ndarray, limits: tuple[float | np.ndarray, float]) -> np.ndarray:
    return np.asarray((values >= limits[0]) & (values <= limits[1]))
