"""Batches of crops. Each depends only on the seed and its number, so a run can resume anywhere."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from synth.streams import random_stream
from synth.training.augment import Augmenter
from synth.training.crops import cut_crops, interest
from synth.training.examples import Example
from synth.training.targets import crop_targets
from tracking.detection.learned.heatmaps import network_input

CROPS = 16
"""In a batch."""
_SHARED = 4  # batches that are cut from the same pictures

Batch = tuple[np.ndarray, ...]
"""The network's input (CROPS, INPUTS, SIDE, SIDE), and the `Targets` stacked likewise."""


@dataclass(frozen=True, eq=False)
class Batches:
    """An endless series of batches, to which every source gives an equal share."""

    sources: Sequence[Sequence[Example]]
    augment: Augmenter

    def starting_at(self, step: int) -> Iterator[Batch]:
        """The batches from number `step` on, made ahead of need on another thread."""
        number, skipped = divmod(step, _SHARED)
        with ThreadPoolExecutor(1) as pool:
            coming = pool.submit(self._group, number)
            while True:
                number += 1
                ready, coming = coming, pool.submit(self._group, number)
                yield from ready.result()[skipped:]
                skipped = 0

    @cached_property
    def _shares(self) -> list[np.ndarray]:
        """Each source's running total of its examples' chances, which grow with their animals."""
        totals = (np.cumsum([np.sqrt(1 + interest(e).sum()) for e in s]) for s in self.sources)
        return [total / total[-1] for total in totals]

    def _group(self, number: int) -> list[Batch]:
        rng = random_stream(self.augment.seed, "batches", number)
        rows = []
        for place in range(number * CROPS, (number + 1) * CROPS):
            source = place % len(self.sources)
            chosen = int(np.searchsorted(self._shares[source], rng.random()))
            crops = cut_crops(self.sources[source][chosen], _SHARED, rng)
            rows.append([self.augment(crop, rng) for crop in crops])
        return [
            (
                np.stack([network_input(c.picture, c.background, c.previous) for c in crops]),
                *map(np.stack, zip(*map(crop_targets, crops), strict=True)),
            )
            for crops in zip(*rows, strict=True)
        ]
