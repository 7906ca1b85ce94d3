"""Reynolds' boid rules (separation, cohesion, alignment) and a leader, as unitless steering forces.

The leader is the neighbour whose heading is most like the fish's own (Pedersen et al., 2023).
As in the burst-and-coast model of Calovi et al. (2018), it decides once, as a burst begins.
"""

import math
from typing import NamedTuple

import numpy as np

from synth.behaviour.arena import Walls, bare_sides, nearest_wall
from synth.behaviour.kinematics import clamp, direction, vector
from synth.behaviour.neighbour_grid import NeighbourGrid, find_near
from synth.behaviour.state import Animal
from synth.scene.behaviour import Behaviour
from synth.scene.scene import Scene
from tracking.geometry.vectors import Vector, along, as_vector, dot, minus, norm, scaled, unit
from tracking.kernels import kernel

FLOCKMATES = 6
"""The neighbourhood grows until it holds this many of the group (an assumption)."""
CROWDED = 9
"""With more animals than this within a body length, only separation acts (an assumption)."""
ATTRACTION_RAMP = 2.0
"""Body lengths beyond `spacing` at which an attraction has its full weight (an assumption)."""
WALL_OFFSET = 0.4
"""Body lengths from a wall at which a fish follows it (fitted to 3D-ZeF)."""
DEPTH_COHESION = 0.8
"""Force toward the flockmates' depth per body length, over `cohesion` (fitted too)."""
BORDER = 0.25
"""Share of the shorter side of the sea's region in which fish turn back (an assumption)."""
LAMP_RANGE = 4.0
"""Body lengths from the lit spot within which the lamp's pull fades (an assumption)."""


class Rules(NamedTuple):
    """The scene's `Behaviour` for kernels, in centimetres, seconds and radians."""

    separation: float
    cohesion: float
    alignment: float
    leader: float
    spacing: float
    sight: float
    wander: float
    wall_following: float
    glass_surfing: float
    wall_distance: float
    depth_preference: float
    lamp_attraction: float
    startle_rate: float
    chase_rate: float
    chase_time: float
    border: float  # width of the rim of the sea's region in which fish turn back
    lit_spot: Vector
    current: Vector


def make_rules(scene: Scene) -> Rules:
    """The rules of a scene. There are no walls to follow in the sea."""
    wanted, lamp = scene.behaviour, scene.light.lamp
    plain = {
        name: float(getattr(wanted, name))
        for name in Rules._fields
        if name in Behaviour.model_fields
    }
    fenced = scene.sea is not None and wanted.framing is None
    rules = Rules(
        **plain,
        startle_rate=wanted.startles / 60,
        chase_rate=wanted.chases / 60,
        border=BORDER * float(np.ptp(scene.bounds, axis=0)[:2].min()) if fenced else 0.0,
        lit_spot=as_vector(np.clip(lamp.look_at if lamp else (0, 0, 0), *scene.bounds)),
        current=as_vector(scene.water.current),
    )
    return rules._replace(
        wander=math.radians(rules.wander),
        wall_following=rules.wall_following if scene.tank else 0.0,
        glass_surfing=rules.glass_surfing if bare_sides(scene) else 0.0,
        lamp_attraction=rules.lamp_attraction if lamp else 0.0,
    )


@kernel
def over_ground(fish: Animal, heading: Vector, rules: Rules) -> Vector:
    """The unit direction in which a heading takes a fish, given the current."""
    return unit(along(rules.current, fish.pace, heading))


@kernel
def _find_flockmates(animals: np.ndarray, row: int, rules: Rules, grid: NeighbourGrid) -> int:
    """Widen the search until it holds enough flockmates; the number of animals in `grid.found`."""
    fish = animals[row]
    radius = max(rules.spacing, 1.0)
    while True:
        count = find_near(grid, row, min(radius, rules.sight) * fish.length)
        flockmates = 0
        for other in grid.found[:count]:
            flockmates += animals[other].group == fish.group
        if flockmates >= FLOCKMATES or radius >= rules.sight:
            return count
        radius *= 2


@kernel
def _attraction(fish: Animal, rules: Rules, toward: Vector) -> Vector:
    """A pull that grows from nothing at the preferred spacing to length 1."""
    beyond = (norm(toward) / fish.length - rules.spacing) / ATTRACTION_RAMP
    return scaled(unit(toward), min(max(beyond, 0.0), 1.0))


@kernel
def _social_force(
    animals: np.ndarray, row: int, rules: Rules, grid: NeighbourGrid
) -> tuple[Vector, Vector]:
    """The sum of cohesion, alignment and the leader in the group; and separation from all."""
    fish, here = animals[row], vector(grid.middles[row])
    away = centre = heading = lead = (0.0, 0.0, 0.0)
    own, total, similarity = over_ground(fish, direction(fish.yaw, fish.pitch), rules), 0.0, -1.0
    for index in grid.found[: _find_flockmates(animals, row, rules, grid)]:
        other = animals[index]
        toward = minus(vector(grid.middles[index]), here)
        distance, room = norm(toward), rules.spacing * (fish.length + other.length) / 2
        if distance < room:
            away = along(away, distance / room - 1, unit(toward))
        if other.group == fish.group:
            weight = 1 / (distance + fish.length)
            centre = along(centre, weight, toward)
            forward = over_ground(other, direction(other.yaw, other.pitch), rules)
            heading = along(heading, weight, forward)
            total += weight
            if dot(own, forward) > similarity:
                similarity, lead = dot(own, forward), unit(along(toward, other.length, forward))
    social = (0.0, 0.0, 0.0)
    if total > 0:
        centre = scaled(centre, 1 / total)
        to_depth = (0.0, 0.0, DEPTH_COHESION * clamp(centre[2] / fish.length, 1.0))
        social = scaled(along(_attraction(fish, rules, centre), 1.0, to_depth), rules.cohesion)
        social = along(social, rules.alignment / total, heading)
    social = along(social, rules.leader, lead)
    return scaled(social, fish.sociability), away


@kernel
def _environment_force(fish: Animal, rules: Rules, walls: Walls) -> Vector:
    """The force of the nearest wall, the preferred depth and the lamp."""
    here = vector(fish.position)
    too_shallow = clamp(2 * (fish.depth - here[2]) / (walls.high[2] - walls.low[2]), 1.0)
    pull = (0.0, 0.0, rules.depth_preference * too_shallow)
    wall, distance = nearest_wall(fish, walls)
    too_far = clamp(distance / (WALL_OFFSET * fish.length) - 1, 1.0)
    pull = along(pull, rules.wall_following * too_far, direction(wall, 0.0))
    if distance < rules.border:
        pull = along(pull, 2 * (distance / rules.border - 1), direction(wall, 0.0))
    to_light = minus(rules.lit_spot, here)
    nearness = min(norm(to_light) / (LAMP_RANGE * fish.length), 1.0)
    return along(pull, rules.lamp_attraction * nearness, unit(to_light))


@kernel
def steering_force(
    animals: np.ndarray, row: int, rules: Rules, walls: Walls, grid: NeighbourGrid
) -> Vector:
    """The weighted sum of all forces. In a crowd only separation acts, to prevent jams."""
    fish = animals[row]
    social, away = _social_force(animals, row, rules, grid)
    pull = along(vector(fish.lure), rules.separation, away)
    if find_near(grid, row, fish.length) > CROWDED:
        return pull
    return along(along(pull, 1.0, social), 1.0, _environment_force(fish, rules, walls))
