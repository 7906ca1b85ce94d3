"""Keeping animals where a camera sees them.

Each group gets a home: a point on a random ray of the camera, at a distance that gives its animals
a drawn size in the picture, that nothing solid hides, and that is seldom behind foliage. They start
there and return to it.
"""

import numpy as np

from synth.behaviour.arena import CENTRE, RADII, Walls
from synth.behaviour.foliage import Foliage
from synth.behaviour.state import CRAWLER, SWIMMER
from synth.habitats.catalogue import habitat_of
from synth.habitats.geometry import ground_z
from synth.scene.cameras import build_rig, water_of
from synth.scene.scene import Scene
from synth.scene.water_types import water_optics
from synth.streams import random_stream

# Assumptions.
_DRAWS = 160  # candidate places for a group, besides those for each of its animals
_OPTICAL_DEPTH = 1.3  # at which an animal keeps a quarter of its contrast
_CROWDING = 1.2  # the longest that a lone animal looks; those of a group look smaller
_COVER = 1.7  # how far behind an animal its cover may be, over the animal's own distance
_MARGIN = 0.03  # of the picture's sides, in which no animal starts; wider for a large one
_NEAREST = 0.9  # body lengths from the camera
_PULL = 3.0  # toward home, at twice its range, against 1 to keep the heading
_RANGE = 0.15  # how far an animal strays freely, over the width of the view at its distance
_STEPS = np.linspace(0.15, 1, 8)[:, None, None]  # along a line of sight, at which ground is sought


class Framer:
    """Places the animals of a scene in its first camera's view, and keeps them there."""

    def __init__(self, scene: Scene, walls: Walls, obstacles: np.ndarray) -> None:
        assert scene.behaviour.framing is not None
        self._settings, self._walls, self._obstacles = scene.behaviour.framing, walls, obstacles
        name, self._camera = next(iter(build_rig(scene).cameras.items()))
        self._water, self._rng = water_of(scene), random_stream(scene.seed, "framing")
        self._velocity = np.array((0, 0, 0) if scene.rig else scene.cameras[name].velocity)
        lens = self._camera.lens
        self._size = np.array([lens.width, lens.height])
        self._bars = np.array(scene.sensor.bars)
        habitat = habitat_of(scene)
        self._foliage = Foliage(habitat.meshes if habitat else [], self._camera, scene.water.index)
        self._view = lens.width / lens.K[0, 0] / scene.water.index  # its width at unit distance
        turbid = scene.sea is None or scene.sea.turbidity
        clearest = turbid * water_optics(scene.water)[0].min() / 100
        self._farthest = _OPTICAL_DEPTH / max(clearest, 1e-4)
        self._homes, self._ranges = np.empty((0, 3)), np.empty(0)

    def place(self, animals: np.ndarray) -> None:
        """Move each animal for which there is a place in view, and make that its home."""
        for number in np.unique(animals["group"]):
            self._place_group(animals, np.flatnonzero(animals["group"] == number))
        swimmers = animals["kind"] == SWIMMER
        tilts = self._rng.normal(0, 0.5, swimmers.sum()).clip(-1, 1)
        animals["pitch"][swimmers] = tilts * animals["max_pitch"][swimmers]
        animals["aim_yaw"], animals["aim_pitch"] = animals["yaw"], animals["pitch"]
        animals["spine"] = animals["position"][:, None]
        self._homes = animals["position"].copy()
        distances = np.linalg.norm(self._homes - self._camera.centre, axis=1)
        self._ranges = np.maximum(_RANGE * self._view * distances, 0.7 * animals["length"])

    def attract(self, animals: np.ndarray, time: float) -> None:
        """Set each animal's pull toward its home, which travels with a moving camera."""
        toward = self._homes + max(time, 0) * self._velocity - animals["position"]
        distances = np.linalg.norm(toward, axis=1) + 1e-9
        strength = _PULL * np.clip(distances / self._ranges - 1, 0, 2)
        animals["lure"] = toward * (strength / distances)[:, None]

    def _place_group(self, animals: np.ndarray, rows: np.ndarray) -> None:
        rng, first = self._rng, animals[rows[0]]
        length, grounded = animals["length"][rows].mean(), first["kind"] >= CRAWLER
        least, most = self._settings.smallest, self._settings.largest
        most = max(min(most, _CROWDING / len(rows) ** 0.65), least)
        share = least * (most / least) ** rng.random()
        wanted = np.clip(length / share / self._view, _NEAREST * length, self._farthest)
        margin = min(_MARGIN + share / 3, 0.3)
        origins, places = self._candidates(wanted, margin, _DRAWS + 6 * len(rows))
        if grounded:
            places[:, 2] = self._ground(places) - first["stance"]
        good = np.flatnonzero(self._is_free(places, first, grounded))
        good = good[: _DRAWS + 3 * len(rows)]
        good = good[self._is_seen(origins[good], places[good])]
        if not len(good):
            return
        origins, places = origins[good], places[good]
        leaves = self._foliage.optical_depth(places)
        faults = 2 * (rng.random(len(places)) > np.exp(-leaves))
        if rng.random() < self._settings.near_cover:
            behind = origins + _COVER * (places - origins)
            faults += self._is_clear(origins, behind) & (self._foliage.optical_depth(behind) < 1)
        places = places[np.argsort(faults, kind="stable")][: max((faults == 0).sum(), len(rows))]
        if first["kind"] == SWIMMER and rng.random() < self._settings.together:
            apart = np.linalg.norm(places - places[0], axis=1) * rng.lognormal(0, 0.3, len(places))
            places = places[np.argsort(apart)]
            animals["yaw"][rows] = rng.uniform(-np.pi, np.pi) + rng.normal(0, 0.25, len(rows))
        else:
            animals["yaw"][rows] = rng.uniform(-np.pi, np.pi, len(rows))
        rows = rows[: len(places)]
        yaw = animals["yaw"][rows]
        ahead = np.column_stack([np.cos(yaw), np.sin(yaw), 0 * yaw])
        animals["position"][rows] = places[: len(rows)] + 0.3 * length * ahead
        animals["depth"][rows] = places[: len(rows), 2]

    def _candidates(self, wanted: float, margin: float, count: int) -> tuple[np.ndarray, ...]:
        """Where random rays enter the water (N, 3), and a point on each.

        The first `count` are near the `wanted` distance. In case that is not free, as many are
        spread widely about it, and as many lie anywhere on their way through the animals' box.
        """
        rng = self._rng
        half = (0.5 - self._bars) * (1 - 2 * margin)
        pixels = self._size * (0.5 + half * rng.uniform(-1, 1, (3 * count, 2)))
        origins, directions = self._camera.back_project(pixels)
        gaps = np.linalg.norm(origins - self._camera.centre, axis=1)
        slant = directions @ self._camera.R[2]  # size in the picture goes by depth along the axis
        depths = wanted / slant.clip(0.3) * rng.lognormal(0, np.repeat([0.3, 1.0, 0], count)) - gaps
        with np.errstate(divide="ignore", invalid="ignore"):
            sides = (np.array([self._walls.low, self._walls.high])[:, None] - origins) / directions
        exits = sides.max(axis=0).min(axis=1)
        depths[-count:] = np.minimum(exits, self._farthest)[-count:] * rng.random(count)
        depths = np.minimum(depths, self._farthest * rng.uniform(0.6, 1, 3 * count))
        return origins[depths > 0], (origins + depths[:, None] * directions)[depths > 0]

    def _ground(self, places: np.ndarray) -> np.ndarray:
        return ground_z(self._walls.ground, self._walls.relief, places)

    def _is_free(self, places: np.ndarray, animal: np.ndarray, grounded: bool) -> np.ndarray:
        """Whether an animal has room at each of `places` (N, 3)."""
        tested = places.copy()
        if grounded:
            tested[:, 2] = self._walls.high[2] - 1e-6
        free = self._water.contains(tested, 0.0)
        free &= grounded | (places[:, 2] < self._ground(places) - animal["stance"])
        radii = self._obstacles[:, RADII] + animal["girth"]
        inverse, centres = 1 / radii**2, self._obstacles[:, CENTRE]
        levels = places[free] ** 2 @ inverse.T - 2 * places[free] @ (centres * inverse).T
        free[free] = (levels + (centres**2 * inverse).sum(axis=1) > 1).all(axis=1)
        return free

    def _is_seen(self, origins: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Whether `places` are in the picture, with no ground or large solid in front of them."""
        aside = np.abs(self._camera.project(places) / self._size - 0.5)
        return (aside < 0.5 - self._bars).all(axis=1) & self._is_clear(origins, places)

    def _is_clear(self, origins: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Whether the lines from `origins` to `places` miss the ground and all large solids."""
        steps = places - origins
        along = origins + _STEPS * steps
        seen = (along[..., 2] < self._ground(along)).all(axis=0)
        centres, radii = self._obstacles[:, CENTRE], self._obstacles[:, RADII]
        distances = np.linalg.norm(centres - self._camera.centre, axis=1)
        large = (radii.min(axis=1) > 0.03 * distances) & (distances > radii.min(axis=1))
        start = (origins[:, None] - centres[large]) / radii[large]
        step = steps[:, None] / radii[large]
        share = np.clip(-(start * step).sum(axis=2) / (step * step).sum(axis=2), 0, 1)
        return seen & (np.linalg.norm(start + share[..., None] * step, axis=2) > 0.85).all(axis=1)
