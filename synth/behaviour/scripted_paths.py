"""Leading a fish along a set path on time, by its own bursts and turns."""

import math
from dataclasses import dataclass

import numpy as np

from synth.behaviour.bursts import launch
from synth.behaviour.state import Animal
from tracking.errors import warn
from tracking.geometry.vectors import Vector

# Assumptions.
RUN_IN = 0.8
"""Seconds on the path before a meeting starts, in which a fish settles on its heading."""
SET_OFF = 0.7
"""A fish leaves for its path when it needs this share of its cruising speed to be on time."""
CATCH_UP = 0.35
"""Seconds in which it means to make up a miss."""
HURRY = 3.5
"""Its greatest speed, over its cruising speed."""
SURGE = 0.2
"""Share by which its speed swings about what is needed, from burst to coast."""
STEEPEST = math.radians(55)
MISS = 0.5
"""Distance from its mark, in body lengths, at which a fish has missed the meeting."""


@dataclass(frozen=True, eq=False)
class ScriptedPath:
    """One fish's part in an encounter: a straight path through `mark` (3,) cm at `time` s.

    Attributes:
        velocity: (3,) along the path, cm/s.
        start, end: When it is on the path, s.
        turns_back: Whether it leaves the mark the way it came.
        journey: The longest it may need to get to the path, s.
    """

    name: str
    row: int
    mark: np.ndarray
    velocity: np.ndarray
    time: float
    start: float
    end: float
    turns_back: bool
    journey: float

    def at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Where the head point should be, and its velocity."""
        velocity = -self.velocity if self.turns_back and time > self.time else self.velocity
        return self.mark + (time - self.time) * velocity, velocity


def lead_time(script: list[ScriptedPath]) -> float:
    """How long before time zero the first fish may have to set off, s."""
    return max((part.journey - part.start for part in script), default=0.0)


def follow_script(
    script: list[ScriptedPath], animals: np.ndarray, time: float, current: Vector
) -> None:
    """Steer each fish that is on a path or must leave for one. `script` is in order of time."""
    busy = set()
    for part in script:
        if part.row in busy or time < part.start - part.journey:
            continue
        fish = animals.view(np.recarray)[part.row]
        if time > part.end:
            fish.guided &= time > part.end + RUN_IN / 2  # let go once, and leave later parts alone
            continue
        busy.add(part.row)
        velocity = _needed_velocity(part, fish, time)
        hurried = np.linalg.norm(velocity) > SET_OFF * fish.cruise
        fish.guided |= hurried or time > part.start - RUN_IN
        if fish.guided:
            _swim_at(fish, velocity - current)


def warn_of_misses(
    script: list[ScriptedPath], animals: np.ndarray, since: float, time: float
) -> None:
    """Warn of each fish that is not on its mark for a meeting between `since` and `time`."""
    for part in script:
        if since < part.time <= time:
            miss = np.linalg.norm(part.at(time)[0] - animals["position"][part.row])
            if miss > MISS * animals["length"][part.row]:
                warn(
                    f"{part.name}: fish {part.row + 1} is {miss:.1f} cm from its mark. Leave it "
                    "more time after its last encounter, or choose a place with more room."
                )


def _needed_velocity(part: ScriptedPath, fish: Animal, time: float) -> np.ndarray:
    if time < part.start - CATCH_UP:
        return (part.at(part.start)[0] - fish.position) / (part.start - time)
    goal, velocity = part.at(time)
    return velocity + (goal - fish.position) / CATCH_UP


def _swim_at(fish: Animal, velocity: np.ndarray) -> None:
    x, y, z = velocity
    fish.aim_yaw, fish.lean, fish.curl = math.atan2(y, x), 0.0, 0.0
    fish.aim_pitch = min(max(math.atan2(-z, math.hypot(x, y)), -STEEPEST), STEEPEST)
    speed = min(math.hypot(x, y, z), HURRY * fish.cruise)
    if fish.speed > (1 + 2 * SURGE) * speed:
        fish.speed *= 1 - SURGE  # it brakes with its fins
    elif fish.speed < (1 - SURGE) * speed and fish.burst_left <= 0:
        launch(fish, (1 + SURGE) * speed, fish.burst_time)
