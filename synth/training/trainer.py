"""Gradient descent on batches, with a state that can be saved and taken up again."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, Protocol

import torch

from tracking.detection.general.devices import best_device, has_bfloat16

# Assumptions.
_RATE = 6e-3
_DECAY = 0.03
_WARM_UP = 40  # steps
_COOLING = 0.7  # share of the steps over which the rate falls to nothing
_LONGEST_GRADIENT = 5.0


class BatchSeries(Protocol):
    """Batches that depend only on their number, so that a run can resume anywhere."""

    def starting_at(self, step: int) -> Iterator[Sequence[Any]]:
        """Each batch's arrays or tensors, from number `step` on."""


class Trainer:
    """A training run of `steps` steps: Muon (Jordan et al., 2024) on filters, AdamW on the rest.

    Attributes:
        step: How many are done.
        pace: Factor on the learning rate.
    """

    def __init__(
        self,
        network: torch.nn.Module,
        loss: Callable[[Any, list[torch.Tensor]], torch.Tensor],
        steps: int,
        pace: float = 1.0,
    ) -> None:
        self.device, self._loss = best_device(), loss
        self.network, self.steps, self.step, self.pace = network.to(self.device), steps, 0, pace
        filters = [p for p in network.parameters() if p.ndim == 2]
        others = [p for p in network.parameters() if p.ndim != 2]
        self._optimisers = (
            torch.optim.Muon(filters, weight_decay=_DECAY, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.0, foreach=True),
        )
        self._halved = has_bfloat16(self.device)

    def run(self, batches: BatchSeries) -> Iterator[float]:
        """Take the remaining steps, and yield the loss after each."""
        self.network.train()
        with closing(batches.starting_at(self.step)) as series:  # type: ignore[type-var]
            while self.step < self.steps:
                yield self._descend(next(series))

    def state(self) -> dict[str, Any]:
        """Tensors and plain values from which `restore` goes on exactly."""
        optimisers = [optimiser.state_dict() for optimiser in self._optimisers]
        return {"step": self.step, "network": self.network.state_dict(), "optimisers": optimisers}

    def restore(self, state: dict[str, Any]) -> None:
        self.step = int(state["step"])
        self.network.load_state_dict(state["network"])
        for optimiser, saved in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)

    def _descend(self, batch: Sequence[Any]) -> float:
        tensors = [torch.as_tensor(part).to(self.device) for part in batch]
        with torch.autocast(self.device.type, torch.bfloat16, enabled=self._halved):
            loss = self._loss(self.network, tensors)
        self.network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), _LONGEST_GRADIENT, foreach=True)
        left = (self.steps - self.step) / (_COOLING * self.steps)
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = (
                self.pace * _RATE * min(1.0, (self.step + 1) / _WARM_UP, left)
            )
            optimiser.step()
        self.step += 1
        return loss.item()
