"""Chases: Reynolds' offset pursuit, in which a fish keeps station on a neighbour, in cm and s.

The chaser swims along its quarry, over, under or beside it, so that the two overlap for long. The
occlusion dial gives a camera's eye, and the station is then on its line of sight.
"""

import math

import numpy as np

from synth.behaviour.arena import Walls
from synth.behaviour.boids import Rules
from synth.behaviour.bursts import start_thrust
from synth.behaviour.kinematics import TINY, clamp, direction, store, vector
from synth.behaviour.state import NOBODY, SWIMMER, Animal, uniform
from tracking.geometry.vectors import Vector, along, dot, minus, norm, scaled, unit
from tracking.kernels import kernel

BESIDE, BELOW, IN_LINE = range(3)
"""The axes along which a chaser may keep apart from its quarry."""

GAPS = (0.3, 0.22, 0.55)
"""How far apart along each, body lengths. The first two are fitted to ZebraFish-02 of 3D-ZeF, and
the last keeps the pair clear of each other in a second camera."""

# Assumptions.
REACH = 1.5
"""Body lengths from a station within which a chase can start."""
STATION_NODE = 5
"""The node of the quarry's spine that the chaser's head keeps abreast of."""
CLOSING_TIME = 0.14
"""Seconds in which the chaser means to reach its station."""
MAX_CLOSING, MAX_SPEED = 0.8, 1.2
"""Its greatest speed toward the station, and in all, over the peak of an ordinary burst."""
SLOW, OVERSHOOT = 0.65, 1.2
"""It bursts from the first of these shares of the speed that it wants up to the second."""


@kernel
def _is_free(fish: Animal) -> bool:
    """Whether it swims by the rules, and is neither held still nor fleeing."""
    calm = not fish.alarmed and fish.since_escape > fish.period
    return fish.kind == SWIMMER and not fish.scripted and fish.well[2] == 0 and calm


@kernel
def _station(quarry: Animal, axis: int, side: float, eye: Vector) -> Vector:
    """The chaser's place by its quarry, to one `side` along an axis."""
    node, line = vector(quarry.spine[STATION_NODE]), (0.0, 0.0, 1.0)
    if axis == IN_LINE:
        line = unit(minus(node, eye))
    elif axis == BESIDE:
        line = direction(quarry.yaw + math.pi / 2, 0.0)
    return along(node, side * GAPS[axis] * quarry.length, line)


@kernel
def _outside(point: Vector, walls: Walls) -> float:
    """How far a point lies beyond the box of the water, cm; negative inside."""
    return max(max(minus(walls.low, point)), max(minus(point, walls.high)))


@kernel
def _choose_quarry(animals: np.ndarray, row: int, walls: Walls, eye: Vector) -> None:
    """Take the nearest station that is in the water, by a fish that chases nobody."""
    fish = animals[row]
    nearest = REACH * fish.length
    store(fish.eye, eye)
    for index in range(len(animals)):
        other = animals[index]
        available = other.quarry == NOBODY and _is_free(other)
        if index == row or other.group != fish.group or not available:
            continue
        for axis in range(IN_LINE) if math.isnan(eye[0]) else range(IN_LINE, IN_LINE + 1):
            for side in (-1.0, 1.0):
                station = _station(other, axis, side, eye)
                distance = norm(minus(station, vector(fish.position)))
                if distance < nearest and _outside(station, walls) < 0:
                    nearest, fish.quarry, fish.axis, fish.side = distance, index, axis, side


@kernel
def _pursue(fish: Animal, quarry: Animal, station: Vector) -> None:
    """Aim for the quarry's velocity plus that which closes the gap, and burst when too slow."""
    velocity = scaled(direction(quarry.yaw, quarry.pitch), quarry.speed)
    closing = minus(station, vector(fish.position))
    time = max(CLOSING_TIME, norm(closing) / (MAX_CLOSING * fish.peak + TINY))
    wanted = along(velocity, 1 / time, closing)
    fish.aim_yaw, fish.yaw_drift, fish.probe_yaw = math.atan2(wanted[1], wanted[0]), 0.0, 0.0
    fish.aim_pitch = clamp(-math.asin(wanted[2] / (norm(wanted) + TINY)), fish.max_pitch)
    speed = max(dot(wanted, direction(fish.yaw, fish.pitch)), fish.cruise / 2)
    speed = min(speed, MAX_SPEED * fish.peak)
    if fish.burst_left <= 0 and fish.speed < SLOW * speed:
        start_thrust(fish, OVERSHOOT * speed, fish.burst_time)


@kernel
def chase(animals: np.ndarray, rules: Rules, walls: Walls, eye: Vector, duration: float) -> None:
    """Start, keep up and end chases, for the next `duration` seconds. The `eye` may be NaN."""
    for row in range(len(animals)):
        fish = animals[row]
        if rules.chase_rate == 0 or not _is_free(fish):
            fish.quarry = NOBODY
        elif fish.quarry != NOBODY:
            if uniform(fish) * rules.chase_time < duration:
                fish.quarry = NOBODY
        elif uniform(fish) < rules.chase_rate * duration:
            _choose_quarry(animals, row, walls, eye)
        if fish.quarry == NOBODY:
            continue
        quarry = animals[fish.quarry]
        station = _station(quarry, fish.axis, fish.side, vector(fish.eye))
        if _is_free(quarry) and _outside(station, walls) <= 0:
            _pursue(fish, quarry, station)
            fish.wait = 2 * duration  # no burst of its own choosing
        else:
            fish.quarry = NOBODY
