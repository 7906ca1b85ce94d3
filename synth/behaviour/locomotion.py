"""One Euler step of swimming, in cm, s and rad: obstacle avoidance, turning, thrust and drag."""

import math

import numpy as np

from synth.behaviour.arena import Walls, ground_under, nearest_free
from synth.behaviour.boids import Rules
from synth.behaviour.bursts import DRIFTER_PITCH, ESCAPE_TIME
from synth.behaviour.kinematics import TINY, clamp, direction, store, vector, wrap
from synth.behaviour.poses import STEP
from synth.behaviour.state import CRAWLER, DRIFTER, SWIMMER, Animal
from tracking.geometry.vectors import along, scaled
from tracking.kernels import kernel

TURN_TIME = 0.06
"""Seconds in which a turn covers 63% of what is left of it (fitted to 3D-ZeF)."""
PIVOT = 0.15
"""Body lengths behind the head point of the spot that a swimmer turns about (fitted too)."""
TURN_DRAG = 0.3
"""Share of its speed that a swimmer loses in each radian of a turn (fitted too)."""

# Assumptions.
PITCH_TIME = 0.15
LOOK_TIME = 0.15
"""An animal looks ahead by its `wall_distance` and the way it covers in this many seconds."""
AVOIDANCE_STEP = math.radians(12)
"""Step between the headings that it tries when the way is blocked."""
ESCAPE_AGILITY = 3.0
"""How many times faster it turns in an escape."""
QUADRATIC_DRAG = 2.0
"""Speeds of more than this many ordinary peaks meet a drag that grows with their square."""


@kernel
def look_ahead(animal: Animal, rules: Rules) -> float:
    """How far from its head point an animal wants free water, cm."""
    snout = animal.length * animal.head / len(animal.course)
    body = snout if animal.kind == SWIMMER else animal.length / 2
    return body + rules.wall_distance * animal.length + LOOK_TIME * animal.speed


@kernel
def avoid(animal: Animal, rules: Rules, walls: Walls, obstacles: np.ndarray) -> None:
    """Turn the aim by the least angle that frees the way ahead, along walls and round rocks."""
    here, look = vector(animal.position), look_ahead(animal, rules)
    if animal.kind == SWIMMER:
        bottom = min(walls.high[2], ground_under(walls, here[0], here[1]))
        room = (here[2] - walls.low[2]) if animal.aim_pitch > 0 else (bottom - here[2])
        animal.aim_pitch = clamp(animal.aim_pitch, max(room - animal.stance, 0.0) / animal.length)
    clearance = 0.0 if animal.kind == SWIMMER else animal.girth
    side = math.copysign(AVOIDANCE_STEP, wrap(animal.yaw - animal.aim_yaw))
    for attempt in range(int(math.tau / AVOIDANCE_STEP)):
        yaw = animal.aim_yaw + side * ((attempt + 1) // 2) * (1 if attempt % 2 else -1)
        ahead = along(here, look, direction(yaw + animal.probe_yaw, 0.0))
        free = nearest_free(animal, walls, obstacles, ahead, (clearance, 0.0, 0.0))
        if free[0] == ahead[0] and free[1] == ahead[1]:
            animal.aim_yaw = yaw
            return


@kernel
def turn(animal: Animal) -> None:
    """Swing toward the aim, critically damped and no faster than the species can."""
    agility = ESCAPE_AGILITY if animal.since_escape < 2 * ESCAPE_TIME else 1.0
    animal.aim_yaw += animal.yaw_drift * STEP
    wanted = clamp(wrap(animal.aim_yaw - animal.yaw) / TURN_TIME, animal.max_turn_rate) * agility
    animal.yaw_rate += (wanted - animal.yaw_rate) * min(4 * agility * STEP / TURN_TIME, 1.0)
    animal.yaw = wrap(animal.yaw + animal.yaw_rate * STEP)
    pitch_rate = clamp((animal.aim_pitch - animal.pitch) / PITCH_TIME, animal.max_turn_rate)
    animal.pitch += pitch_rate * STEP


@kernel
def propel(animal: Animal, rules: Rules, walls: Walls) -> None:
    """Gain speed in a burst or lose it in a coast, and move on with the current."""
    if animal.burst_left > 0:
        animal.speed += animal.thrust * min(STEP, animal.burst_left)
    else:
        peak = animal.peak * max(animal.pace / (animal.cruise + TINY), 1.0)
        drag = max(animal.speed / max(QUADRATIC_DRAG * peak, animal.length), 1.0)
        animal.speed *= math.exp(-drag * STEP / animal.coast_time)
    animal.burst_left -= STEP
    velocity = scaled(direction(animal.yaw, animal.pitch), animal.speed)
    if animal.kind == SWIMMER:
        animal.speed *= 1 - TURN_DRAG * abs(animal.yaw_rate) * STEP
        swing = PIVOT * animal.length * animal.yaw_rate
        velocity = along(velocity, swing, direction(animal.yaw + math.pi / 2, 0.0))
    x, y, z = along(vector(animal.position), STEP, velocity)
    if animal.kind >= CRAWLER:
        store(animal.position, (x, y, ground_under(walls, x, y) - animal.stance))
        return
    if animal.kind == DRIFTER:  # it sinks as fast as it rises where it likes the depth
        too_shallow = clamp(2 * (animal.depth - z) / (walls.high[2] - walls.low[2]), 1.0)
        z += animal.cruise * math.sin(DRIFTER_PITCH) * (1 + too_shallow) * STEP
    store(animal.position, along((x, y, z), STEP, rules.current))
