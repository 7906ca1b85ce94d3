"""Where the twin's camera stands and where its fish swim: from a rig, or else by assumption."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from synth.twin.motion import at_border, box_centres, diagonals, median
from synth.twin.portraits import body_axis
from synth.twin.views import MeasuredView
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

ASSUMED_LENGTH = 10.0
"""Of a fish, cm, where nothing gives a scale."""

# Assumptions.
_USUAL_SIZE = 0.12  # of the picture's longer side: a fish's length, where none was seen
_DISTANCE = 6.0  # lengths; the lens is made long enough to put a usual fish this far away
_LEVEL, _DEEP = 0.3, 0.33  # mean cos 2θ of the bodies, and breadth over length, seen from the side
_STEEP = 0.75  # sine of the angle from which a camera counts as looking from above
_STEADY, _AT_BORDER = 0.7, 0.1  # lowest count over highest; share of the rows
_FULL_LENGTH = 1.5  # s within which a fish shows its full length
_INDIVIDUAL = 0.12  # the spread of log size that is the fish's own, and not their distance
_ROOM = (3.0, 3.0, 1.3)  # lengths: the least sides of the region
_OPEN = 0.3  # share by which the region is wider than the tracks, where fish come and go
_DEEPEST = 0.6  # of the width that they swim across: how much nearer or farther they come
_DISTANCES = (0.03, 0.5, 0.85)  # quantiles: the nearest, the usual and the farthest
_CAMERA_DEPTH = 2000.0  # cm; keeps the region under the surface


@dataclass(frozen=True, eq=False)
class Geometry:
    """The stage of a twin. Lengths are in cm.

    Attributes:
        camera: The scene keys of an assumed camera; None with a rig.
        low, high: The corners of the tank, or of the region that the fish keep to.
        length: A first guess of a fish's.
        depth: Their usual one, from 0 at the top to 1 at the bottom.
        water: How much of it lies between the main camera and a usual fish.
        scaled: Whether `length` was measured.
    """

    camera: dict[str, Any] | None
    in_tank: bool
    low: np.ndarray
    high: np.ndarray
    length: float
    depth: float
    water: float
    scaled: bool


def longest_fish(low: ArrayLike, high: ArrayLike, *, in_tank: bool) -> float:
    """The greatest mean length at which fish still fit between two corners, and can turn."""
    sides = np.subtract(high, low)
    return float(min(0.6 * np.sort(sides)[1], (3.0 if in_tank else 1.15) * sides[2]))


def from_above(view: MeasuredView, camera: Camera | None) -> bool:
    """Whether a camera sees backs. Seen from the side, fish lie mostly level, or look deep."""
    if camera is not None:
        return bool(abs(camera.R[2, 2]) > _STEEP)
    axes = [body_axis(each.mask)[1:] for each in view.fish if each.whole]
    if not axes:
        return False
    level = np.mean([axis[0] ** 2 - axis[1] ** 2 for axis, _ in axes])
    return bool(level < _LEVEL and np.quantile([breadth for _, breadth in axes], 0.3) < _DEEP)


def stay_in_view(view: MeasuredView) -> bool:
    """Whether the same fish seem to be there throughout."""
    fewest, most = np.quantile(view.motion.counts, (0.1, 0.9))
    return bool(
        fewest >= _STEADY * most > 0 and at_border(view.rows, view.size).mean() < _AT_BORDER
    )


def fit_geometry(
    view: MeasuredView,
    name: str,
    rig: Rig | None,
    world: pd.DataFrame | None,
    fps: float,
    *,
    closed: bool,
) -> Geometry:
    """From the main camera's view, and the 3D tracks if there are any."""
    pixels, sizes = _places(view, fps)
    usual = float(np.median(sizes))
    keys = None
    if rig is None:
        camera, keys = _assumed_camera(view.size, usual, above=from_above(view, None))
    else:
        camera = rig.cameras[name]
    origins, directions = camera.back_project(pixels)
    known = np.isfinite(directions).all(axis=1)
    origins, directions, sizes = origins[known], directions[known], sizes[known]
    index = camera.interface.water_index if camera.interface else 1.0
    gaps = np.linalg.norm(origins - camera.centre, axis=1)
    focal = camera.lens.K[0, 0]
    heads = np.empty((0, 3)) if world is None else world[["x", "y", "z"]].dropna().to_numpy(float)
    water = rig.water if rig else None
    length, scaled = ASSUMED_LENGTH, bool(len(heads)) or water is not None
    if scaled:
        middle = np.median(heads if len(heads) or not water else [water.low, water.high], axis=0)
        inside = np.linalg.norm(middle - origins, axis=1)
        length = float(np.median((gaps + inside / index) * sizes / focal))
    slant = (directions @ camera.R[2]).clip(0.3)
    paths = np.maximum((length * focal / sizes / slant - gaps) * index, 2 * length)
    points = heads if len(heads) else _swum(origins, directions, paths)
    if water is not None:
        low, high, paths = water.low, water.high, inside
    else:
        low, high = _region(points, length, 0.0 if closed else _OPEN * np.abs(camera.R[0]))
        if closed and keys is not None:
            low, high = _within_view(low, high, camera, length)
    share = (np.median(points[:, 2]) - low[2]) / (high[2] - low[2])
    depth = float(np.clip(share, 0.1, 0.9))
    in_tank = water is not None and bool(np.abs(low).max() <= 0.05 * high.min())
    return Geometry(keys, in_tank, low, high, length, depth, median(paths), scaled)


def _places(view: MeasuredView, fps: float) -> tuple[np.ndarray, np.ndarray]:
    """The pixels (N, 2) at which fish were, and their lengths there if they had been side-on."""
    if view.rows.empty:
        grid = np.stack(np.meshgrid(*[np.linspace(0.1, 0.9, 5)] * 2), axis=-1).reshape(-1, 2)
        return grid * view.size, np.full(len(grid), _USUAL_SIZE * max(view.size))
    rows = view.rows.assign(size=np.log(diagonals(view.rows))).sort_values(["id", "frame"])
    span = max(round(_FULL_LENGTH * fps), 1)
    full = rows.groupby("id")["size"].rolling(span, min_periods=1, center=True).quantile(0.8)
    sizes = full.to_numpy() - full.median()
    sizes *= np.sqrt(max(1 - _INDIVIDUAL**2 / max(sizes.var(), 1e-9), 0))
    return box_centres(rows), np.exp(sizes + full.median())


def _assumed_camera(
    size: tuple[int, int], usual: float, *, above: bool
) -> tuple[Camera, dict[str, Any]]:
    """A pinhole behind a dome, which bends no ray, looking level or straight down."""
    width, height = size
    focal = max(*size, _DISTANCE * usual)
    position = (0.0, 0.0, 0.0 if above else _CAMERA_DEPTH)
    reach = round(ASSUMED_LENGTH * focal / usual)
    target = (0.0, 0.0, reach) if above else (0.0, reach, _CAMERA_DEPTH)
    matrix = np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])
    camera = Camera("main", Lens(width, height, matrix, np.zeros(0)), *look_at(position, target))
    angle = max(2 * math.degrees(math.atan(width / 2 / focal)), 1.0)
    keys = {"size": size, "field_of_view": angle, "position": position, "look_at": target}
    return camera, keys | {"port": "dome"}


def _swum(origins: np.ndarray, directions: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """Points that span the fish's places in the picture at their usual distance, and the range of
    their distances at their usual place. A box around their true places would be mostly far water.
    """
    near, usual, far = np.quantile(paths, _DISTANCES)
    origin, direction = np.median(origins, axis=0), np.median(directions, axis=0)
    across = origins + usual * directions
    reach = _DEEPEST * np.ptp(across, axis=0).max()
    paths = paths.clip(max(near, usual - reach), min(far, usual + reach))
    return np.vstack((across, origin + paths[:, None] * direction))


def _region(
    points: np.ndarray, length: float, widening: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """The box around most of the points, with room to turn, under the surface."""
    low, high = np.quantile(points, (0.01, 0.99), axis=0)
    sides = np.maximum((high - low) * (1 + widening) + length, np.multiply(_ROOM, length))
    low = (low + high - sides) / 2
    low[2] = max(low[2], 0.0)
    return low, low + sides


def _within_view(
    low: np.ndarray, high: np.ndarray, camera: Camera, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """The region cut to what an assumed camera sees of it, near its front."""
    ends = (np.array([low, high]) - camera.centre) @ camera.R[2]
    reach = np.quantile(ends, 0.15) / camera.lens.K[0, 0] / 2
    half = np.abs(camera.R.T) @ (reach * camera.lens.width, reach * camera.lens.height, 1e9)
    half = np.maximum(half, np.multiply(_ROOM, length) / 2)
    sides = np.minimum(high - low, 2 * half)
    low = np.clip(low, camera.centre - half, camera.centre + half - sides)
    return low, low + sides
