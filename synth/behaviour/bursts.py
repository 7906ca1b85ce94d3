"""Burst-and-coast decisions: each burst's heading (rad), peak speed (cm/s) and period (s)."""

import math

import numpy as np

from synth.behaviour.arena import Walls, nearest_wall
from synth.behaviour.boids import Rules, over_ground
from synth.behaviour.kinematics import TINY, clamp, direction
from synth.behaviour.neighbour_grid import NeighbourGrid, find_near
from synth.behaviour.state import CRAWLER, DRIFTER, SWIMMER, Animal, normal, uniform
from tracking.geometry.vectors import Vector, along, norm, unit
from tracking.kernels import kernel

# Fitted to the labelled 3D-ZeF tracks.
PEAK_SPREAD = 0.3
"""Standard deviation of the logarithm of a burst's peak speed."""
PERIOD_SPREAD = 0.35
"""The same of the time to the next burst."""
PITCH_GAIN = 0.7
"""Share of the desired pitch that a fish takes."""
PITCH_WANDER = 0.33
"""Random change of pitch over random change of yaw."""
YAW_DRIFT = 1.6
"""Standard deviation of the rate at which a course drifts, over that of a burst's turn, 1/s."""
SURFING_RANGE = 0.4
"""Body lengths from bare glass within which a fish may nose along it."""
SURFING_ANGLE = math.radians(30)
"""Angle between its body and the glass as it does."""
SURFING_NOISE = 0.8
"""Standard deviation of the random pull that makes it turn back along the glass."""

# Assumptions.
PITCH_DECAY = 0.7
"""Share of its pitch that a fish keeps through a burst."""
MAX_BURST_GAIN = 1.8
MAX_SPEED_UP = 3.0
"""How many times its cruising speed a fish swims at most against a current."""
DRIFTER_PITCH = math.radians(65)
ESCAPE_TIME = 0.06
"""Seconds in which a startled animal turns and reaches its escape speed."""
ALARM_RADIUS, ALARM_CHANCE, ALARM_DELAY = 2.0, 0.4, 0.06
"""An escape spreads within this many lengths, with this chance, after this many seconds."""
REFRACTORY_TIME = 3.0
"""Seconds after an escape in which an animal is not startled again."""


@kernel
def start_thrust(animal: Animal, peak: float, duration: float) -> None:
    """Start the thrust that brings the speed up to `peak` cm/s in `duration` seconds."""
    animal.burst_left = duration
    animal.thrust = max(peak - animal.speed, 0.0) / duration
    animal.burst_gain = burst_gain(animal)


@kernel
def burst_gain(animal: Animal) -> float:
    """The tail beat's relative amplitude, whose square is proportional to thrust."""
    ordinary = (animal.peak / 2 + TINY) / animal.burst_time
    return min(math.sqrt(max(animal.thrust, 0.0) / ordinary), MAX_BURST_GAIN)


@kernel
def _glass_surf(fish: Animal, desired: Vector, rules: Rules, walls: Walls) -> None:
    """Glass surfing: near bare glass, perhaps swim along it with the snout angled toward it."""
    wall, distance = nearest_wall(fish, walls)
    if distance < SURFING_RANGE * fish.length and uniform(fish) < rules.glass_surfing:
        sideways = desired[1] * math.cos(wall) - desired[0] * math.sin(wall)
        side = math.copysign(1.0, sideways + SURFING_NOISE * normal(fish))
        fish.aim_yaw = wall + side * (math.pi / 2 - SURFING_ANGLE)
        fish.probe_yaw = side * 1.5 * SURFING_ANGLE


@kernel
def begin_burst(animal: Animal, pull: Vector, rules: Rules, walls: Walls) -> None:
    """Aim along the present heading plus `pull`, with a random turn, and start the thrust.

    A swimmer's aim is its course over the ground, so in a current it heads upstream.
    """
    held = direction(animal.yaw, PITCH_DECAY * animal.pitch)
    if animal.kind == SWIMMER:
        course = unit(along(over_ground(animal, held, rules), 1.0, pull))
        desired = along(course, -1 / (animal.cruise + TINY), rules.current)
    else:
        desired = direction(animal.yaw, 0.0)
    turn = -math.log(uniform(animal)) * math.copysign(math.sqrt(0.5), uniform(animal) - 0.5)
    animal.aim_yaw = math.atan2(desired[1], desired[0]) + rules.wander * turn  # Laplace distributed
    if animal.kind == SWIMMER:
        pitch = -PITCH_GAIN * math.asin(unit(desired)[2])
        pitch += PITCH_WANDER * rules.wander * normal(animal)
        animal.aim_pitch = clamp(pitch, animal.max_pitch)
        animal.yaw_drift = YAW_DRIFT * rules.wander * normal(animal)
        _glass_surf(animal, desired, rules, walls)
    elif animal.kind == DRIFTER:
        animal.aim_pitch = DRIFTER_PITCH
    peak = animal.peak * math.exp(PEAK_SPREAD * (normal(animal) - PEAK_SPREAD / 2))
    speed_up = min(norm(desired), MAX_SPEED_UP)
    animal.pace = animal.cruise * speed_up
    start_thrust(animal, peak * speed_up, animal.burst_time)
    animal.wait = animal.period * math.exp(PERIOD_SPREAD * (normal(animal) - PERIOD_SPREAD / 2))


@kernel
def is_startled(animal: Animal, rules: Rules) -> bool:
    """Whether the burst now due is an escape. Only swimmers and crawlers ever flee."""
    able = animal.kind in (SWIMMER, CRAWLER) and animal.since_escape > REFRACTORY_TIME
    by_itself = uniform(animal) < rules.startle_rate * animal.period
    return able and (animal.alarmed or by_itself)


@kernel
def begin_escape(animals: np.ndarray, row: int, grid: NeighbourGrid) -> None:
    """A C-start: a sharp turn and a dash, which may set off the neighbours."""
    animal = animals[row]
    turn = uniform(animal) - 0.5
    animal.aim_yaw = animal.yaw + math.copysign(math.pi / 4, turn) + math.pi * turn
    start_thrust(animal, animal.escape * (0.5 + 0.5 * uniform(animal)), ESCAPE_TIME)
    animal.wait, animal.since_escape = animal.period, 0.0
    for index in grid.found[: find_near(grid, row, ALARM_RADIUS * animal.length)]:
        other = animals[index]
        if other.since_escape > REFRACTORY_TIME and uniform(animal) < ALARM_CHANCE:
            other.alarmed, other.wait = True, min(other.wait, ALARM_DELAY)
