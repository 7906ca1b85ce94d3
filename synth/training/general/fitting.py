"""Training the general detector's head: features first, then gradient descent, both resumable."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch

from synth.datasets.resumable import Resumable
from synth.training.checkpoint import FEATURES, digest_of, fit
from synth.training.examples import Example
from synth.training.general.features import BATCH, FeatureBatches, crop_records
from synth.training.general.loss import head_loss
from synth.training.trainer import Trainer
from tracking.detection.general.backbone import Backbone
from tracking.detection.general.head import DetectionHead
from tracking.progress import progress

EPOCHS = 12
"""How often each crop is used; an assumption."""
_CHUNK = 100  # crops in a file


def fit_head(
    head: DetectionHead,
    backbone: Path,
    sources: Sequence[Sequence[Example]],
    fish: Sequence[int],
    folder: Resumable,
    *,
    steps: int,
    seed: int,
    pace: float,
) -> None:
    """Train `head` in place. The classes in `fish` are found, and all others are background."""
    crops, digest = max(BATCH, steps * BATCH // EPOCHS), digest_of(sources)
    parts = [range(first, min(first + _CHUNK, crops)) for first in range(0, crops, _CHUNK)]

    def chunks() -> Iterator[np.ndarray]:
        network = Backbone(backbone)
        (folder.path / FEATURES).mkdir(exist_ok=True)
        for numbers in progress(parts, "Computing features", len(parts)):
            path = folder.path / FEATURES / f"{digest:08x}-{numbers.start}.npy"
            if not path.exists():
                records = crop_records(network, sources, fish, numbers, seed)
                np.save(unfinished := folder.scratch / path.name, records)
                unfinished.replace(path)
            yield np.load(path, mmap_mode="r")

    fit(Trainer(head, head_loss, steps, pace), FeatureBatches(list(chunks()), seed), digest, folder)


def new_head(seed: int) -> DetectionHead:
    """A head with random weights."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        return DetectionHead()
