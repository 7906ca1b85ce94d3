"""Renders encounters: photos of one animal with a random pose, distance, water and light.

All ranges are assumptions. Those of turbidity and contrast at sea are set by RootSIFT alone, so
that it does about as well on the sunfish as published methods do on real ones (mAP 0.70 to 0.80).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from synth.bodies.body import LEVEL, SPINE_NODES, Body
from synth.bodies.mesh import Mesh
from synth.render.frame import View
from synth.render.still import StillRenderer
from synth.scene.scene import Scene

SIZE = (640, 480)
AT_SEA = {
    "yaw": (-55, 55),
    "roll": (-30, 30),
    "pitch": (-35, 35),
    "distance": (1.3, 3.0),
    "fill": (0.35, 0.75),
    "turbidity": (0.1, 1.11),
    "light": (0.6, 1.5),
    "contrast": (0.43, 1.2),
}
IN_A_TANK = AT_SEA | {
    "yaw": (-35, 35),
    "roll": (-12, 12),
    "turbidity": (0.02, 0.5),
    "light": (0.8, 1.25),
    "contrast": (0.7, 1.2),
}
TANK_LENGTH = 20.0
"""Species shorter than this are photographed through the glass of a tank, cm."""

_SHOT_TURN = 4.0  # standard deviation of each angle between the shots of one encounter, degrees


@dataclass(frozen=True)
class PhotoEncounter:
    """What stays the same for all photos of one meeting.

    Attributes:
        yaw, roll, pitch: How far the animal is turned from side-on, rolled and pitched, degrees.
        distance: From the camera, in body lengths.
        fill: Share of the photo's width that the animal's length would span side-on.
        turbidity: Optical depth of the water between: e to minus this of the contrast is left.
        light: 1 shows a surface in its own colour.
        contrast: Of the pattern, which many fish fade and darken; 1 is the species' own.
    """

    yaw: float
    roll: float
    pitch: float
    distance: float
    fill: float
    turbidity: float
    light: float
    contrast: float

    @classmethod
    def draw(cls, body: Body, rng: np.random.Generator) -> "PhotoEncounter":
        """An encounter from the ranges of the place where this species is photographed."""
        ranges = IN_A_TANK if body.species.length < TANK_LENGTH else AT_SEA
        return cls(**{name: rng.uniform(*limits) for name, limits in ranges.items()})

    @property
    def angle(self) -> float:
        """Between the line of sight and the flank's normal, degrees."""
        facing = math.cos(math.radians(self.yaw)) * math.cos(math.radians(self.roll))
        return math.degrees(math.acos(facing))


def photograph(
    body: Body,
    plain: Body,
    flank: str,
    encounter: PhotoEncounter,
    site: int,
    rng: np.random.Generator,
) -> Iterator[tuple[PhotoEncounter, View]]:
    """Endless shots of one flank, each with its own pose and its "uv" map.

    `plain` is the same individual without its pattern, and `site` the seed of the surroundings.
    """
    textures = body.skin.texture, plain.skin.texture
    faded = cv2.addWeighted(textures[0], encounter.contrast, textures[1], 1 - encounter.contrast, 0)
    body = replace(body, skin=replace(body.skin, texture=faded))
    scene, centre = _scene(body, encounter, site, rng)
    renderer, posed = StillRenderer(scene), encounter
    while True:
        aim = centre + rng.normal(0, 0.04 * body.length, 3)
        mesh = _pose(body, flank, posed, aim, rng)
        yield posed, renderer.shoot([mesh], maps=("uv",), shot=int(rng.integers(10_000)))["main"]
        turns = rng.normal((encounter.yaw, encounter.roll, encounter.pitch), _SHOT_TURN)
        posed = replace(encounter, yaw=turns[0], roll=turns[1], pitch=turns[2])


def _pose(
    body: Body, flank: str, encounter: PhotoEncounter, centre: np.ndarray, rng: np.random.Generator
) -> Mesh:
    """The animal at `centre`, for a camera that looks along −y."""
    forward = np.array([1.0 if flank == "right" else -1.0, 0.0, 0.0])
    behind = np.linspace(0, 1, SPINE_NODES)
    bend = rng.normal(0, 0.08) * np.maximum(behind - 0.3, 0) ** 2
    spine = (0.5 - behind)[:, None] * forward + bend[:, None] * [0, 1, 0]
    angles = encounter.roll, encounter.yaw, encounter.pitch
    turn = Rotation.from_euler("xzy", angles, degrees=True)
    return body.pose(centre + body.length * turn.apply(spine), turn.apply(LEVEL), rng.uniform())


def _scene(
    body: Body, encounter: PhotoEncounter, site: int, rng: np.random.Generator
) -> tuple[Scene, np.ndarray]:
    """The water, light and camera of an encounter, and where in them the animal is."""
    length, distance = body.length, encounter.distance * body.length
    in_tank = body.species.length < TANK_LENGTH
    place, centre, wet = (_tank if in_tank else _sea)(length, distance, rng)
    apparent = distance - wet + wet / 1.333  # water brings things nearer
    camera = {
        "size": SIZE,
        "field_of_view": 2 * math.degrees(math.atan(length / (2 * encounter.fill * apparent))),
        "position": tuple(centre + np.array([0, distance, 0])),
        "look_at": tuple(centre),
    }
    per_metre = encounter.turbidity / (wet / 100)
    hue = np.array([0.6, 0.62, 0.6] if in_tank else [0.1, rng.uniform(0.35, 0.55), 0.55])
    water = {
        "attenuation": np.minimum(per_metre * np.array([1.1 if in_tank else 1.6, 1, 1]), 100),
        "colour": hue * rng.uniform(0.95, 1.05, 3),
        "forward_scatter": min(0.08 * per_metre, 10),
        "particles": 2 * encounter.turbidity,
        "particle_size": 0.04,
    }
    overhead = rng.uniform(0.2, 0.7)
    light = {
        "ambient": encounter.light * (1 - overhead),
        "overhead": encounter.light * overhead,
        "colour": rng.uniform(0.93, 1.0, 3),
        "caustics": 0.0 if in_tank else max(rng.uniform(-0.3, 0.3), 0.0),
    }
    sensor = {"blur": rng.uniform(0.6, 1.6), "shot_noise": rng.uniform(1, 3), "vignetting": 0.2}
    settings = {"cameras": {"main": camera}, "water": water, "light": light, "sensor": sensor}
    return Scene.model_validate({"seed": site, "fish": {"count": 0}, **place, **settings}), centre


def _tank(
    length: float, distance: float, rng: np.random.Generator
) -> tuple[dict[str, Any], np.ndarray, float]:
    """A scene's table for the place, the animal's centre, and the water in front of it, cm."""
    size, wet = np.array([8.0, 3.0, 6.0]) * length, 0.7 * length
    tank = {
        "size": size,
        "glass": 0.05 * length,
        "lined": ("left", "right", "back", "floor"),
        "wall_colour": rng.uniform(0.55, 0.8) * rng.uniform(0.96, 1.0, 3),
    }
    return {"tank": tank}, np.array([size[0] / 2, size[1] - wet, size[2] / 2]), wet


def _sea(
    length: float, distance: float, rng: np.random.Generator
) -> tuple[dict[str, Any], np.ndarray, float]:
    """As `_tank`. The seabed lies from just under the animal to out of sight."""
    centre = np.array([rng.uniform(-2, 2), 0.0, 4.0]) * length
    depth = centre[2] + length * rng.uniform(0.9, 3.0)
    sea = {
        "depth": depth,
        "low": (-2 * length, -2 * length, centre[2] - length),
        "high": (2 * length, 0.9 * distance, depth),
    }
    return {"sea": sea}, centre, distance
