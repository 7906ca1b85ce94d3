"""Examples from one camera's labelled footage."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

from synth.training.examples import Example, LabelledPicture, MakeExamples, TrainingLabel
from tracking.formats.footage import Footage

T = TypeVar("T")
Labels = Mapping[int, Callable[[], list[TrainingLabel]]]
"""By frame, what gives its animals; frames that are not taken cost nothing."""

# Assumptions.
_MOST = 600  # frames taken from one recording, evenly spread
_CLIP = 30  # frames that are held at full size at once
_SAMPLES = 11  # frames from all over, for the empty scene
_SLOWEST = 8.0  # frames a second, below which the previous frame says nothing of motion


def in_clips(frames: Sequence[T]) -> list[Sequence[T]]:
    """Deal frames out into the fewest clips that fit in memory, each spanning them all."""
    count = -(-len(frames) // _CLIP)
    return [frames[first::count] for first in range(count)]


def footage_examples(
    footage: Footage, labels: Labels, fps: float | None, make: MakeExamples
) -> list[Example]:
    """The examples of the frames in `labels`."""
    numbers = sorted(labels)[:: -(-len(labels) // _MOST) or 1]
    spread = np.linspace(1, footage.count, _SAMPLES).round().astype(int).tolist()
    samples = [image for _, image in footage.pick(spread)]
    frames = _labelled(footage, labels, set(numbers), paired=fps is None or fps >= _SLOWEST)
    examples = []
    while clip := list(islice(frames, _CLIP)):
        examples += make(clip, samples)
    return examples


def _labelled(
    footage: Footage, labels: Labels, numbers: set[int], *, paired: bool
) -> Iterator[LabelledPicture]:
    earlier = {number - 1 for number in numbers} if paired else set()
    last = None
    for number, picture in footage.pick(numbers | earlier):
        animals = labels[number]() if number in labels else []
        if number in numbers:
            yield LabelledPicture(picture, animals, last)
        last = LabelledPicture(picture, animals) if number in earlier else None
