"""Timed path following: steers a fish through a waypoint by its own bursts, in cm and s."""

import math
from dataclasses import dataclass

import numpy as np

from synth.behaviour.bursts import start_thrust
from synth.behaviour.state import Animal
from tracking.errors import warn
from tracking.geometry.vectors import Vector

# Assumptions.
SETTLING_TIME = 0.8
"""Seconds on the path before a meeting starts, in which a fish settles on its heading."""
DEPARTURE_SPEED = 0.7
"""A fish leaves for its path when it needs this share of its cruising speed to be on time."""
ARRIVAL_TIME = 0.35
"""Time constant with which it corrects an error of position, s."""
MAX_SPEED = 3.5
"""Its greatest speed, over its cruising speed."""
SPEED_RIPPLE = 0.2
"""Share by which its speed swings about what is needed, from burst to coast."""
MAX_PITCH = math.radians(55)
MISS_DISTANCE = 0.5
"""Distance from its waypoint, in body lengths, at which a fish has missed the meeting."""


@dataclass(frozen=True, eq=False)
class ScriptedPath:
    """One fish's straight path in an encounter, through `waypoint` (3,) cm at `time` s.

    Attributes:
        velocity: (3,) along the path, cm/s.
        start, end: When it is on the path, s.
        turns_back: Whether it leaves the waypoint the way it came.
        travel_time: The longest it may need to get to the path, s.
    """

    name: str
    row: int
    waypoint: np.ndarray
    velocity: np.ndarray
    time: float
    start: float
    end: float
    turns_back: bool
    travel_time: float

    def at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Where the head point should be, and its velocity."""
        velocity = -self.velocity if self.turns_back and time > self.time else self.velocity
        return self.waypoint + (time - self.time) * velocity, velocity


def lead_time(script: list[ScriptedPath]) -> float:
    """How long before time zero the first fish may have to set off, s."""
    return max((part.travel_time - part.start for part in script), default=0.0)


def follow_script(
    script: list[ScriptedPath], animals: np.ndarray, time: float, current: Vector
) -> None:
    """Steer each fish that is on a path or must leave for one. `script` is in order of time."""
    busy = set()
    for part in script:
        if part.row in busy or time < part.start - part.travel_time:
            continue
        fish = animals.view(np.recarray)[part.row]
        if time > part.end:
            fish.scripted &= time > part.end + SETTLING_TIME / 2  # let go once, not of later paths
            continue
        busy.add(part.row)
        velocity = _needed_velocity(part, fish, time)
        due = np.linalg.norm(velocity) > DEPARTURE_SPEED * fish.cruise
        fish.scripted |= due or time > part.start - SETTLING_TIME
        if fish.scripted:
            _swim_at(fish, velocity - current)


def warn_of_misses(
    script: list[ScriptedPath], animals: np.ndarray, since: float, time: float
) -> None:
    """Warn of each fish that misses its waypoint between `since` and `time`."""
    for part in script:
        if since < part.time <= time:
            miss = np.linalg.norm(part.at(time)[0] - animals["position"][part.row])
            if miss > MISS_DISTANCE * animals["length"][part.row]:
                warn(
                    f"{part.name}: fish {part.row + 1} is {miss:.1f} cm from its mark. Leave it "
                    "more time after its last encounter, or choose a place with more room."
                )


def _needed_velocity(part: ScriptedPath, fish: Animal, time: float) -> np.ndarray:
    if time < part.start - ARRIVAL_TIME:
        return (part.at(part.start)[0] - fish.position) / (part.start - time)
    goal, velocity = part.at(time)
    return velocity + (goal - fish.position) / ARRIVAL_TIME


def _swim_at(fish: Animal, velocity: np.ndarray) -> None:
    x, y, z = velocity
    fish.aim_yaw, fish.probe_yaw, fish.yaw_drift = math.atan2(y, x), 0.0, 0.0
    fish.aim_pitch = min(max(math.atan2(-z, math.hypot(x, y)), -MAX_PITCH), MAX_PITCH)
    speed = min(math.hypot(x, y, z), MAX_SPEED * fish.cruise)
    if fish.speed > (1 + 2 * SPEED_RIPPLE) * speed:
        fish.speed *= 1 - SPEED_RIPPLE  # it brakes with its fins
    elif fish.speed < (1 - SPEED_RIPPLE) * speed and fish.burst_left <= 0:
        start_thrust(fish, (1 + SPEED_RIPPLE) * speed, fish.burst_time)
