"""Poses at any instant, from a simulation that only steps forward."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from synth.behaviour.poses import STEP, Poses


@dataclass(frozen=True, eq=False)
class StepRange:
    """Consecutive steps, the first being number `first`."""

    first: int
    steps: tuple[Poses, ...]

    def at(self, time: float) -> Poses:
        """The poses at `time`, s. Outside the clip, its first or last."""
        place = min(max(round(time / STEP - self.first, 9), 0), len(self.steps) - 1)
        before, after, share = self.steps[int(place)], self.steps[math.ceil(place)], place % 1
        if before is after:
            return before
        # An animal that is just entering or leaving a recording has only one pose to show.
        weight = np.where(before.present == after.present, share, after.present)
        return Poses(
            before.spine + weight[:, None, None] * (after.spine - before.spine),
            before.up + weight[:, None] * (after.up - before.up),
            before.phase + weight * (after.phase - before.phase),
            after.present if share >= 0.5 else before.present,
        )


class Timeline:
    """Cuts clips from a stream of steps, and forgets what lies before the latest clip."""

    def __init__(self, steps: Iterator[Poses]) -> None:
        self._source = steps
        self._kept = deque([next(steps)])
        self._first = 0

    def clip(self, start: float, end: float) -> StepRange:
        """The steps that span `start` to `end`, s. `start` must not go back."""
        first, last = max(math.floor(start / STEP), 0), max(math.ceil(end / STEP), 0)
        while self._first + len(self._kept) <= last or self._first < first:
            if self._first < first and len(self._kept) > 1:
                self._kept.popleft()
                self._first += 1
            else:
                self._kept.append(next(self._source))
        return StepRange(self._first, tuple(self._kept))
