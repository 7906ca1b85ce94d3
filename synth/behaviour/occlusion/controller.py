"""Holding a school at an occlusion level, half a second at a time.

Feedback sets the knobs from the last spell's level and the occlusion still owed. Each spell is
then tried on a copy of the school; if it leaves too much owing, others are tried with the knobs
turned farther and the fish's dice thrown anew, and the best is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.behaviour.camera_views import apparent_eye, camera_when
from synth.behaviour.occlusion.meter import SEEN, OcclusionMeter, levels
from synth.behaviour.occlusion.steering import set_steering, turned_rules
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import School
from synth.streams import random_stream

SPELL = 10
"""Ticks for which the knobs stay the same."""

# Assumptions, chosen for few tries.
NATURAL = 0.35
"""Roughly the level with the knobs at 0; they start from there, at `SLOPE` per unit of level."""
SLOPE = 2.0
DAMPING = 0.8
"""Turn of a knob after a spell whose level was off by 1."""
REPAYMENT = 1.0
"""Turn for each second of full occlusion that is owed."""
LEARNING = 0.15
"""Share of those turns that lasts."""
TRIES, LAST_TRIES = 6, 24
"""Most tries of a spell; more in the last `FINISH` seconds, if the level is `WITHIN_REACH`."""
FINISH, WITHIN_REACH = 1.6, 0.06
FARTHER = 1.2
"""Most that a further try turns a knob."""
AIM = 0.006
"""Error of the final level that is not worth another try."""
LEEWAY = 0.14
"""Share of the occlusion of the next `HORIZON` that may be owed, so that it ebbs and flows."""
HORIZON = 6.0
"""Seconds."""
MOMENTUM = 0.6
"""Seconds for which the level at the end of a spell is expected to last."""


@dataclass(frozen=True, eq=False)
class ControlInput:
    """What is done to the school in one spell: knobs (C,), and a number added to all dice."""

    knobs: np.ndarray
    throw: int


@dataclass(frozen=True, eq=False)
class Rollout:
    """What a move leads to.

    Attributes:
        counts: (C, 2) of the gauge since time zero.
        shortfall: By how much this spell's level is too low, for each target.
        debt: The occlusion that will be owed, over what may be.
    """

    move: ControlInput
    school: School
    counts: np.ndarray
    shortfall: np.ndarray
    debt: np.ndarray

    @property
    def excess(self) -> float:
        """At most 1 if the move will do."""
        return float(np.abs(self.debt).max())


def play(school: School, move: ControlInput, gauge: OcclusionMeter) -> Iterator[Poses]:
    """Advance the school by one spell, and yield the run of each tick."""
    centre = np.mean(gauge.scene.bounds, axis=0)
    cameras = [camera_when(gauge.scene, camera, school.step * STEP) for camera in gauge.cameras]
    eyes = np.array([apparent_eye(camera, centre) for camera in cameras])
    rules = turned_rules(school.rules, float(move.knobs.mean()))
    school.animals["dice"] += np.uint64(move.throw)
    for _ in range(SPELL):
        set_steering(school.animals, eyes, move.knobs)
        yield school.tick(rules)


class OcclusionController:
    """Chooses moves. `targets` has one level for each camera, or one for their mean."""

    def __init__(
        self, school: School, gauge: OcclusionMeter, targets: np.ndarray, attempt: int
    ) -> None:
        self.school, self.gauge, self.targets, self.attempt = school.copy(), gauge, targets, attempt
        self.counts = np.zeros((len(gauge.cameras), 2))
        self.bias = np.clip(SLOPE * (targets - NATURAL), -1, 1)
        self.correction = np.zeros(len(targets))
        self.duration = gauge.scene.frames / gauge.scene.fps

    @property
    def error(self) -> float:
        """The largest distance of a level from its target."""
        return float(np.abs(self.reached - self.targets).max())

    @property
    def reached(self) -> np.ndarray:
        """The levels so far, like `targets`."""
        return self._pooled(levels(self.counts))

    def run(self, until: float) -> list[ControlInput]:
        """The moves that meet the targets at `until` seconds."""
        moves = []
        while self.school.step * STEP < until:
            moves.append(self._next(until))
        return moves

    def _pooled(self, per_camera: np.ndarray) -> np.ndarray:
        return per_camera if len(self.targets) > 1 else per_camera.mean(keepdims=True)

    def _shortfall(self, counts: np.ndarray) -> np.ndarray:
        """By how much the level of counts (C, 2) is too low; an empty view owes nothing."""
        return self._pooled((self.targets - levels(counts)) * (counts[:, SEEN] > 0))

    def _owed(self, counts: np.ndarray, step: int) -> np.ndarray:
        return self._shortfall(counts) * min(max(step * STEP, 0), self.duration)

    def _try(self, knobs: np.ndarray, throw: int, until: float) -> Rollout:
        first, school = self.school.step, self.school.copy()
        move = ControlInput(np.clip(knobs, -1, 1) * np.ones(len(self.gauge.cameras)), throw)
        runs = list(play(school, move, self.gauge))
        steps = np.append(self.gauge.steps_between(first, school.step), school.step - 1)
        counts = self.gauge.count(runs, first, steps)
        total = self.counts + counts[:-1].sum(axis=0)
        left = max(until - school.step * STEP, 0)
        lately = self._shortfall(counts[-4:].sum(axis=0))
        owed = self._owed(total, school.step) + min(left, MOMENTUM) * lately
        ebb = LEEWAY * min(left, HORIZON) * self.targets * (1 - self.targets)
        debt = owed / (AIM * until + ebb)
        return Rollout(move, school, total, self._shortfall(counts.sum(axis=0)), debt)

    def _next(self, until: float) -> ControlInput:
        rng = random_stream(self.attempt, "dial", abs(self.school.step))
        best = self._try(self.bias + self.correction, self.attempt, until)
        tried = 1
        while best.excess > 1 and tried < _tries(best, until):
            turn = FARTHER * rng.random(len(self.targets)) * np.clip(best.debt / 2, -1, 1)
            trial = self._try(self._pooled(best.move.knobs) + turn, int(rng.integers(2**32)), until)
            best, tried = min(best, trial, key=lambda one: one.excess), tried + 1
        self.school, self.counts = best.school, best.counts
        owed = self._owed(self.counts, self.school.step)
        self.correction = DAMPING * best.shortfall + REPAYMENT * owed
        self.bias = np.clip(self.bias + LEARNING * self.correction, -1, 1)
        return best.move


def _tries(best: Rollout, until: float) -> int:
    time = best.school.step * STEP
    if time < -MOMENTUM:
        return 1
    return LAST_TRIES if time > until - FINISH and best.excess * AIM < WITHIN_REACH else TRIES
