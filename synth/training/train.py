"""From labelled pictures to a model file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from synth.bodies.species import CATEGORIES
from synth.datasets.execution import check_execution
from synth.datasets.limits import MAX_SEQUENCES, check_count
from synth.datasets.resumable import Resumable
from synth.training.augment import Augmenter
from synth.training.batches import Batches
from synth.training.examples import IGNORED, Example, clip_examples, still_examples
from synth.training.sources import open_source
from tracking.detection.general.backbone_file import backbone_file
from tracking.detection.general.loading import GENERAL, HEAD_FILE, SHIPPED_HEAD, head_file
from tracking.detection.learned.detector import MODEL_FILE, SHIPPED, model_file
from tracking.detection.learned.heatmaps import VERSION_KEY
from tracking.errors import ShoalError, require
from tracking.formats.onnx_header import read_onnx_header
from tracking.output import output_file, output_folder

MAX_STEPS = 10_000_000
NEW_HEAD = "backbone"
"""The start of a general detector that has learned nothing yet."""
_SEQUENCES = {False: 20, True: 200}  # by whether the detector is the general one
NO_FISH = ("crab", "shrimp", "starfish", "jellyfish")
FINE_TUNING = 0.25
"""The factor on the learning rate; an assumption."""


def train(
    sources: str | Path | Iterable[str | Path],
    out: str | Path,
    *,
    steps: int = 1000,
    start: str | Path = "learned",
    seed: int = 0,
    sequences: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Train a detector, and return the names of its classes 1, 2, ...

    Called again after an interruption, it goes on from its last checkpoint.

    Args:
        sources: Shoal datasets or sequences, scenes, COCO files and MOTChallenge folders. Each
            gives an equal share of every batch.
        out: A folder, or a file: .onnx, or .safetensors for a general detector.
        steps: Of gradient descent, on 16 crops each.
        start: "general" or "learned" to fine-tune that detector, or the path of a model. "backbone"
            and "none" train the same two from random weights. A general detector has one class:
            all but crab, shrimp, starfish and jellyfish are fish to it.
        seed: Decides the scenes, the crops and the first weights.
        sequences, overrides, workers: How many sequences of each scene to render, with which
            values changed, in how many processes. By default 20 short clips, or for a general
            detector 200 single pictures.
        overwrite: Whether to replace an earlier model, or an unfinished run with other settings.
    """
    names = [sources] if isinstance(sources, str | Path) else list(sources)
    head = SHIPPED_HEAD if start == GENERAL else head_file(Path(start))
    general = head is not None or start == NEW_HEAD
    sequences = _SEQUENCES[general] if sequences is None else sequences
    _check_settings(len(names), steps, seed, sequences)
    check_execution(workers, None)
    _check_suffix(Path(out), general)
    require("torch", "learn")
    from synth.training.checkpoint import checkpoint_folder

    classes = list(CATEGORIES)
    learn = _general_detector(head, seed) if general else _centernet(start, classes, seed)
    drawn = {"seed": seed, **(overrides or {})}
    readers = [
        open_source(name, classes, sequences=sequences, overrides=drawn, workers=workers)
        for name in names
    ]
    recipe = {"sources": [Path(name).name for name in names], "start": Path(start).name}
    recipe |= {"steps": steps, "sequences": sequences, **drawn}  # type: ignore[dict-item]
    with checkpoint_folder(Path(out).resolve(), recipe, overwrite=overwrite) as folder:
        output = partial(_model_output, Path(out), general, overwrite)
        with suppress(_TrialError), output():  # refuse now what would be refused after hours
            raise _TrialError
        examples = [read(still_examples if general else clip_examples) for read in readers]
        for name, source in zip(names, examples, strict=True):
            if not any((example.kinds != IGNORED).any() for example in source):
                raise ShoalError(f"{name} has no labelled animal to train on. Check its labels.")
        write = learn(examples, classes, steps, folder)
        with output() as path:
            write(path, recipe)
    return ["fish"] if general else classes


_Write = Callable[[Path, Mapping[str, object]], None]
_Learn = Callable[[list[list[Example]], list[str], int, Resumable], _Write]


def _centernet(start: str | Path, known: list[str], seed: int) -> _Learn:
    """What trains the small network. The classes of the model to start from are put in `known`."""
    from synth.training.checkpoint import digest_of, fit
    from synth.training.loss import network_loss
    from synth.training.model_file import model_classes, start_network, write_model
    from synth.training.trainer import Trainer

    origin = {"learned": SHIPPED, "none": None}.get(str(start), model_file(Path(start)))
    known[:] = model_classes(origin) if origin else known

    def learn(
        sources: list[list[Example]], classes: list[str], steps: int, folder: Resumable
    ) -> _Write:
        network = start_network(classes, origin, seed)
        trainer = Trainer(network, network_loss, steps, FINE_TUNING if origin else 1.0)
        fit(trainer, Batches(sources, Augmenter(seed)), digest_of(sources), folder)
        return partial(write_model, network)

    return learn


def _general_detector(origin: Path | None, seed: int) -> _Learn:
    """What trains a head on the frozen backbone."""
    backbone = backbone_file()
    from synth.training.general.fitting import fit_head, new_head
    from tracking.detection.general.head_file import read_head, write_head

    head, pace = (read_head(origin), FINE_TUNING) if origin else (new_head(seed), 1.0)

    def learn(
        sources: list[list[Example]], classes: list[str], steps: int, folder: Resumable
    ) -> _Write:
        fish = [kind for kind, name in enumerate(classes, start=1) if name not in NO_FISH]
        fit_head(head, backbone, sources, fish, folder, steps=steps, seed=seed, pace=pace)
        return partial(write_head, head)

    return learn


def _check_suffix(out: Path, general: bool) -> None:
    right, wrong = (".safetensors", ".onnx") if general else (".onnx", ".safetensors")
    if out.suffix.lower() == wrong:
        raise ShoalError(f"{out}: this detector is saved as {right}. Name it so, or give a folder.")


def _check_settings(sources: int, steps: int, seed: int, sequences: int) -> None:
    if not sources:
        raise ShoalError("Give a dataset, a scene or labels to train on.")
    if not 0 <= seed < 2**63:
        raise ShoalError(f"--seed must be a whole number from 0, below 2^63, not {seed}.")
    check_count("--steps", steps, MAX_STEPS)
    check_count("--sequences", sequences, MAX_SEQUENCES)


class _TrialError(Exception):
    """Leaves an output's block before anything is written."""


@contextmanager
def _model_output(out: Path, general: bool, overwrite: bool) -> Iterator[Path]:
    if out.suffix.lower() in (".onnx", ".safetensors"):
        with output_file(out, overwrite=overwrite, is_ours=_is_model) as path:
            yield path
    else:
        with output_folder(out, "model", overwrite=overwrite) as folder:
            yield folder / (HEAD_FILE if general else MODEL_FILE)


def _is_model(path: Path) -> bool:
    try:
        if head_file(path):
            from tracking.detection.general.head_file import read_head

            return read_head(path) is not None
        return VERSION_KEY in read_onnx_header(path).metadata
    except ShoalError:
        return False
