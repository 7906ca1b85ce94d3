"""From labelled pictures to a model file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from synth.bodies.species import CATEGORIES
from synth.datasets.execution import check_execution
from synth.datasets.limits import MAX_SEQUENCES, check_count
from synth.training.augment import Augmenter
from synth.training.batches import Batches
from synth.training.examples import IGNORED
from synth.training.sources import open_source
from tracking.detection.learned.detector import MODEL_FILE, SHIPPED, model_file
from tracking.detection.learned.heatmaps import VERSION_KEY
from tracking.errors import ShoalError, require
from tracking.formats.onnx_header import read_onnx_header
from tracking.output import output_file, output_folder

MAX_STEPS = 10_000_000
_FINE_TUNING = 0.25  # factor on the learning rate; an assumption


def train(
    sources: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    steps: int = 1000,
    start: str | Path = "learned",
    seed: int = 0,
    sequences: int = 20,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Train the centre-point detector, and return the names of its classes 1, 2, ...

    Called again after an interruption, it goes on from its last checkpoint.

    Args:
        sources: Shoal datasets or sequences, scenes, COCO files and MOTChallenge folders. Each
            gives an equal share of every batch.
        out: An .onnx file, or else a folder to hold model.onnx.
        steps: Of gradient descent, on 16 crops each.
        start: "learned" for the shipped weights, a model to fine-tune, or "none".
        seed: Decides the scenes, the crops and the first weights.
        sequences, overrides, workers: How many sequences of each scene to render, with which
            values changed, in how many processes.
        overwrite: Whether to replace an earlier model, or an unfinished run with other settings.
    """
    names = [sources] if isinstance(sources, str | Path) else list(sources)
    _check_settings(len(names), steps, seed, sequences)
    check_execution(workers, None)
    for package in ("onnx", "torch"):
        require(package, "learn")
    from synth.training.checkpoint import checkpoint_folder, fit
    from synth.training.model_file import model_classes, start_network, write_model
    from synth.training.trainer import Trainer

    origin = {"learned": SHIPPED, "none": None}.get(str(start), model_file(Path(start)))
    classes = model_classes(origin) if origin else list(CATEGORIES)
    drawn = {"seed": seed, **(overrides or {})}
    readers = [
        open_source(name, classes, sequences=sequences, overrides=drawn, workers=workers)
        for name in names
    ]
    recipe = {"sources": [Path(name).name for name in names], "start": Path(start).name}
    recipe |= {"steps": steps, "sequences": sequences, **drawn}  # type: ignore[dict-item]
    with checkpoint_folder(Path(out).resolve(), recipe, overwrite=overwrite) as folder:
        _check_free(Path(out), overwrite)
        examples = [read() for read in readers]
        for name, source in zip(names, examples, strict=True):
            if not any((example.kinds != IGNORED).any() for example in source):
                raise ShoalError(f"{name} has no labelled animal to train on. Check its labels.")
        network = start_network(classes, origin, seed)
        fitting = Trainer(network, steps, _FINE_TUNING if origin else 1.0)
        fit(fitting, Batches(examples, Augmenter(seed)), folder)
        with _model_output(Path(out), overwrite) as path:
            write_model(network, path, recipe)
    return classes


def _check_settings(sources: int, steps: int, seed: int, sequences: int) -> None:
    if not sources:
        raise ShoalError("Give a dataset, a scene or labels to train on.")
    if not 0 <= seed < 2**63:
        raise ShoalError(f"--seed must be a whole number from 0, below 2^63, not {seed}.")
    check_count("--steps", steps, MAX_STEPS)
    check_count("--sequences", sequences, MAX_SEQUENCES)


class _TrialError(Exception):
    """Leaves an output's block before anything is written."""


def _check_free(out: Path, overwrite: bool) -> None:
    """Refuse now an output that would be refused after hours of training."""
    with suppress(_TrialError), _model_output(out, overwrite):
        raise _TrialError


@contextmanager
def _model_output(out: Path, overwrite: bool) -> Iterator[Path]:
    if out.suffix.lower() == ".onnx":
        with output_file(out, overwrite=overwrite, is_ours=_is_model) as path:
            yield path
    else:
        with output_folder(out, "model", overwrite=overwrite) as folder:
            yield folder / MODEL_FILE


def _is_model(path: Path) -> bool:
    try:
        return VERSION_KEY in read_onnx_header(path).metadata
    except ShoalError:
        return False
