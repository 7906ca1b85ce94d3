"""How wrong the network's maps are."""

from collections.abc import Sequence

import torch
from torch.nn import functional

from tracking.detection.learned.heatmaps import CLASSES, OFFSETS

# Assumptions.
_PEAKS, _OFFSETS, _CLASSES = 1.0, 1.0, 0.4
_FEWEST_ANIMALS = 8.0  # that a batch is taken to hold, so that an empty one gives no jolt


def network_loss(network: torch.nn.Module, batch: Sequence[torch.Tensor]) -> torch.Tensor:
    """The `detection_loss` of a network on a `Batch`."""
    maps = network(batch[0].contiguous(memory_format=torch.channels_last))
    return detection_loss(maps, batch[1:])


def detection_loss(maps: torch.Tensor, targets: Sequence[torch.Tensor]) -> torch.Tensor:
    """The loss for each animal, given a batch of `Targets` as tensors.

    It sums the quality focal loss of the peaks (Li et al., 2020), the absolute errors of the
    offsets against the animal's size, and the cross-entropy of the class.
    """
    peaks, peak_weights, offsets, offset_weights, kinds, kind_weights = targets
    logits = maps[:, : OFFSETS.start].float()
    entropy = functional.binary_cross_entropy_with_logits(logits, peaks, reduction="none")
    focal = entropy * (logits.sigmoid() - peaks).square() * peak_weights

    owned = kind_weights.nonzero(as_tuple=True)

    def at_owned(stack: torch.Tensor) -> torch.Tensor:
        return stack.permute(0, 2, 3, 1)[owned]

    cells, weights = at_owned(maps).float(), kind_weights[owned]
    errors = (cells[:, OFFSETS] - at_owned(offsets)).abs() * at_owned(offset_weights)
    mistaken = functional.cross_entropy(cells[:, CLASSES], kinds[owned], reduction="none") * weights
    total = _PEAKS * focal.sum() + _OFFSETS * errors.sum() + _CLASSES * mistaken.sum()
    return total / weights.sum().clamp(min=_FEWEST_ANIMALS)
