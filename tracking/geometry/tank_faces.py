"""The interface of a camera that sees into a tank through several faces at once, in centimetres.

Each ray enters the water through one face, by Snell's law, but a point may have an image in each.
A ray to the surface passes over the walls or through the dry glass above the waterline.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from tracking.geometry.arrays import Array, finite, rows, unit
from tracking.geometry.interfaces import GLASS_INDEX, WATER_INDEX, Cylinder, Flat

FACES = {
    "left": (0, 0),
    "right": (0, 1),
    "back": (1, 0),
    "front": (1, 1),
    "surface": (2, 0),
    "floor": (2, 1),
}
"""Each face of a box tank as its axis, and whether it lies at the far end of that axis."""

_MAX_STEPS = 12
_TOLERANCE = 1e-6  # cm


@dataclass(frozen=True, eq=False)
class TankFaces:
    """The clear faces of a tank that are turned to a camera. Other walls are opaque.

    Attributes:
        size: Of the water (3,), which starts at the origin.
        faces: Names from `FACES`, in order of preference. Any side of a cylinder is its wall.
        rim: Height of the walls above the water.
        thickness: Of the glass.
    """

    size: Array
    faces: tuple[str, ...]
    shape: Literal["box", "cylinder"] = "box"
    rim: float = 0.0
    thickness: float = 0.0
    glass_index: float = GLASS_INDEX
    water_index: float = WATER_INDEX

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", finite(self.size, (3,), "size"))
        object.__setattr__(self, "faces", tuple(self.faces))
        if not (self.faces and set(self.faces) <= FACES.keys()):
            raise ValueError(f"faces must be a list out of {', '.join(FACES)}")
        if self.shape not in ("box", "cylinder"):
            raise ValueError("shape must be 'box' or 'cylinder'")
        if not (self.size.min() > 0 and 0 <= self.rim < math.inf):
            raise ValueError("size must be above 0, and rim 0 or more")
        self.pane("floor")  # refuses impossible glass and water

    def pane(self, face: str) -> Flat | Cylinder:
        """A face as if it were endless and alone."""
        media = self.thickness, self.glass_index, self.water_index
        return face_interface(np.zeros(3), self.size, self.shape, face, *media)

    @cached_property
    def parts(self) -> "dict[str, Flat | Cylinder | WalledSurface]":
        """By face, the interface that continues smoothly beyond the face's edges."""
        return {f: WalledSurface(self) if f == "surface" else self.pane(f) for f in self.faces}

    def margin(self, face: str, eye: Array, directions: Array) -> Array:
        """How far inside `face` unit rays (N, 3) pass; negative if they enter no water there."""
        part = self.parts[face]
        margin = edge_distance(self.size, self.shape, face, part.trace(eye, directions)[0])
        if isinstance(part, WalledSurface):
            margin = np.minimum(margin, part.past_walls(eye, directions)[2])
        return margin

    def face_entered(self, eye: Array, directions: Array) -> np.ndarray:
        """The index (N,) of the face that each unit ray enters, or else misses by least."""
        margins = [self.margin(face, eye, directions) for face in self.faces]
        return np.nan_to_num(margins, nan=-np.inf).argmax(axis=0)

    def trace(self, eye: Array, directions: Array) -> tuple[Array, Array]:
        rays = np.array([part.trace(eye, directions) for part in self.parts.values()])
        entered, each = self.face_entered(eye, directions), np.arange(len(directions))
        return rays[entered, 0, each], rays[entered, 1, each]

    def aim(self, eye: Array, points: Array) -> Array:
        sights, margins = self.aim_each(eye, points)
        return sights[preferred(margins, margins > 0), np.arange(len(points))]

    def aim_each(self, eye: Array, points: Array) -> tuple[Array, Array]:
        """Through each of F faces, the directions (F, N, 3) of points and their margins (F, N)."""
        sights = np.array([unit(part.aim(eye, points)) for part in self.parts.values()])
        margins = [self.margin(f, eye, each) for f, each in zip(self.faces, sights, strict=True)]
        return sights, np.array(margins)

    def clearance(self, eye: Array) -> float:
        return min(part.clearance(eye) for part in self.parts.values())


@dataclass(frozen=True, eq=False)
class WalledSurface:
    """The surface of a tank, seen over its walls or through their dry glass."""

    tank: TankFaces
    thickness = 0.0

    @property
    def water_index(self) -> float:
        return self.tank.water_index

    def past_walls(self, eye: Array, directions: Array) -> tuple[Array, Array, Array]:
        """Origins and directions of unit rays (N, 3) once inside the walls, and their margins.

        A ray that strikes an edge of the glass has a negative margin. It is interpolated between
        its unobstructed neighbours, by inverse distance, so that projection is continuous.
        """
        tank = self.tank
        over = np.full(len(directions), np.inf)
        if eye[2] < -tank.rim:
            at_rim = _at_depth(eye, directions, -tank.rim)
            over = edge_distance(tank.size, tank.shape, "surface", at_rim)
        elif edge_distance(tank.size, tank.shape, "surface", eye[None])[0] < 0:
            over = -over
        paths = [(np.broadcast_to(eye, directions.shape), directions, over)]
        for face, (outer, pane) in self._dry_walls.items():
            origins, onward = pane.trace(eye, directions)
            margin = outer.trace(eye, directions)[0][:, 2] + tank.rim
            if tank.shape == "box":
                side = 1 - FACES[face][0]
                along = np.minimum(origins[:, side], tank.size[side] - origins[:, side])
                margin = np.minimum(margin, along)
            paths.append((origins, onward, margin))
        origins, onward, margins = (np.array(each) for each in zip(*paths, strict=True))
        margins[np.isnan(margins)] = -np.inf
        weights = 1 / np.clip(-margins, 1e-12, 1e12)
        weights[1:] *= np.isfinite(margins[1:])
        weights = (weights / weights.sum(axis=0))[..., None]
        origins, onward = (np.nansum(weights * each, axis=0) for each in (origins, onward))
        return origins, unit(onward), margins.max(axis=0)

    def trace(self, eye: Array, directions: Array) -> tuple[Array, Array]:
        origins, onward, _ = self.past_walls(eye, rows(directions, 3))
        return _at_depth(origins, onward, 0.0), self._surface.trace(eye, onward)[1]

    def aim(self, eye: Array, points: Array) -> Array:
        """Fixed-point iteration: aim through the bare surface, and move the aim by the miss."""
        points = rows(points, 3)
        aimed, active = points.copy(), np.arange(len(points))
        for _ in range(_MAX_STEPS if self._dry_walls else 0):
            wanted = points[active]
            origins, onward, _ = self.past_walls(eye, unit(self._surface.aim(eye, aimed[active])))
            bent = np.where(wanted[:, 2:] > 0, self._surface.trace(eye, onward)[1], onward)
            miss = wanted - _at_depth(_at_depth(origins, onward, 0.0), bent, wanted[:, 2])
            aimed[active] += np.nan_to_num(miss)
            if not len(active := active[(np.abs(miss) > _TOLERANCE).any(axis=1)]):
                break
        return self._surface.aim(eye, aimed)

    def clearance(self, eye: Array) -> float:
        return float(-eye[2])

    @cached_property
    def _surface(self) -> Flat | Cylinder:
        return self.tank.pane("surface")

    @cached_property
    def _dry_walls(self) -> dict[str, tuple[Flat | Cylinder, Flat | Cylinder]]:
        """By clear wall, its outer side alone, and all of it with air behind."""
        walls: dict[str, tuple[Flat | Cylinder, Flat | Cylinder]] = {}
        for face in (face for face in self.tank.faces if FACES[face][0] != 2):
            pane = replace(self.tank.pane(face), water_index=1.0)
            if isinstance(pane, Flat):
                outside = pane.point + pane.thickness * pane.normal
                walls[face] = Flat(outside, pane.normal), pane
            else:
                walls[face] = Cylinder(pane.centre, pane.radius + pane.thickness), pane
        return walls


def face_interface(
    low: Array, high: Array, shape: str, face: str, glass: float, *indices: float
) -> Flat | Cylinder:
    """One of `FACES` of the water between two corners. `indices` are of glass and of water."""
    axis, far = FACES[face]
    media = 0.0 if face == "surface" else glass, *indices
    if shape == "cylinder" and axis != 2:
        return Cylinder((low + high)[:2] / 2, (high - low)[0] / 2, *media)
    normal = np.eye(3)[axis]
    return Flat(normal * (high if far else low), normal * (2 * far - 1) + 0.0, *media)


def edge_distance(size: Array, shape: str, face: str, points: Array) -> Array:
    """How far inside the edges of a face points (N, 3) on it lie; negative outside them."""
    half, axis = size / 2, FACES[face][0]
    room = half - np.abs(points - half)
    if shape == "box":
        return np.minimum(room[:, axis - 1], room[:, axis - 2])
    return half[0] - np.hypot(*(points[:, :2] - half[:2]).T) if axis == 2 else room[:, 2]


def preferred(margins: Array, shown: np.ndarray) -> np.ndarray:
    """Of F faces, the first (N,) that has a point `shown` (F, N), or else has most margin."""
    nearest = np.nan_to_num(margins, nan=-np.inf).argmax(axis=0)
    return np.where(shown.any(axis=0), shown.argmax(axis=0), nearest)


def _at_depth(origins: Array, directions: Array, z: Array | float) -> Array:
    """Where rays that point down reach a depth; NaN for the others."""
    sinking = np.where(directions[:, 2] > 0, directions[:, 2], np.nan)
    return origins + directions * ((z - origins[..., 2]) / sinking)[:, None]
