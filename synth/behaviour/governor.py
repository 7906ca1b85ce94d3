"""Holding a school at an occlusion level, half a second at a time.

Feedback sets the knobs from the last spell's level and the occlusion still owed. Each spell is
then tried on a copy of the school; if it leaves too much owing, others are tried with the knobs
turned farther and the fish's dice thrown anew, and the best is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.behaviour.gauge import SEEN, Gauge, levels
from synth.behaviour.lures import set_lures, turned_rules
from synth.behaviour.poses import STEP, Poses
from synth.behaviour.school import TICK, School
from synth.behaviour.views import apparent_eye, camera_when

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
TRIES = 6
AIM = 0.004
"""Error of the final level that is not worth another try."""
LEEWAY = 0.14
"""Share of the occlusion of the next `HORIZON` that may be owed, so that it ebbs and flows."""
HORIZON = 6.0
"""Seconds."""
MOMENTUM = 0.6
"""Seconds for which the level at the end of a spell is expected to last."""


@dataclass(frozen=True, eq=False)
class Move:
    """What is done to the school in one spell: knobs (C,), and a number added to all dice."""

    knobs: np.ndarray
    throw: int


def play(school: School, move: Move, gauge: Gauge) -> Iterator[Poses]:
    """Advance the school by one spell, and yield the run of each tick."""
    centre = np.mean(gauge.scene.bounds, axis=0)
    cameras = [camera_when(gauge.scene, camera, school.step * STEP) for camera in gauge.cameras]
    eyes = np.array([apparent_eye(camera, centre) for camera in cameras])
    rules = turned_rules(school.rules, float(move.knobs.mean()))
    school.animals["dice"] += np.uint64(move.throw)
    for _ in range(SPELL):
        set_lures(school.animals, eyes, move.knobs)
        yield school.tick(rules)


class Governor:
    """Chooses moves. `targets` has one level for each camera, or one for their mean."""

    def __init__(self, school: School, gauge: Gauge, targets: np.ndarray, attempt: int) -> None:
        self.school, self.gauge, self.targets, self.attempt = school.copy(), gauge, targets, attempt
        self.counts = np.zeros((len(gauge.cameras), 2))
        self.bias = np.clip(SLOPE * (targets - NATURAL), -1, 1)
        self.correction = np.zeros(len(targets))
        self.duration = gauge.scene.frames / gauge.scene.fps

    @property
    def reached(self) -> np.ndarray:
        """The levels so far, like `targets`."""
        return self._pooled(levels(self.counts))

    def run(self, until: float) -> list[Move]:
        """The moves from here up to `until` seconds."""
        moves = []
        while self.school.step * STEP < until:
            moves.append(self._next())
        return moves

    def _pooled(self, per_camera: np.ndarray) -> np.ndarray:
        return per_camera if len(self.targets) > 1 else per_camera.mean(keepdims=True)

    def _shortfall(self, counts: np.ndarray) -> np.ndarray:
        """By how much the level of counts (C, 2) is too low; an empty view owes nothing."""
        return self._pooled((self.targets - levels(counts)) * (counts[:, SEEN] > 0))

    def _owed(self, counts: np.ndarray, step: int) -> np.ndarray:
        return self._shortfall(counts) * min(max(step * STEP, 0), self.duration)

    def _next(self) -> Move:
        first = self.school.step
        stop = first + SPELL * TICK
        steps = self.gauge.steps_between(first, stop)
        left = max(self.duration - stop * STEP, 0)
        allowed = AIM * self.duration + LEEWAY * min(left, HORIZON) * self.targets * (
            1 - self.targets
        )
        knobs = self.bias + self.correction
        best = None
        for number in range(TRIES if stop * STEP > -MOMENTUM else 1):
            turned = np.clip(knobs, -1, 1) * np.ones(len(self.gauge.cameras))
            move, trial = Move(turned, number + TRIES * self.attempt), self.school.copy()
            runs = list(play(trial, move, self.gauge))
            counts = self.gauge.count(runs, first, np.append(steps, stop - 1))
            total = self.counts + counts[:-1].sum(axis=0)
            owed = self._owed(total, stop) + min(left, MOMENTUM) * self._shortfall(
                counts[-4:].sum(axis=0)
            )
            excess = (np.abs(owed) / allowed).max()
            if best is None or excess < best[0]:
                best = excess, move, trial, total, counts.sum(axis=0)
            if excess <= 1:
                break
            knobs = np.clip(knobs, -1, 1) + 0.3 * np.sign(owed) * (np.abs(owed) > allowed)
        assert best is not None
        _, move, self.school, self.counts, spell = best
        owed = self._owed(self.counts, stop)
        self.correction = DAMPING * self._shortfall(spell) + REPAYMENT * owed
        self.bias = np.clip(self.bias + LEARNING * self.correction, -1, 1)
        return move
