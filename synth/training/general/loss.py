"""The general detector's loss: quality focal loss (Li et al., 2020) and generalised IoU."""

import torch
from torch.nn import functional

from tracking.detection.general.head import DetectionHead

# Assumptions.
_BOXES, _HEADS, _FOREGROUND = 2.0, 0.3, 3.0
_FULL_WEIGHT, _EVENING = 8.0, 0.75  # cells; those of a larger fish weigh less, by this power
_LEAST_WEIGHT = 100.0  # that a batch is taken to hold, so that an empty one gives no jolt


def head_loss(network: DetectionHead, batch: list[torch.Tensor]) -> torch.Tensor:
    """The loss of a batch: tokens, pixels, and the fields of `TARGET` as (N, cells, ...)."""
    tokens, pixels, boxes, heads, areas, cover, weights = batch
    predicted = network(tokens, pixels)
    own = areas > 0
    shares = ((_FULL_WEIGHT / areas[own]) ** _EVENING).clamp(max=2.0)
    overlap, generalised = _overlaps(predicted.boxes[own], boxes[own])
    quality = torch.zeros_like(areas).masked_scatter(own, overlap.detach())
    weights = weights.masked_scatter(own, shares)
    entropy = functional.binary_cross_entropy_with_logits
    focal = (predicted.logits.sigmoid() - quality).square()
    scores = entropy(predicted.logits, quality, reduction="none") * focal * weights
    known = heads[own].isfinite()
    head_errors = ((predicted.heads[own] - heads[own].nan_to_num()).abs() * known).sum(dim=1)
    regression = (_BOXES * (1 - generalised) + _HEADS * head_errors) * shares
    foreground = entropy(predicted.foreground, cover, (weights > 0).float())
    total = (scores.sum() + regression.sum()) / shares.sum().clamp(min=_LEAST_WEIGHT)
    return total + _FOREGROUND * foreground


def _overlaps(first: torch.Tensor, second: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The IoU and generalised IoU (Rezatofighi et al., 2019) of (N, 4) boxes, pair by pair."""

    def area(low: torch.Tensor, high: torch.Tensor) -> torch.Tensor:
        return (high - low).clamp(min=0).prod(dim=1)

    (low, high), (other_low, other_high) = first.split(2, dim=1), second.split(2, dim=1)
    shared = area(low.maximum(other_low), high.minimum(other_high))
    union = area(low, high) + area(other_low, other_high) - shared
    hull = area(low.minimum(other_low), high.maximum(other_high))
    return shared / union, shared / union - (hull - union) / hull
