"""A result's rows in the unit of its measures: places, body lengths and distances from the wall."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.arenas.membership import wall_distance
from tracking.errors import ShoalError
from tracking.formats.result import StoredResult
from tracking.geometry.arena import Arena
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.scale import Scale
from tracking.geometry.triangulation import triangulate
from tracking.posture.timing import at_world_frames
from tracking.tables import Tracks

OUTER_HALF = (1 - 0.5**0.5) / 2
"""The share of a circle's or a square's width, from its edge, within which half its area lies."""
_OUTLYING = 5.0  # times the usual distance of a detection from its track (an assumption)


def places_of(table: pd.DataFrame, scale: Scale | None) -> np.ndarray:
    """(N, 2) or (N, 3): cm in 3D or with a scale, and otherwise px."""
    if "z" in table:
        return table[["x", "y", "z"]].to_numpy(float)
    pixels = table[["x", "y"]].to_numpy(float)
    return pixels if scale is None else scale.to_cm(pixels)


def unsmoothed(table: pd.DataFrame, tracks: Tracks, rig: Rig) -> np.ndarray:
    """The places (N, 3) of 3D tracks, sorted by id and frame, as their detections put them.

    A tracker's smoothing makes positions better, and paths some percent too short.
    """
    points = table[["x", "y", "z"]].to_numpy(float)
    views = {name: view for name, view in tracks.views.items() if name in rig.cameras}
    if "source" not in table or len(views) < 2:
        return points
    pixels = {n: at_world_frames(view, ["x", "y"], tracks, n, table) for n, view in views.items()}
    shifts = pd.DataFrame(triangulate(rig, pixels)[0] - points)
    sizes = np.linalg.norm(shifts, axis=1)
    sure = (table["source"] == "all_views").to_numpy() & np.isfinite(sizes)
    if not sure.any():
        return points
    shifts[~sure | (sizes > _OUTLYING * np.median(sizes[sure]))] = np.nan
    filled = shifts.groupby(table["id"]).transform(lambda s: s.interpolate(limit_direction="both"))
    return points + filled.fillna(0).to_numpy()


def with_centimetres(tracks: Tracks, scale: Scale | None) -> Tracks:
    """One camera's tracks with `x_cm, y_cm`, if there is a scale."""
    if scale is None:
        return tracks
    ((name, view),) = tracks.views.items()
    x, y = places_of(view, scale).T
    return replace(tracks, views={name: view.assign(x_cm=x, y_cm=y)})


def body_lengths(
    result: StoredResult, camera: str, rig: Rig | None, scale: Scale | None
) -> pd.Series:
    """By id, where it is known: the length from `--posture`, or else the box's usual diagonal."""
    world, per_px = result.tracks.world, scale.cm_per_px if scale else 1.0
    if world is None:
        view, stored = result.tracks.views[camera], result.run.scale
        measured = result.lengths / (stored.cm_per_px if stored else 1.0) * per_px
        boxes = np.hypot(view["width"], view["height"]).groupby(view["id"]).median() * per_px
        return measured.combine_first(boxes[boxes > 0])
    boxes = pd.Series(dtype=float)
    for name, view in result.tracks.views.items():
        if rig is not None and name in rig.cameras:
            rows = view.merge(world, on=["frame", "id"], suffixes=("_px", "")).iloc[::5]
            heads, lens = rows[["x", "y", "z"]].to_numpy(float), rig.cameras[name]
            per_cm = np.hypot(*(lens.project(heads + lens.R[0]) - lens.project(heads)).T)
            sizes = (np.hypot(rows["width"], rows["height"]) / per_cm).groupby(rows["id"]).median()
            boxes = boxes.combine_first(sizes[sizes > 0])
    return result.lengths.combine_first(boxes)


def wall_distances(
    table: pd.DataFrame,
    points: np.ndarray,
    arenas: Sequence[Arena],
    rig: Rig | None,
    scale: Scale | None,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each row's distance from the wall of its arena or tank, and that one's width; if known."""
    if arenas:
        if not table["arena"].isin(range(1, len(arenas) + 1)).all():
            raise ShoalError("The tracks name an arena that arenas.csv lacks. Track again.")
        distance, width = np.empty((2, len(table)))
        for number, rows in table.groupby("arena").indices.items():
            arena = arenas[int(number) - 1]
            if scale is not None:
                corners = scale.to_cm(arena.corners)
                radius = arena.radius and Arena("", corners).size / arena.size * arena.radius
                arena = Arena(arena.name, corners, radius)
            distance[rows], width[rows] = wall_distance(arena, points[rows]), _width(arena)
        return np.maximum(distance, 0), width
    if rig is None or rig.water is None or not ("z" in table or (scale and scale.camera)):
        return None
    floor = _floor(rig.water)
    distance = np.maximum(wall_distance(floor, points[:, :2]), 0)
    return distance, np.full(len(table), _width(floor))


def _floor(water: WaterVolume) -> Arena:
    low, extent = water.low[:2], (water.high - water.low)[:2]
    if water.shape == "cylinder":
        return Arena.circle("", low + extent / 2, extent[0] / 2)
    return Arena("", low + extent * np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))


def _width(arena: Arena) -> float:
    return 2 * abs(float(wall_distance(arena, arena.centre[None])[0]))
