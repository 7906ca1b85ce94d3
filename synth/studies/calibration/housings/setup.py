"""A rig of cameras in housings, the ranges at which it measures fish, and a board to suit, cm."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from synth.bodies.catalogue import species_in
from synth.scene.cameras import build_rig, water_of
from synth.scene.scene import Scene
from synth.streams import random_stream
from synth.studies.calibration.setup import observe
from synth.studies.calibration.targets import BOARD_CORNERS
from tracking.calibration.boards import Board
from tracking.calibration.ports import Port
from tracking.errors import ShoalError
from tracking.geometry.arrays import Array, unit
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.triangulation import triangulate

TURNS = 0, 30, 60
"""Degrees by which a fish is turned from square to the line of sight."""
OFF_AXIS_STEP = 10
"""Degrees."""

_DRAWS = 600  # fish at each range, of which those in view are kept
_FEWEST_KEPT = 20
_MOST_RANGES = 10
_BOARD_SHARE = 0.2  # of the view's width in air; an assumption


@dataclass(frozen=True, eq=False)
class PlacedFish:
    """N straight fish, each placed in the view of one camera and seen whole by two or more.

    Attributes:
        ends: (N, 2, 3) snout and tail.
        places: From that camera, `range_m`, `off_axis_deg` (the lower end of a band of angles in
            the water) and `turn_deg`.
    """

    ends: Array
    places: pd.DataFrame


@dataclass(frozen=True, eq=False)
class HousingSetup:
    """A true rig, and the `water` in which it measures fish at `ranges`."""

    rig: Rig
    water: WaterVolume
    fish_length: float
    ranges: Array

    @property
    def board_ranges(self) -> tuple[float, float]:
        """The nearer half of the ranges, as a pool or a room allows."""
        return float(self.ranges[0]), float(self.ranges[(len(self.ranges) - 1) // 2])

    @property
    def board(self) -> Board:
        views = [camera.lens.width / camera.lens.K[0, 0] for camera in self.rig.cameras.values()]
        width = _BOARD_SHARE * min(views) * np.mean(self.board_ranges)
        return Board(*BOARD_CORNERS, float(f"{width / (BOARD_CORNERS[0] + 3):.2g}"))

    def fish(self, rng: np.random.Generator) -> PlacedFish:
        """Fish at every range, all over each camera's picture."""
        ends, places = [], []
        ranges = np.repeat(self.ranges, -(-_DRAWS // len(self.rig.cameras)))
        for camera in self.rig.cameras.values():
            size = [camera.lens.width, camera.lens.height]
            rays = camera.back_project(rng.uniform([0, 0], size, (len(ranges), 2)))[1]
            turns = rng.choice(TURNS, len(ranges))
            angles = np.radians(turns * rng.choice([-1, 1], len(turns)))[:, None]
            along = np.cos(angles) * unit(np.cross(camera.R[1], rays)) + np.sin(angles) * rays
            middles = camera.centre + ranges[:, None] * rays
            ends.append(middles[:, None] + along[:, None] * [[0.5], [-0.5]] * self.fish_length)
            bands = np.degrees(np.arccos(np.minimum(rays @ camera.R[2], 1))) // OFF_AXIS_STEP
            place = {"range_m": ranges / 100, "off_axis_deg": bands * OFF_AXIS_STEP}
            places.append(pd.DataFrame(place | {"turn_deg": turns}))
        drawn = np.concatenate(ends)
        measured = triangulate(self.rig, observe(self.rig, drawn, 0.0, rng))[0]
        kept = np.isfinite(measured).reshape(-1, 6).all(1) & self.water.contains(drawn.mean(1))
        table = pd.concat(places)[kept].astype({"off_axis_deg": int})
        return PlacedFish(drawn[kept], table.reset_index(drop=True))


def housing_setup(scene: Scene) -> HousingSetup:
    """The true rig of a scene at sea. One that cannot be studied is refused here."""
    rig, water = build_rig(scene), water_of(scene)
    for name, camera in rig.cameras.items():
        port = camera.interface
        if not isinstance(port, Port) or camera.centre[2] < 0 or port.clearance(camera.centre) <= 0:
            raise ShoalError(
                f"The camera '{name}' is not under water behind a flat or dome port, which a study "
                "at sea needs. Give it one in the rig file, or study a scene with a tank."
            )
    length = scene.fish.length or species_in(scene)[0].length
    corners = np.array(np.meshgrid(*zip(water.low, water.high, strict=True))).reshape(3, -1).T
    far = max(((corners - c.centre) @ c.R[2]).max() for c in rig.cameras.values())
    tried = HousingSetup(rig, water, length, _round_steps(max(far, length)))
    counts = tried.fish(random_stream(scene.seed, "ranges")).places.range_m.value_counts()
    ranges = tried.ranges[counts.reindex(tried.ranges / 100).to_numpy() >= _FEWEST_KEPT]
    if not len(ranges):
        raise ShoalError(
            f"Two cameras hardly ever see a whole fish of {length:g} cm from different places, "
            "between sea.low and sea.high. Set the cameras apart, and aim them at the same water."
        )
    return HousingSetup(rig, water, length, ranges)


def _round_steps(far: float) -> Array:
    """Multiples of 1, 2 or 5 times a power of ten, up to `far`."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(far / _MOST_RANGES))
    step = steps[far // steps <= _MOST_RANGES][0]
    return step * np.arange(1, far // step + 1)
