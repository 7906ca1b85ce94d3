"""Reynolds' pursuit and unaligned collision avoidance, applied in each camera's image plane.

A gain per camera runs from -1 (avoid) through 0 (the scene's own behaviour) to 1 (seek). Gains
change where fish turn, and never how fast they swim.
"""

import math

import numpy as np

from synth.behaviour.boids import Rules
from synth.behaviour.kinematics import TINY, clamp, direction, store, vector
from synth.behaviour.neighbour_grid import MIDDLE
from synth.behaviour.state import SWIMMER, Animal
from tracking.geometry.vectors import Vector, along, dot, minus, norm, scaled, unit
from tracking.kernels import kernel

# Assumptions, chosen for a wide range of levels at an unchanged median speed.
SEEK, AVOID = 3.0, 8.0
"""Weights of the two forces at full gain."""
AVOID_RADIUS = 1.6
"""Distance in the image at which a fish starts to avoid another, body lengths."""
LOOK_AHEAD = 0.8
"""How far ahead it sees a meeting coming, s."""
PURSUIT_LEAD = 0.25
"""A seeking fish makes for where the other will be after this many seconds."""
ARRIVAL_RADIUS = 0.33
"""Distance in the image below which that force fades, body lengths."""
TURN_GAIN = 0.06
"""Radians by which a force of 1 turns the aim at each tick, between bursts too."""
CHASE_RATE, CHASE_TIME = 0.6, 6.0
"""Chases a second, and seconds on each, that the full gain on the length of occlusions adds."""

_LENGTHENING = ("chase_rate", "alignment", "leader")
_GATHERING = (
    *("cohesion", "leader", "chase_rate"),
    *("wall_following", "depth_preference", "lamp_attraction"),
)


def adjusted_rules(rules: Rules, gain: float, length_gain: float) -> Rules:
    """The rules for a gain on the level of occlusion, and one on its length."""
    if length_gain > 0:
        rules = rules._replace(
            chase_rate=rules.chase_rate + CHASE_RATE * length_gain,
            chase_time=rules.chase_time + CHASE_TIME * length_gain**2,
        )
    else:
        rules = rules._replace(**{n: getattr(rules, n) * (1 + length_gain) for n in _LENGTHENING})
    return _for_level(rules, gain)


def _for_level(rules: Rules, gain: float) -> Rules:
    """The rules of a tighter school for a positive gain, and of a looser one for a negative."""
    if gain > 0:
        return rules._replace(
            spacing=rules.spacing * (1 - 0.7 * gain),
            chase_rate=rules.chase_rate * (1 + 3 * gain),
            cohesion=rules.cohesion + 1.5 * gain,
            alignment=rules.alignment + 2.5 * gain,
            wander=rules.wander * (1 - 0.7 * gain),
            wall_following=rules.wall_following * (1 - gain),
            glass_surfing=rules.glass_surfing * (1 - gain),
        )
    looser = {name: getattr(rules, name) * (1 + gain) for name in _GATHERING}
    return rules._replace(**looser, chase_time=rules.chase_time * (1 + gain))


@kernel
def _project_relative(fish: Animal, other: Animal, eye: Vector) -> tuple[Vector, Vector]:
    """The other's offset and relative velocity in the plane through `fish` that faces the eye."""
    mine = minus(vector(fish.spine[MIDDLE]), eye)
    theirs = minus(vector(other.spine[MIDDLE]), eye)
    sight = unit(mine)
    scale = norm(mine) / max(dot(theirs, sight), TINY)
    velocity = scaled(direction(other.yaw, other.pitch), other.speed * min(scale, 2.0))
    velocity = along(velocity, -fish.speed, direction(fish.yaw, fish.pitch))
    return minus(scaled(theirs, scale), mine), along(velocity, -dot(velocity, sight), sight)


@kernel
def _image_force(animals: np.ndarray, row: int, eye: Vector, gain: float) -> Vector:
    """Toward the nearest fish in the image, or away from all at their closest approach."""
    fish = animals[row]
    pull, nearest = (0.0, 0.0, 0.0), math.inf
    for index in range(len(animals)):
        if index == row or (gain < 0 and (fish.quarry == index or animals[index].quarry == row)):
            continue
        offset, velocity = _project_relative(fish, animals[index], eye)
        length = (fish.length + animals[index].length) / 2
        if gain < 0:
            closest = -dot(offset, velocity) / (dot(velocity, velocity) + TINY)
            offset = along(offset, min(max(closest, 0), LOOK_AHEAD), velocity)
            crowding = max(1 - norm(offset) / (AVOID_RADIUS * length), 0.0)
            pull = along(pull, gain * AVOID * crowding**2, unit(offset))
        elif norm(offset) < nearest:
            nearest = norm(offset)
            offset = along(offset, PURSUIT_LEAD, velocity)
            arrival = min(norm(offset) / (ARRIVAL_RADIUS * length), 1.0)
            pull = scaled(unit(offset), gain * SEEK * arrival)
    return pull


@kernel
def set_steering(animals: np.ndarray, eyes: np.ndarray, gains: np.ndarray) -> None:
    """Give each free swimmer the pull of all cameras, whose `eyes` are (C, 3) cm."""
    for row in range(len(animals)):
        fish = animals[row]
        if fish.kind != SWIMMER or fish.scripted:
            continue
        pull = (0.0, 0.0, 0.0)
        for camera in range(len(eyes)):
            pull = along(pull, 1.0, _image_force(animals, row, vector(eyes[camera]), gains[camera]))
        store(fish.lure, pull)
        to_side = dot(pull, direction(fish.aim_yaw + math.pi / 2, 0.0))
        fish.aim_yaw += TURN_GAIN * clamp(to_side, SEEK)
        fish.aim_pitch = clamp(fish.aim_pitch - TURN_GAIN * clamp(pull[2], SEEK), fish.max_pitch)
