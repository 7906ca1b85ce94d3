"""Whether a fine-tuned head is no worse than the general one, judged without labels."""

import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from synth.twin.training_data import RealFrames
from tracking.detection.general.backbone import Backbone
from tracking.detection.general.head import DetectionHead
from tracking.detection.general.model import GeneralModel
from tracking.detection_pipeline import LOWEST_KEPT
from tracking.metrics.detection import average_precision
from tracking.progress import progress

# Assumptions.
_AGREEMENT, _FALSE_FISH = 0.005, 0.3  # by how much each may be worse, as noise
_COUNTED = 0.25  # confidence from which a box on the empty view counts


class RememberingBackbone(Backbone):
    """Keeps the tokens of the pictures since `forget`, so that further heads cost little."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._known: dict[tuple, torch.Tensor] = {}

    def __call__(self, images: np.ndarray) -> torch.Tensor:
        key = images.shape, zlib.crc32(np.ascontiguousarray(images).data)
        if key not in self._known:
            self._known[key] = super().__call__(images)
        return self._known[key]

    def forget(self) -> None:
        self._known.clear()


def check_heads(
    heads: Mapping[str, DetectionHead], backbone: Path, real: RealFrames
) -> list[dict[str, str | float]]:
    """Each `model`'s `agreement` with the confirmed boxes, and its `false_fish` on the empty views.

    The agreement is AP50 on the held-out frames, or NaN if they have too few fish.
    """
    network = RememberingBackbone(backbone)
    models = {name: GeneralModel(head, network) for name, head in heads.items()}
    judged = real.can_judge
    held_out = real.held_out if judged else []
    pictures = [*real.empty, *(each.picture.picture for each in held_out)]
    found: dict[str, list[pd.DataFrame]] = {name: [] for name in heads}
    for number, picture in enumerate(progress(pictures, "Checking the model", len(pictures))):
        network.forget()
        for name, model in models.items():
            found[name].append(model.find(picture, LOWEST_KEPT).assign(frame=number))
    first = len(real.empty)
    truth = [each.boxes.assign(frame=n) for n, each in enumerate(held_out, start=first)]
    scores: list[dict[str, str | float]] = []
    for name, tables in found.items():
        false = np.concatenate([each["confidence"] for each in tables[:first]])
        agreement = np.nan
        if judged:
            agreement = average_precision(_joined(truth), _joined(tables[first:]))[0]
        scores.append(
            {"model": name, "agreement": agreement, "false_fish": false[false >= _COUNTED].sum()}
        )
    return scores


def best_head(scores: list[dict]) -> str:
    """Of the later models that are no worse than the first, the one that agrees best; else that."""
    first, *others = scores
    passed = [
        each
        for each in others
        if each["agreement"] >= first["agreement"] - _AGREEMENT
        and each["false_fish"] <= first["false_fish"] + _FALSE_FISH
    ]
    return str(max(passed, key=lambda each: each["agreement"], default=first)["model"])


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
