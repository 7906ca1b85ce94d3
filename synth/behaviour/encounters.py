"""Plans a scene's scripted encounters as straight paths, cm, that overlap in a camera's view."""

import itertools
import math

import numpy as np

from synth.behaviour.camera_views import camera_at_time, line_of_sight, named_camera
from synth.behaviour.outline import ABOVE, BELOW, WIDE
from synth.behaviour.scripted_paths import SETTLING_TIME, ScriptedPath
from synth.behaviour.state import SWIMMER
from synth.bodies.props import rock_ellipsoids
from synth.scene.behaviour import Encounter
from synth.scene.cameras import build_rig, water_of
from synth.scene.scene import Scene
from tracking.errors import ShoalError
from tracking.geometry.arrays import unit
from tracking.geometry.rig import Rig

CLEARANCE = 1.25
"""Distance between passing fish, over that at which they would touch."""
OBLIQUE_SLOPE = 1.6
"""Slope between two fish that are to overlap in two views without touching."""
HEIGHT_RATIO = 1.25
"""A fish is taller than wide, so they lie this much more above than beside each other."""
MAX_TRAVEL_TIME = 30.0
"""Seconds; a fish that would need longer to reach its path swims faster."""
Paths = list[tuple[np.ndarray, np.ndarray]]
"""Per fish, the offset of its middle from the meeting place (cm), and its unit heading."""


def plan_encounters(scene: Scene, animals: np.ndarray) -> list[ScriptedPath]:
    """Every fish's path in every encounter, in order of time."""
    if not scene.behaviour.encounters:
        return []
    rig = build_rig(scene)
    script = []
    for number, encounter in enumerate(scene.behaviour.encounters, 1):
        name = f"behaviour.encounters, number {number}"
        script += _scripted_paths(name, encounter, scene, rig, animals)
    script.sort(key=lambda part: (part.row, part.time))
    for first, second in itertools.pairwise(script):
        if first.row == second.row and second.start < first.end + SETTLING_TIME:
            earliest = second.time + first.end + SETTLING_TIME - second.start + 0.05
            raise ShoalError(
                f"{second.name}: fish {second.row + 1} is still busy with its last encounter. "
                f"Make time {earliest:.1f} or later."
            )
    return sorted(script, key=lambda part: part.time)


def _scripted_paths(
    name: str, encounter: Encounter, scene: Scene, rig: Rig, animals: np.ndarray
) -> list[ScriptedPath]:
    rows = _fish_rows(name, encounter, animals)
    fish = animals[rows]
    chosen = named_camera(rig, encounter.camera or next(iter(rig.cameras)), name)
    cameras = [chosen, *(camera for camera in rig.cameras.values() if camera is not chosen)]
    cameras = [camera_at_time(scene, camera, encounter.time) for camera in cameras]
    place = np.array(encounter.place or np.mean(scene.bounds, axis=0))
    if encounter.kind == "behind-rock":
        if encounter.rock > len(scene.rocks):
            raise ShoalError(f"{name}: there is no rock {encounter.rock}. Add it under [[rocks]].")
        rock = rock_ellipsoids(scene)[encounter.rock - 1]
        sight = line_of_sight(cameras[0], np.array(rock.centre))
        radius = np.linalg.norm(sight * rock.size) / 2
        place = rock.centre + sight * (radius + fish["length"][0] / 2)
    sights = np.array([line_of_sight(camera, place) for camera in cameras])
    speed, half = fish["cruise"].mean(), encounter.duration / 2
    distance = np.linalg.norm(np.subtract(*scene.bounds))
    start, end = encounter.time - half - SETTLING_TIME, encounter.time + half
    travel_time, turns_back = min(distance / speed, MAX_TRAVEL_TIME), encounter.kind == "turn-back"
    timing, parts = (encounter.time, start, end, turns_back, travel_time), []
    for row, one, (offset, way) in zip(rows, fish, _paths(encounter, sights, fish), strict=True):
        waypoint = place + offset + way * one["length"] * (0.5 - one["head"] / len(one["course"]))
        parts.append(ScriptedPath(name, row, waypoint, way * speed, *timing))
    _check_room(parts, scene, half)
    return parts


def _fish_rows(name: str, encounter: Encounter, animals: np.ndarray) -> list[int]:
    needed = 1 if encounter.kind == "behind-rock" else 2
    ids = encounter.fish or (1, 2)[:needed]
    enough = len(ids) == needed or (encounter.kind == "hidden" and len(ids) > needed)
    if not enough or len(set(ids)) < len(ids):
        wanted = "one id" if needed == 1 else "two different ids"
        raise ShoalError(f"{name}: give fish {wanted} for '{encounter.kind}'.")
    for number in ids:
        if number > len(animals):
            raise ShoalError(f"{name}: there is no fish {number}. Raise fish.count to {number}.")
        if animals["kind"][number - 1] != SWIMMER or animals["cruise"][number - 1] == 0:
            raise ShoalError(f"{name}: animal {number} does not swim. Choose another id.")
    return [number - 1 for number in ids]


def _paths(encounter: Encounter, sights: np.ndarray, fish: np.ndarray) -> Paths:
    """The paths of one kind of encounter. `sights` (C, 3) starts with the chosen camera's."""
    sight = sights[0]
    across = _level_across(sights if encounter.kind == "hidden" else sights[:1])
    upward = np.cross(sight, across)
    apart = sight * _gap(fish, sight) / 2
    if encounter.kind == "behind-rock":
        return [(np.zeros(3), across)]
    if encounter.kind == "turn-back":
        return [(apart, across), (-apart, -across)]
    if encounter.kind == "side-by-side":
        apart = apart + upward * _gap(fish, upward) / 8
        return [(apart, across), (-apart, across)]
    if encounter.kind == "crossing":
        cos, sin = (f(math.radians(encounter.angle) / 2) for f in (math.cos, math.sin))
        if encounter.angle <= 90:  # of the two ways to cross at this angle, the more level one
            return [(apart, cos * across + sin * upward), (-apart, cos * across - sin * upward)]
        return [(apart, sin * across + cos * upward), (-apart, cos * upward - sin * across)]
    occluders = len(fish) - 1
    paths = [(np.zeros(3), across)]
    for occluder in range(occluders):  # each stands between the first fish and its share of cameras
        served = sights[occluder % len(sights) :: occluders]
        way = unit(served.sum(axis=0) * (1, 1, HEIGHT_RATIO if len(served) > 1 else 1))
        # One that serves several cameras lies askew, to cross the first fish in each view.
        heading = unit(across + OBLIQUE_SLOPE * np.cross(way, across) * (len(served) > 1))
        paths.append((-way * _gap(fish, way) * (1 / CLEARANCE + occluder // len(sights)), heading))
    return paths


def _level_across(sights: np.ndarray) -> np.ndarray:
    """The level unit vector most nearly at right angles to all lines of sight; +x if all are."""
    spread = sights[:, :2].T @ sights[:, :2] + np.diag([0.0, 0.02])
    x, y = np.linalg.eigh(spread).eigenvectors[:, 0]
    return np.array([x, y, 0.0]) * math.copysign(1, x)


def _gap(fish: np.ndarray, way: np.ndarray) -> float:
    """The distance along `way` at which two of these fish pass each other, cm."""
    reach = fish["outline"].max(axis=(0, 1))
    wide, tall = 2 * reach[WIDE], reach[ABOVE] + reach[BELOW]
    return CLEARANCE / float(np.linalg.norm(way / (wide, wide, tall)))


def _check_room(parts: list[ScriptedPath], scene: Scene, half: float) -> None:
    water = water_of(scene)
    for part in parts:
        path = np.array([part.at(part.time + offset)[0] for offset in (-half, 0, half)])
        if not water.contains(path, 0.0).all():
            raise ShoalError(
                f"{part.name}: the path of fish {part.row + 1} leaves the water. Shorten duration, "
                "or move the place or rock away from the walls, floor and surface."
            )
