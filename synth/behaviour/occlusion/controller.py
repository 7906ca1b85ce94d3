"""The occlusion controller: PI feedback with random-shooting rollouts, half a second at a time.

Feedback sets each camera's steering gain from the error of the level and its integral, in seconds.
Each interval is simulated on a copy of the school. If the integral is then too large, it is
simulated again with other gains and random numbers, and the best rollout is kept. The mean length
of an occlusion, if one is asked for, has a gain of its own and is controlled in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.behaviour.camera_views import camera_at_time, virtual_centre
from synth.behaviour.occlusion.meter import (
    OCCLUDED,
    SEEN,
    OcclusionMeter,
    count,
    levels,
    mean_length,
)
from synth.behaviour.occlusion.steering import adjusted_rules, set_steering
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import School
from synth.streams import random_stream
from tracking.geometry.vectors import as_vector

INTERVAL = 10
"""Ticks for which the gains stay the same."""

# Assumptions, chosen for few tries.
FREE_LEVEL = 0.35
"""Roughly the level at gain 0; the first gain is `SLOPE` times the distance from it."""
SLOPE = 2.0
PROPORTIONAL = 0.8
"""Change of a gain after an interval whose level was off by 1."""
INTEGRAL = 1.0
"""Change of a gain for each second of integrated error."""
GENTLE = 0.35
"""Factor on both in the first attempt, since abrupt steering cuts occlusions short."""
BIAS_RATE = 0.15
"""Share of those changes that goes into the lasting bias."""
ROLLOUTS, FINAL_ROLLOUTS = 6, 24
"""The most of an interval; more in the last `FINAL_TIME` seconds, within `FINAL_ERROR`."""
FINAL_TIME, FINAL_ERROR = 1.6, 0.06
EXPLORATION = 1.2
"""The most that a further rollout changes a gain."""
DEADBAND = 0.006
"""Error of the final level that is not worth another rollout."""
SLACK = 0.25
"""Share of the occlusion of the next `HORIZON` that may be missing, so that the level can vary."""
HORIZON = 6.0
"""Seconds."""
PERSISTENCE = 0.6
"""Seconds for which the level at the end of an interval is expected to last."""
FREE_LENGTH = 0.4
"""Roughly the length of an occlusion at gain 0, s."""
OWN_LENGTH_GAIN = 0.3
"""Steering cuts occlusions short. For fish that chase, this gain makes up for it."""
AVOIDANCE = 0.6
"""How much the full gain on the length lowers the others, as chases take the place of meetings."""
LENGTH_DEADBAND, LENGTH_SLACK, LENGTH_RATE = 0.04, 0.15, 0.08
"""As `DEADBAND`, `SLACK` and `BIAS_RATE`, for the logarithm of that length."""


@dataclass(frozen=True, eq=False)
class ControlInput:
    """The input for one interval.

    Attributes:
        gains: (C,) on the levels.
        length_gain: On the length of occlusions.
        lowest: The camera that is furthest under its level, for which chases are lined up.
        rng_offset: Is added to every `rng_state`.
    """

    gains: np.ndarray
    length_gain: float
    lowest: int
    rng_offset: int


@dataclass(frozen=True, eq=False)
class Rollout:
    """The outcome of one control input.

    Attributes:
        counts: (C, 3) of the meter since time zero.
        occluded: (C, N) who was occluded in the last frame counted.
        shortfall: By how much this interval's level is too low, for each target.
        deficit: The predicted integral of that shortfall, over the integral that is allowed.
        length_deficit: The same for the length of occlusions.
    """

    action: ControlInput
    school: School
    counts: np.ndarray
    occluded: np.ndarray
    shortfall: np.ndarray
    deficit: np.ndarray
    length_deficit: float

    @property
    def level_cost(self) -> float:
        return float(np.abs(self.deficit).max())

    @property
    def acceptable(self) -> bool:
        return max(self.level_cost, abs(self.length_deficit)) <= 1

    @property
    def cost(self) -> float:
        """A large error of the level outweighs one of the length."""
        return self.level_cost**2 + 2 * abs(self.length_deficit)


def simulate(school: School, action: ControlInput, meter: OcclusionMeter) -> Iterator[Poses]:
    """Advance the school by one interval, and yield the poses of each tick."""
    centre = np.mean(meter.scene.bounds, axis=0)
    cameras = [camera_at_time(meter.scene, camera, school.step * STEP) for camera in meter.cameras]
    eyes = np.array([virtual_centre(camera, centre) for camera in cameras])
    rules = adjusted_rules(school.rules, float(action.gains.mean()), action.length_gain)
    seeking = np.maximum(action.gains - AVOIDANCE * max(action.length_gain, 0), -1)
    school.animals["rng_state"] += np.uint64(action.rng_offset)
    for _ in range(INTERVAL):
        set_steering(school.animals, eyes, seeking)
        yield school.tick(rules, as_vector(eyes[action.lowest]))


class OcclusionController:
    """Chooses control inputs. `targets` has one level for each camera, or one for their mean."""

    def __init__(
        self, school: School, meter: OcclusionMeter, targets: np.ndarray, attempt: int
    ) -> None:
        self.school, self.meter, self.targets, self.attempt = school.copy(), meter, targets, attempt
        self.counts = np.zeros((len(meter.cameras), 3))
        self.occluded = np.zeros((len(meter.cameras), len(school.animals)), bool)
        self.length = meter.scene.behaviour.occlusion_length if targets.any() else None
        self.length_gain = OWN_LENGTH_GAIN if school.rules.chase_rate else 0.0
        if self.length is not None:
            self.length_gain = float(np.clip(np.log(self.length / FREE_LENGTH), -1, 1))
        self.bias = np.clip(SLOPE * (targets - FREE_LEVEL), -1, 1)
        self.correction = np.zeros(len(targets))
        self.duration = meter.scene.frames / meter.scene.fps

    @property
    def error(self) -> float:
        """The largest distance of a level from its target."""
        return float(np.abs(self.reached - self.targets).max())

    @property
    def length_reached(self) -> float:
        """The mean length of the occlusions so far, s."""
        return mean_length(self.counts, self.meter.scene.fps)

    @property
    def length_error(self) -> float:
        """Its distance from the target, as a share of that; 0 without either."""
        return float(np.nan_to_num(abs(self.length_reached / (self.length or np.nan) - 1)))

    @property
    def reached(self) -> np.ndarray:
        """The levels so far, like `targets`."""
        return self._pooled(levels(self.counts))

    def run(self, until: float) -> list[ControlInput]:
        """The control inputs that meet the targets at `until` seconds."""
        actions = []
        while self.school.step * STEP < until:
            actions.append(self._next(until))
        return actions

    def _pooled(self, per_camera: np.ndarray) -> np.ndarray:
        return per_camera if len(self.targets) > 1 else per_camera.mean(keepdims=True)

    def _shortfall(self, counts: np.ndarray) -> np.ndarray:
        """By how much the level of counts (C, 3) is too low; 0 for an empty view."""
        return self._pooled((self.targets - levels(counts)) * (counts[:, SEEN] > 0))

    def _integral(self, counts: np.ndarray, step: int) -> np.ndarray:
        return self._shortfall(counts) * min(max(step * STEP, 0), self.duration)

    def _length_deficit(self, counts: np.ndarray, left: float, until: float) -> float:
        ratio = (self.length or np.nan) / mean_length(counts, self.meter.scene.fps)
        integral = float(np.nan_to_num(np.log(ratio))) * (until - left)
        return integral / (LENGTH_DEADBAND * until + LENGTH_SLACK * min(left, HORIZON))

    def _rollout(self, gains: np.ndarray, rng_offset: int, until: float) -> Rollout:
        first, school = self.school.step, self.school.copy()
        gains = np.clip(gains, -1, 1) * np.ones(len(self.meter.cameras))
        lowest = int(np.argmin(levels(self.counts) - self.targets))
        action = ControlInput(gains, self.length_gain, lowest, rng_offset)
        runs = list(simulate(school, action, self.meter))
        steps = np.append(self.meter.steps_between(first, school.step), school.step - 1)
        flags = self.meter.flags(runs, first, steps)
        counts = count(flags, self.occluded)
        occluded = flags[-2, :, OCCLUDED] if len(flags) > 1 else self.occluded
        total = self.counts + counts[:-1].sum(axis=0)
        left = max(until - school.step * STEP, 0)
        recent = self._shortfall(counts[-4:].sum(axis=0))
        integral = self._integral(total, school.step) + min(left, PERSISTENCE) * recent
        slack = SLACK * min(left, HORIZON) * self.targets * (1 - self.targets)
        deficit = integral / (DEADBAND * until + slack)
        shortfall = self._shortfall(counts.sum(axis=0))
        too_short = self._length_deficit(total, left, until)
        return Rollout(action, school, total, occluded, shortfall, deficit, too_short)

    def _next(self, until: float) -> ControlInput:
        rng = random_stream(self.attempt, "dial", abs(self.school.step))
        best = self._rollout(self.bias + self.correction, self.attempt, until)
        tried = 1
        while not best.acceptable and tried < _max_rollouts(best, until):
            change = EXPLORATION * rng.random(len(self.targets)) * np.clip(best.deficit / 2, -1, 1)
            change *= 1 if self.attempt else 2 * GENTLE
            gains = self._pooled(best.action.gains) + change
            trial = self._rollout(gains, int(rng.integers(2**32)), until)
            best, tried = min(best, trial, key=lambda one: one.cost), tried + 1
        self.school, self.counts, self.occluded = best.school, best.counts, best.occluded
        change = LENGTH_RATE * np.clip(best.length_deficit, -2, 2)
        self.length_gain = float(np.clip(self.length_gain + change, -1, 1))
        integral = self._integral(self.counts, self.school.step)
        correction = PROPORTIONAL * best.shortfall + INTEGRAL * integral
        self.correction = correction * (1 if self.attempt else GENTLE)
        self.bias = np.clip(self.bias + BIAS_RATE * self.correction, -1, 1)
        return best.action


def _max_rollouts(best: Rollout, until: float) -> int:
    time = best.school.step * STEP
    if time < -PERSISTENCE:
        return 1
    finishing = time > until - FINAL_TIME and best.level_cost * DEADBAND < FINAL_ERROR
    return FINAL_ROLLOUTS if finishing else ROLLOUTS
