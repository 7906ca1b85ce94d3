"""How the occlusion dial steers: fish seek or shun each other as each camera sees them.

A *knob* per camera runs from -1 (shun) through 0 (the scene's own behaviour) to 1 (seek). Knobs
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
SEEKING, SHUNNING = 3.0, 8.0
"""Weights of the two lures with the knob at its end."""
ROOM = 1.6
"""Distance in the image at which a fish starts to shun another, body lengths."""
FORESIGHT = 0.8
"""How far ahead it sees a meeting coming, s."""
LEAD = 0.25
"""A seeking fish makes for where the other will be after this many seconds."""
CLOSE = 0.33
"""Distance in the image below which that lure fades, body lengths."""
NUDGE = 0.06
"""Radians by which a lure of weight 1 bends the course at each tick, between bursts too."""


def turned_rules(rules: Rules, knob: float) -> Rules:
    """The rules of a tighter school for a positive knob, and of loners for a negative one."""
    if knob > 0:
        return rules._replace(
            spacing=rules.spacing * (1 - 0.7 * knob),
            cohesion=rules.cohesion + 1.5 * knob,
            alignment=rules.alignment + 2.5 * knob,
            wander=rules.wander * (1 - 0.7 * knob),
            wall_following=rules.wall_following * (1 - knob),
            glass_surfing=rules.glass_surfing * (1 - knob),
        )
    gathering = ("cohesion", "leader", "wall_following", "depth_preference", "lamp_attraction")
    return rules._replace(**{name: getattr(rules, name) * (1 + knob) for name in gathering})


@kernel
def _as_seen(fish: Animal, other: Animal, eye: Vector) -> tuple[Vector, Vector]:
    """The other's offset and relative velocity in the plane through `fish` that faces the eye."""
    mine = minus(vector(fish.spine[MIDDLE]), eye)
    theirs = minus(vector(other.spine[MIDDLE]), eye)
    sight = unit(mine)
    scale = norm(mine) / max(dot(theirs, sight), TINY)
    velocity = scaled(direction(other.yaw, other.pitch), other.speed * min(scale, 2.0))
    velocity = along(velocity, -fish.speed, direction(fish.yaw, fish.pitch))
    return minus(scaled(theirs, scale), mine), along(velocity, -dot(velocity, sight), sight)


@kernel
def _lure(animals: np.ndarray, row: int, eye: Vector, knob: float) -> Vector:
    """Toward the nearest fish in the image, or away from all at their closest approach."""
    fish = animals[row]
    pull, nearest = (0.0, 0.0, 0.0), math.inf
    for index in range(len(animals)):
        if index == row:
            continue
        offset, velocity = _as_seen(fish, animals[index], eye)
        length = (fish.length + animals[index].length) / 2
        if knob < 0:
            when = min(max(-dot(offset, velocity) / (dot(velocity, velocity) + TINY), 0), FORESIGHT)
            offset = along(offset, when, velocity)
            crowding = max(1 - norm(offset) / (ROOM * length), 0.0)
            pull = along(pull, knob * SHUNNING * crowding**2, unit(offset))
        elif norm(offset) < nearest:
            nearest = norm(offset)
            offset = along(offset, LEAD, velocity)
            pull = scaled(unit(offset), knob * SEEKING * min(norm(offset) / (CLOSE * length), 1.0))
    return pull


@kernel
def set_steering(animals: np.ndarray, eyes: np.ndarray, knobs: np.ndarray) -> None:
    """Give each free swimmer the pull of all cameras, whose `eyes` are (C, 3) cm."""
    for row in range(len(animals)):
        fish = animals[row]
        if fish.kind != SWIMMER or fish.guided:
            continue
        pull = (0.0, 0.0, 0.0)
        for camera in range(len(eyes)):
            pull = along(pull, 1.0, _lure(animals, row, vector(eyes[camera]), knobs[camera]))
        store(fish.lure, pull)
        to_side = dot(pull, direction(fish.aim_yaw + math.pi / 2, 0.0))
        fish.aim_yaw += NUDGE * clamp(to_side, SEEKING)
        fish.aim_pitch = clamp(fish.aim_pitch - NUDGE * clamp(pull[2], SEEKING), fish.max_pitch)
