"""Training that a later run can take up where it stopped."""

import pickle
import shutil
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import torch

from synth.datasets.resumable import Resumable, resumable_folder
from synth.training.examples import Example
from synth.training.trainer import BatchSeries, Trainer
from tracking.errors import ShoalError
from tracking.progress import progress

SAVE_SECONDS = 20.0
FEATURES = "features"
"""The folder of what a frozen backbone has computed."""
_FILE, _KIND = "checkpoint.pt", "unfinished training"


@contextmanager
def checkpoint_folder(
    model: Path, settings: dict[str, Any], *, overwrite: bool
) -> Iterator[Resumable]:
    """Lock `<model>.training`, which is removed if the block ends without error.

    An unfinished run with the same settings is kept. One with others needs `overwrite`.
    """
    path = model.with_name(f"{model.name}.training")
    entries = [_FILE, FEATURES]
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(resumable_folder(path, _KIND, settings, entries))
        except ShoalError:
            if not overwrite:
                raise
            anew = resumable_folder(path, _KIND, settings, entries, overwrite=True)
            folder = stack.enter_context(anew)
        yield folder
        (folder.path / _FILE).unlink(missing_ok=True)
        shutil.rmtree(folder.path / FEATURES, ignore_errors=True)
    with suppress(OSError):
        path.rmdir()


def fit(fitting: Trainer, batches: BatchSeries, digest: int, folder: Resumable) -> None:
    """Go on from the folder's checkpoint to the last step, saving now and then."""
    if folder.has(_FILE):
        _restore(fitting, folder.path / _FILE, digest)
    saved = time.monotonic()
    for _ in progress(fitting.run(batches), "Training", fitting.steps - fitting.step):
        if time.monotonic() - saved >= SAVE_SECONDS:
            with folder.file(_FILE) as path:
                torch.save(fitting.state() | {"data": digest}, path)
            saved = time.monotonic()


def _restore(fitting: Trainer, path: Path, digest: int) -> None:
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
        same = state["data"] == digest
        fitting.restore(state)
    except (pickle.UnpicklingError, EOFError, LookupError, OSError, RuntimeError, ValueError):
        same = False
    if not same:
        raise ShoalError(
            f"{path} is damaged, or the data have changed since it was saved. Delete it to start "
            "anew."
        )


def digest_of(sources: Sequence[Sequence[Example]]) -> int:
    """A checksum by which a checkpoint knows its data."""
    digest = 0
    for example in (example for source in sources for example in source):
        for part in (example.picture, example.kinds.tobytes(), example.outlines.tobytes()):
            digest = zlib.crc32(part, digest)
    return digest
