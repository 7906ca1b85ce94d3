"""What the published trackers share: detections by frame, matching, and the result's tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tracking.association.observations import Observations
from tracking.detections import optional_column
from tracking.geometry.arrays import Array
from tracking.geometry.camera import Camera
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate
from tracking.linking.assignment import assign
from tracking.tables import BOX_COLUMNS, SOURCES, VIEW_COLUMNS, WORLD_COLUMNS, Tracks

NONE = -1
"""In place of a detection's row."""
PAPER_FPS = 60.0
"""The rate that limits per frame are stated for; they are scaled to the recording's."""

_WALL_SLACK = 0.25  # cm by which a fish at a wall may be measured outside it; an assumption
# Assumptions: the tolerance of pairs in median errors, and its limits as centimetres at the fish.
_ERROR_MULTIPLE, _TOLERANCES, _SAMPLED_FRAMES = 5.0, (0.2, 1.0), 100
_ASSUMED_SPAN = 29.0  # cm that the fish range over when nothing is calibrated; as in 3D-ZeF


class ViewDetections:
    """One camera's detections, in order of frame. With a rig, only those that lie over the water.

    Attributes:
        pixels: (N, 2) heads.
        scale: Pixels per centimetre in the middle of the water.
    """

    def __init__(self, name: str, observations: Observations) -> None:
        self.name = name
        table = observations.detections[name].sort_values("frame", kind="stable")
        self.table = table[over_water(observations.rig, name, table[["x", "y"]].to_numpy(float))]
        self.pixels = self.table[["x", "y"]].to_numpy(float)
        self.frames = self.table["frame"].to_numpy()
        self._starts = np.searchsorted(self.frames, np.arange(observations.frames + 2))
        self.scale = _scale(observations.rig, name, self.pixels)

    def at(self, frame: int) -> np.ndarray:
        """The rows of a frame."""
        return np.arange(self._starts[frame], self._starts[frame + 1])

    def usual_count(self) -> int:
        """The median number of detections in the frames that have any."""
        counts = np.diff(self._starts)
        return round(np.median(counts[counts > 0])) if counts.any() else 0


@dataclass(frozen=True, eq=False)
class StereoPair:
    """Two calibrated views. The one that looks down more steeply leads."""

    rig: Rig
    lead: ViewDetections
    other: ViewDetections

    def points(self, lead: Array, other: Array) -> tuple[Array, Array]:
        """Points (N, 3) of matching pixels and their reprojection error (N,), summed over both
        views, px. The error is infinite for a point that is not in the water."""
        points, errors = triangulate(self.rig, {self.lead.name: lead, self.other.name: other})
        valid = np.isfinite(errors)
        if self.rig.water is not None:
            valid &= self.rig.water.contains(points, _WALL_SLACK)
        return points, np.where(valid, 2 * errors, np.inf)

    def all_pairs(self, lead: Array, other: Array) -> tuple[Array, Array]:
        """As `points`, for each of A lead pixels with each of B others: (A, B, 3) and (A, B)."""
        shape = len(lead), len(other)
        points, errors = self.points(lead.repeat(shape[1], axis=0), np.tile(other, (shape[0], 1)))
        return points.reshape(*shape, 3), errors.reshape(shape)

    def matched(self, lead: Array, other: Array, limit: float) -> dict[tuple[int, int], Array]:
        """The points of the pairs with the least error in all, each under `limit` px."""
        points, errors = self.all_pairs(lead, other)
        return {pair: points[pair] for pair in assign(errors, limit)}

    @cached_property
    def tolerance(self) -> float:
        """The most reprojection error of a true pair, px. The papers set it to suit their
        calibration; here it is a multiple of the median error of the best pairs."""
        least, most = np.multiply(_TOLERANCES, (self.lead.scale + self.other.scale) / 2)
        both = np.intersect1d(self.lead.frames, self.other.frames)
        best = []
        for frame in both[:: len(both) // _SAMPLED_FRAMES + 1]:
            _, errors = self.all_pairs(*(v.pixels[v.at(frame)] for v in (self.lead, self.other)))
            best += [errors[pair] for pair in assign(errors, most)]
        return float(np.clip(_ERROR_MULTIPLE * np.median(best), least, most)) if best else most

    def camera(self, view: ViewDetections) -> Camera:
        return self.rig.cameras[view.name]


def over_water(rig: Rig | None, name: str, pixels: Array) -> np.ndarray:
    """The papers' region of interest: which pixels (N, 2) look into the box around the water.

    Mirror images in the walls lie within it. Only their points in 3D are outside the water.
    """
    if rig is None or rig.water is None or name not in rig.cameras or not len(pixels):
        return np.ones(len(pixels), bool)
    origins, directions = rig.cameras[name].back_project(pixels)
    sides = np.array([rig.water.low - _WALL_SLACK, rig.water.high + _WALL_SLACK])
    with np.errstate(divide="ignore", invalid="ignore"):
        reaches = (sides[:, None] - origins) / directions
    return reaches.min(axis=0).max(axis=1).clip(0) <= reaches.max(axis=0).min(axis=1)


def turns(first: Array, second: Array) -> Array:
    """(A, B) angles between headings in degrees, as shares of a half turn; 0 if one is unknown."""
    return np.nan_to_num(np.abs((first[:, None] - second + 180) % 360 - 180) / 180)


class Measurement(NamedTuple):
    """Where a fish is in one view, and the detection that says so."""

    pixel: Array
    row: int = NONE


class TrackBuilder:
    """Collects positions, and turns them into `Tracks` with ids from 1.

    With a calibration, `views` are the first two cameras and form `stereo`; no paper uses a third.
    """

    def __init__(self, observations: Observations) -> None:
        rig, names = observations.rig, list(observations.detections)
        if rig is not None and len(names) > 1:
            names = sorted(names[:2], key=lambda name: -round(rig.cameras[name].R[2, 2], 1))
        self.views = [ViewDetections(name, observations) for name in names]
        self.stereo = StereoPair(rig, *self.views) if rig and len(names) == 2 else None
        self._world: list[tuple[float, ...]] = []
        self._seen: dict[str, list[tuple[float, ...]]] = {}
        self._ids: dict[object, int] = {}

    def add(
        self,
        frame: int,
        fish: object,
        measurements: dict[ViewDetections, Measurement],
        point: Array | None = None,
    ) -> None:
        """Record a fish, named by anything hashable, in the views and perhaps in 3D."""
        number = self._ids.setdefault(fish, len(self._ids) + 1)
        seen = sum(measurement.row != NONE for measurement in measurements.values())
        source = min(seen, 2) if point is not None else 2 * min(seen, 1)
        for view, (pixel, row) in measurements.items():
            self._seen.setdefault(view.name, []).append((frame, number, *pixel, source, row))
        if point is not None:
            self._world.append((frame, number, *point, source))

    def tracks(self) -> Tracks:
        """All that was entered. The papers give no confidence, so it only reflects the source."""
        views = {}
        for view in self.views:
            table = _table(self._seen.get(view.name, []), [*VIEW_COLUMNS[:4], "source", "row"])
            rows = table.pop("row").to_numpy(int)
            for name in BOX_COLUMNS:
                table[name] = np.append(optional_column(view.table, name), np.nan)[rows]
            views[view.name] = table[[*VIEW_COLUMNS, "source", "confidence"]]
        world = _table(self._world, [*WORLD_COLUMNS, "source"]) if self.stereo else None
        return Tracks(world, views)


def _table(rows: list[tuple[float, ...]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns, dtype=float).astype({"frame": int, "id": int})
    table["confidence"] = (1 + table["source"]) / 3
    table["source"] = np.array(SOURCES, object)[table["source"].to_numpy(int)]
    return table.sort_values(["frame", "id"], ignore_index=True)


def _scale(rig: Rig | None, name: str, pixels: Array) -> float:
    if rig is not None and rig.water is not None and name in rig.cameras:
        camera, middle = rig.cameras[name], (rig.water.low + rig.water.high) / 2
        ends = camera.project([middle, middle + camera.R[0]])
        if np.isfinite(ends).all():
            return float(np.linalg.norm(ends[1] - ends[0]))
    return max(np.ptp(pixels, axis=0).max(), 1.0) / _ASSUMED_SPAN if len(pixels) else 1.0
