"""The occlusion controller: PI feedback with random-shooting rollouts, half a second at a time.

Feedback sets each camera's steering gain from the error of the level and its integral, in seconds.
Each interval is simulated on a copy of the school. If the integral is then too large, it is
simulated again with other gains and random numbers, and the best rollout is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.behaviour.camera_views import camera_at_time, virtual_centre
from synth.behaviour.occlusion.meter import SEEN, OcclusionMeter, levels
from synth.behaviour.occlusion.steering import adjusted_rules, set_steering
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import School
from synth.streams import random_stream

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
BIAS_RATE = 0.15
"""Share of those changes that goes into the lasting bias."""
ROLLOUTS, FINAL_ROLLOUTS = 6, 24
"""The most of an interval; more in the last `FINAL_TIME` seconds, within `FINAL_ERROR`."""
FINAL_TIME, FINAL_ERROR = 1.6, 0.06
EXPLORATION = 1.2
"""The most that a further rollout changes a gain."""
DEADBAND = 0.006
"""Error of the final level that is not worth another rollout."""
SLACK = 0.14
"""Share of the occlusion of the next `HORIZON` that may be missing, so that the level can vary."""
HORIZON = 6.0
"""Seconds."""
PERSISTENCE = 0.6
"""Seconds for which the level at the end of an interval is expected to last."""


@dataclass(frozen=True, eq=False)
class ControlInput:
    """The input for one interval: steering gains (C,), and a number added to every `rng_state`."""

    gains: np.ndarray
    rng_offset: int


@dataclass(frozen=True, eq=False)
class Rollout:
    """The outcome of one control input.

    Attributes:
        counts: (C, 2) of the meter since time zero.
        shortfall: By how much this interval's level is too low, for each target.
        deficit: The predicted integral of that shortfall, over the integral that is allowed.
    """

    action: ControlInput
    school: School
    counts: np.ndarray
    shortfall: np.ndarray
    deficit: np.ndarray

    @property
    def cost(self) -> float:
        """At most 1 if the input is acceptable."""
        return float(np.abs(self.deficit).max())


def simulate(school: School, action: ControlInput, meter: OcclusionMeter) -> Iterator[Poses]:
    """Advance the school by one interval, and yield the poses of each tick."""
    centre = np.mean(meter.scene.bounds, axis=0)
    cameras = [camera_at_time(meter.scene, camera, school.step * STEP) for camera in meter.cameras]
    eyes = np.array([virtual_centre(camera, centre) for camera in cameras])
    rules = adjusted_rules(school.rules, float(action.gains.mean()))
    school.animals["rng_state"] += np.uint64(action.rng_offset)
    for _ in range(INTERVAL):
        set_steering(school.animals, eyes, action.gains)
        yield school.tick(rules)


class OcclusionController:
    """Chooses control inputs. `targets` has one level for each camera, or one for their mean."""

    def __init__(
        self, school: School, meter: OcclusionMeter, targets: np.ndarray, attempt: int
    ) -> None:
        self.school, self.meter, self.targets, self.attempt = school.copy(), meter, targets, attempt
        self.counts = np.zeros((len(meter.cameras), 2))
        self.bias = np.clip(SLOPE * (targets - FREE_LEVEL), -1, 1)
        self.correction = np.zeros(len(targets))
        self.duration = meter.scene.frames / meter.scene.fps

    @property
    def error(self) -> float:
        """The largest distance of a level from its target."""
        return float(np.abs(self.reached - self.targets).max())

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
        """By how much the level of counts (C, 2) is too low; 0 for an empty view."""
        return self._pooled((self.targets - levels(counts)) * (counts[:, SEEN] > 0))

    def _integral(self, counts: np.ndarray, step: int) -> np.ndarray:
        return self._shortfall(counts) * min(max(step * STEP, 0), self.duration)

    def _rollout(self, gains: np.ndarray, rng_offset: int, until: float) -> Rollout:
        first, school = self.school.step, self.school.copy()
        action = ControlInput(np.clip(gains, -1, 1) * np.ones(len(self.meter.cameras)), rng_offset)
        runs = list(simulate(school, action, self.meter))
        steps = np.append(self.meter.steps_between(first, school.step), school.step - 1)
        counts = self.meter.count(runs, first, steps)
        total = self.counts + counts[:-1].sum(axis=0)
        left = max(until - school.step * STEP, 0)
        recent = self._shortfall(counts[-4:].sum(axis=0))
        integral = self._integral(total, school.step) + min(left, PERSISTENCE) * recent
        slack = SLACK * min(left, HORIZON) * self.targets * (1 - self.targets)
        deficit = integral / (DEADBAND * until + slack)
        return Rollout(action, school, total, self._shortfall(counts.sum(axis=0)), deficit)

    def _next(self, until: float) -> ControlInput:
        rng = random_stream(self.attempt, "dial", abs(self.school.step))
        best = self._rollout(self.bias + self.correction, self.attempt, until)
        tried = 1
        while best.cost > 1 and tried < _max_rollouts(best, until):
            change = EXPLORATION * rng.random(len(self.targets)) * np.clip(best.deficit / 2, -1, 1)
            gains = self._pooled(best.action.gains) + change
            trial = self._rollout(gains, int(rng.integers(2**32)), until)
            best, tried = min(best, trial, key=lambda one: one.cost), tried + 1
        self.school, self.counts = best.school, best.counts
        integral = self._integral(self.counts, self.school.step)
        self.correction = PROPORTIONAL * best.shortfall + INTEGRAL * integral
        self.bias = np.clip(self.bias + BIAS_RATE * self.correction, -1, 1)
        return best.action


def _max_rollouts(best: Rollout, until: float) -> int:
    time = best.school.step * STEP
    if time < -PERSISTENCE:
        return 1
    finishing = time > until - FINAL_TIME and best.cost * DEADBAND < FINAL_ERROR
    return FINAL_ROLLOUTS if finishing else ROLLOUTS
