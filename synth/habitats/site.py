"""The place where a habitat is built: where things may stand, how fine they need be, and the
meshes so far. In the sea, things are scattered over what the cameras see, densest near them."""

import math
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from synth.habitats.geometry import (
    FLAT,
    HabitatGeometry,
    HabitatMesh,
    ground_z,
    inside_tank,
    joined,
    patch_faces,
)
from synth.habitats.materials import log_uniform
from synth.habitats.noise import fractal
from synth.habitats.texturing import MATERIAL
from synth.habitats.views import CLEARANCE, FARTHEST, Views
from synth.scene.environment import Wall
from synth.scene.scene import Scene
from synth.streams import random_stream

UP = np.array([0.0, 0.0, -1.0])
_FULL_DEPTH = 100.0  # cm; in a shallower tank, everything shrinks in proportion
_GAP = 0.08  # cm between things and the walls of a tank, or less in a small one
_HOLLOW = 30.0  # cm across the widest hollows in the ground


class Site:
    """A habitat under construction. Lengths are in centimetres.

    Attributes:
        scale: The factor on the sizes of things.
        low, high: Corners of the box that animals keep to.
        rough: How deep the hollows of the ground are.
        perches: Points (N, 3) on top of rocks, on which things may grow.
    """

    def __init__(self, scene: Scene) -> None:
        assert scene.habitat is not None
        self.settings, self.tank = scene.habitat, scene.tank
        self.rng = random_stream(scene.seed, "habitat")
        self.low, self.high = np.array(scene.bounds)
        self.level = float(scene.sea.depth if scene.sea else self.high[2])
        self.relief = FLAT
        self.scale = self.settings.scale * (min(self.level / _FULL_DEPTH, 1) if self.tank else 1)
        self.views = Views(scene, self.level)
        self.rough = 0.0
        self.perches = np.empty((0, 3))
        self._shift = self.rng.uniform(0, 30, 3)
        self._parts: list[HabitatMesh] = []
        self._materials: list[np.ndarray] = []
        self._solids = [np.empty((0, 2, 3))]

    @property
    def sees_ground(self) -> bool:
        """Whether the ground is near enough to show through the water."""
        height = self.level - self.views.eyes[:, 2].max()
        return self.tank is not None or height < 1.5 * self.views.reach

    def chance(self, probability: float) -> bool:
        """True that often."""
        return bool(self.rng.random() < probability)

    def count(self, fewest: float, most: float) -> int:
        """A log-uniform number of things, times the habitat's density."""
        return round(self.settings.density * log_uniform(self.rng, fewest, most))

    def ground(self, places: np.ndarray) -> np.ndarray:
        """The points (..., 3) of the ground under `places` (..., 2 or 3)."""
        z = ground_z(self.level, self.relief, places) + self.rough * self.hollows(places)
        return np.concatenate([places[..., :2], z[..., None]], axis=-1)

    def hollows(self, places: np.ndarray) -> np.ndarray:
        """From 0 to 2, how far the ground at `places` (..., 2 or 3) lies below its smooth form."""
        flat = np.concatenate([places[..., :2], 0 * places[..., :1]], axis=-1)
        field = fractal(flat / (_HOLLOW * self.scale) + self._shift, 4, billow=True)
        return 1 - np.tanh(0.6 * field)

    def scatter(
        self,
        count: int,
        size: float,
        *,
        near: float = 0.0,
        far: float = FARTHEST,
        patchy: float = 0.0,
        perched: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places (N, 3) on the ground and sizes (N,) for up to `count` things about `size` across.

        They stand from `near` to `far` from a camera in the sea, and anywhere in a tank. The share
        `patchy` of the ground stays bare, and the share `perched` of them stand on rocks.
        """
        rng, size = self.rng, size * self.scale
        draws = round(count / (1 - patchy)) if self.sees_ground else 0
        places, area = (
            self._in_tank(draws) if self.tank else self.views.on_ground(rng, draws, near, far)
        )
        places = self.ground(places[: math.ceil(1.5 * area / size**2)])
        if patchy and len(places):
            field = fractal(places / (6 * size + 40 * self.scale) + rng.uniform(0, 30, 3), 2)
            places = places[field >= np.quantile(field, patchy)]
        if len(self.perches):
            moved = rng.random(len(places)) < perched
            places[moved] = rng.choice(self.perches, moved.sum())
        sizes = size * rng.lognormal(0, 0.4, len(places)).clip(0.4, 2)
        gaps = self.views.distances(places + UP * size / 3)
        clear = (gaps > 1.2 * sizes + CLEARANCE) | (self.tank is not None)
        return places[clear], sizes[clear]

    def in_water(self, count: int, near: float, far: float) -> np.ndarray:
        """Up to `count` points (N, 3) afloat, from `near` to `far` from a camera in the sea."""
        rng = self.rng
        if self.tank:
            points = self.ground(self._in_tank(count)[0])
            return points * np.column_stack([np.ones((count, 2)), rng.random(count)])
        points = self.views.afloat(rng, count, near, far)
        return points[(points[:, 2] > 0) & (points[:, 2] < self.ground(points)[:, 2])]

    def add(
        self,
        patches: np.ndarray,
        material: np.ndarray,
        *,
        tint: ArrayLike = 1.0,
        sway: ArrayLike = 0.0,
        sheet: bool = False,
        closed: bool = False,
    ) -> None:
        """Add grids of points (N, rows, columns, 3), to which `tint` and `sway` broadcast."""
        count, rows, columns, _ = patches.shape
        if not count:
            return
        starts = rows * columns * np.arange(count, dtype=np.int32)[:, None, None]
        faces = (starts + patch_faces(rows, columns, closed)).reshape(-1, 3)
        swing = np.broadcast_to(np.multiply(sway, self.settings.sway), (*patches.shape[:3], 1))
        self._parts.append(
            HabitatMesh(
                self._confined(patches.reshape(-1, 3)),
                np.broadcast_to(np.asarray(tint, np.float32), patches.shape).reshape(-1, 3),
                swing.ravel().astype(float),
                faces,
                np.full(len(faces), sheet),
                np.full(len(faces), len(self._materials), np.int32),
            )
        )
        self._materials.append(material)

    def add_solids(self, centres: np.ndarray, radii: np.ndarray) -> None:
        """Keep animals out of the ellipsoids with these (N, 3) centres and radii."""
        self._solids.append(np.stack(np.broadcast_arrays(centres, radii), axis=1))

    def tints(self, count: int, spread: float = 0.15) -> np.ndarray:
        """(N, 1, 1, 3) factors by which things of one material differ, mostly in lightness."""
        lightness = self.rng.lognormal(0, spread, (count, 1, 1, 1))
        return lightness * self.rng.lognormal(0, spread / 4, (count, 1, 1, 3))

    def finish(self) -> HabitatGeometry:
        """All that was added."""
        return HabitatGeometry(
            joined([part for part in self._parts if not part.sway.any()]),
            joined([part for part in self._parts if part.sway.any()]),
            np.array(self._materials, MATERIAL),
            np.concatenate(self._solids),
            self.level,
            self.relief,
        )

    def _confined(self, points: np.ndarray) -> np.ndarray:
        """Points pressed under the surface, and inside the walls of a tank."""
        points = np.maximum(points, (-np.inf, -np.inf, 0.0))
        if self.tank is None:
            return points
        # The ground comes first, and lies nearest the walls.
        gap = min(_GAP, 0.002 * self.high.max()) * (1.5 if self._parts else 1)
        return inside_tank(
            np.maximum(points, (-np.inf, -np.inf, gap)), self.tank, get_args(Wall), gap
        )

    def _in_tank(self, count: int) -> tuple[np.ndarray, float]:
        """Places (N, 2) on the floor, most of them away from a camera at a wall, and its area."""
        draws = self.rng.uniform(0.04, 0.96, (3, count, 2)) * self.high[:2]
        if not 0 < self.views.eyes[0, 2] < self.level:
            return draws[0], float(self.high[:2].prod())
        farther = np.linalg.norm(draws - self.views.eyes[0, :2], axis=2).argmax(axis=0)
        return draws[farther, np.arange(count)], float(self.high[:2].prod())
