"""The named faces of a tank, and the named places on it that users mark in a picture, in cm."""

import itertools
import math

import numpy as np

from tracking.geometry.arrays import Array
from tracking.geometry.interfaces import GLASS_INDEX, WATER_INDEX, Interface
from tracking.geometry.rig import WaterVolume
from tracking.geometry.tank_faces import FACES as FACES
from tracking.geometry.tank_faces import face_interface

_BEARINGS = (
    "right",
    "front-right",
    "front",
    "front-left",
    "left",
    "back-left",
    "back",
    "back-right",
)
_TAPE = 0.01  # cm by which a mark stands proud of a round wall


def window(
    water: WaterVolume,
    face: str,
    glass: float,
    glass_index: float = GLASS_INDEX,
    water_index: float = WATER_INDEX,
) -> Interface:
    """The interface at one of `FACES`. Any side of a round tank is its whole wall."""
    return face_interface(water.low, water.high, water.shape, face, glass, glass_index, water_index)


def landmarks(water: WaterVolume, glass: float) -> dict[str, Array]:
    """Places (3,) in cm by names such as `surface-front-left`.

    A box has the eight corners of its water. A round tank has marks on the outside of its wall,
    every 45°, level with the surface and with the floor.
    """
    (x0, y0, z0), (x1, y1, z1) = water.low, water.high
    if water.shape == "box":
        around = {
            "back-left": (x0, y0),
            "back-right": (x1, y0),
            "front-right": (x1, y1),
            "front-left": (x0, y1),
        }
    else:
        radius = (x1 - x0) / 2 + glass + _TAPE
        around = {
            name: (
                (x0 + x1) / 2 + radius * math.cos(step * math.pi / 4),
                (y0 + y1) / 2 + radius * math.sin(step * math.pi / 4),
            )
            for step, name in enumerate(_BEARINGS)
        }
    levels = {"surface": z0, "floor": z1}
    return {
        f"{level}-{name}": np.array([*around[name], levels[level]])
        for level, name in itertools.product(levels, around)
    }


def outline(water: WaterVolume, steps: int = 48) -> list[Array]:
    """The edges of the water, each as a line (steps, 3) of points."""
    corners = np.array(list(landmarks(water, 0.0).values())).reshape(2, -1, 3)
    uprights = [np.linspace(top, bottom, steps) for top, bottom in zip(*corners, strict=True)]
    if water.shape == "box":
        rims = [np.linspace(rim[i - 1], rim[i], steps) for rim in corners for i in range(4)]
        return rims + uprights
    turn = np.linspace(0, 2 * np.pi, steps)
    circle = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]) * (water.high - water.low) / 2
    return [rim.mean(0) + circle for rim in corners] + uprights[::2]


def lattice(water: WaterVolume, counts: tuple[int, int, int]) -> Array:
    """The centres (N, 3) of a grid of cells over the water, without those that lie outside it."""
    axes = [(np.arange(count) + 0.5) / count for count in counts]
    shares = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    points = water.low + shares * (water.high - water.low)
    return points[water.contains(points, -0.4 * np.min((water.high - water.low) / counts))]
