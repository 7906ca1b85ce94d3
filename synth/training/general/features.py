"""Crops with their backbone features and targets, kept on disk, and the batches drawn from them.

The backbone takes ten times as long as a step of the head, so each crop is used several times.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import cv2
import numpy as np
import torch

from synth.streams import random_stream
from synth.training.examples import IGNORED, Example
from synth.training.general.augment import TOKENS, random_crop
from synth.training.general.targets import CELLS, TARGET, cell_targets
from tracking.detection.general.backbone import CHANNELS, Backbone
from tracking.detection.general.head import DETAIL

BATCH = 16
RECORD = np.dtype(
    [
        ("tokens", "i1", (*TOKENS, CHANNELS)),
        ("pixels", "u1", (TOKENS[0] * DETAIL, TOKENS[1] * DETAIL, 3)),
        ("targets", TARGET, CELLS),
    ]
)
_QUANTUM = 1 / 20  # of a token's values, which nearly all lie within ±6


def crop_records(
    backbone: Backbone,
    sources: Sequence[Sequence[Example]],
    fish: Sequence[int],
    numbers: range,
    seed: int,
) -> np.ndarray:
    """The `RECORD`s of these numbers. Sources take turns, and each goes round its examples.

    Args:
        fish: The classes that count as fish.
    """
    records = np.zeros(len(numbers), RECORD)
    for record, number in zip(records, numbers, strict=True):
        turn, source = divmod(number, len(sources))
        lap, place = divmod(turn, len(sources[source]))
        order = random_stream(seed, "order", lap).permutation(len(sources[source]))
        example = sources[source][order[place]]
        asked = np.isin(example.kinds, fish)
        crop = random_crop(example, random_stream(seed, "crop", number))
        tokens = backbone(crop.image[None])[0].float() / _QUANTUM
        record["tokens"] = tokens.round().clamp(-127, 127).to(torch.int8).cpu().numpy()
        size = record["pixels"].shape[1::-1]
        record["pixels"] = cv2.resize(crop.image, size, interpolation=cv2.INTER_AREA)
        record["targets"] = cell_targets(crop, asked, example.kinds == IGNORED)
    return records


@dataclass(frozen=True, eq=False)
class FeatureBatches:
    """An endless series of batches, which goes through all records in a new order each epoch."""

    chunks: Sequence[np.ndarray]
    seed: int

    def starting_at(self, step: int) -> Iterator[list[torch.Tensor]]:
        """The arguments of `head_loss`, from batch number `step` on."""
        records = [record for chunk in self.chunks for record in chunk]
        first, skipped = divmod(step, len(records) // BATCH)
        for epoch in count(first):
            order = random_stream(self.seed, "epoch", epoch).permutation(len(records))
            for batch in order[: len(order) // BATCH * BATCH].reshape(-1, BATCH)[skipped:]:
                tokens, pixels, targets = (
                    np.stack([records[index][name] for index in batch])
                    for name in ("tokens", "pixels", "targets")
                )
                fields = (targets.reshape(BATCH, -1)[name] for name in TARGET.names or ())
                yield [
                    torch.from_numpy(tokens).bfloat16() * _QUANTUM,
                    torch.from_numpy(pixels),
                    *(torch.from_numpy(field.astype(np.float32)) for field in fields),
                ]
            skipped = 0
