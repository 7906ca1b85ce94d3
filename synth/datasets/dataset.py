"""Making many randomised sequences, on one machine or a cluster, in runs that can be resumed."""

import json
import shlex
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from synth.datasets import splits
from synth.datasets.card import write_card
from synth.datasets.estimate import describe_size, estimate
from synth.datasets.execution import check_execution, run_jobs
from synth.datasets.generate import write_frames
from synth.datasets.index import CARD, INDEX, SEQUENCES, Entry, Index, sequence_name
from synth.datasets.layout import Layout, check_outputs
from synth.datasets.plan import Plan
from synth.datasets.resumable import Resumable, resumable_folder
from synth.datasets.stored import Description, read_record
from synth.render.stream import render_individuals
from synth.scene.loading import load_recipe
from tracking.errors import warn
from tracking.formats.jsonfile import plain, write_json
from tracking.kernels import available_cores
from tracking.metrics.complexity import BUILT_IN, complexity
from tracking.progress import progress
from tracking.version import __version__

_SAMPLE = 16  # scenes over which an estimate is averaged
_NAMED = 5  # sequences that a warning lists
_OPTIONS = {"seed": "--seed", "frames": "--frames", "fish.count": "--fish"}


def make_dataset(
    scene: str | Path,
    out: str | Path,
    sequences: int,
    *,
    overrides: Mapping[str, Any] | None = None,
    stride: int = 1,
    images: str = "mp4",
    maps: Iterable[str] = (),
    split: Sequence[float] = (80, 10, 10),
    balance: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    say: Callable[[str], None] | None = None,
) -> None:
    """Write a dataset, or finish the one that the same call began. Its bytes are always the same.

    Args:
        scene: A preset's name or a scene file. Its ranges and choices are drawn per sequence,
            and drawn again where they make no scene; `dataset.json` says how often.
        sequences: How many.
        overrides: As for `load_scene`; "seed" is the dataset's.
        stride: Keep every stride-th frame. A sequence still has the scene's number of frames.
        images, maps: As for `generate`.
        split: Proportions of the sequences for training, validation and testing.
        balance: Whether to spread easy and hard sequences evenly over the splits, by MOTCOM.
        workers: Single-threaded processes; one for each core if None.
        scheduler: A Dask scheduler's address or file. Its workers must see `out`.
        overwrite: Whether to discard an earlier dataset in `out`, finished or not.
        say: Is told the estimate of time and disk, before the work starts.
    """
    kinds, shares = tuple(sorted(set(maps))), splits.split_shares(split)
    check_outputs(images, kinds)
    check_execution(workers, scheduler)
    plan = Plan(load_recipe(scene, overrides), stride)
    options = {"sequences": sequences, "images": images, "maps": kinds, "stride": stride}
    options |= {"split": shares, "balance": balance}
    settings, entries = options | plan.identity(sequences), (INDEX, CARD, SEQUENCES)
    with resumable_folder(out, "dataset", settings, entries, overwrite=overwrite) as folder:
        missing = [index for index in range(sequences) if not folder.has(_part(index))]
        if scheduler is None:
            workers = min(workers or available_cores(), len(missing) or sequences)
        if say and len(missing) < sequences:
            say(f"{sequences - len(missing):,} of {sequences:,} sequences are already done.")
        if missing:
            (folder.path / INDEX).unlink(missing_ok=True)
            if say:
                say(_estimate(plan, missing, folder, images, kinds, None if scheduler else workers))
            elif (
                workers != 1 and missing[0] == 0
            ):  # a hopeless recipe fails here, and not in each worker
                plan.start(0, partial(render_individuals, images=False, maps=(), threads=1))
            work = partial(_make_sequence, plan, images=images, maps=kinds)
            jobs = ((_part(index), index) for index in missing)
            parts = folder.fill(work, jobs, workers=workers, scheduler=scheduler)
            for _ in progress(parts, "Sequences", len(missing)):
                pass
        if not (folder.has(INDEX) and folder.has(CARD)):
            scores = _motcom(folder.path, sequences, workers, scheduler) if balance else None
            command = _command(scene, overrides or {}, options)
            _finish(folder, _index(folder.path, sequences, shares, scores, command))
        for caution in read_record(folder.path / INDEX, Index).warnings:
            warn(caution)


def _part(index: int) -> str:
    return f"{SEQUENCES}/{sequence_name(index)}"


def _make_sequence(
    plan: Plan, index: int, folder: Path, *, images: str, maps: tuple[str, ...]
) -> None:
    render = partial(render_individuals, images=images != "none", maps=maps, threads=1)
    started = plan.start(index, render)
    write_frames(
        started.scene,
        started.individuals,
        started.frames,
        folder,
        images=images,
        maps=maps,
        overlap=False,
        rejected=started.rejected,
    )


def _estimate(
    plan: Plan,
    missing: list[int],
    folder: Resumable,
    images: str,
    maps: tuple[str, ...],
    workers: int | None,
) -> str:
    first = plan.start(missing[0], partial(render_individuals, images=False, maps=(), threads=1))
    sample = [first.scene, *map(plan.scene, missing[1:_SAMPLE])]
    cost = estimate(sample, folder.scratch, images=images, maps=maps)
    free = shutil.disk_usage(folder.path).free
    if cost.size * len(missing) > free:
        warn(f"{folder.path} has only {describe_size(free)} free, which may not be enough.")
    return cost.describe(len(missing), workers, free)


def _motcom(dataset: Path, count: int, workers: int | None, scheduler: str | None) -> list[float]:
    folders = [dataset / _part(index) for index in range(count)]
    results = run_jobs(_score, folders, workers=workers, scheduler=scheduler)
    scores = dict(progress(results, "MOTCOM", count))
    return [scores[folder] for folder in folders]


def _score(folder: Path) -> tuple[Path, float]:
    scores = complexity(folder, model=BUILT_IN)  # so that splits do not depend on what is installed
    return folder, round(float(np.nan_to_num(scores["MOTCOM"])), 6)


def _index(
    dataset: Path, count: int, shares: Sequence[float], scores: list[float] | None, command: str
) -> Index:
    names = splits.balanced(scores, shares) if scores else splits.in_order(count, shares)
    entries, empty, example = [], [], None
    for index, split in enumerate(names):
        about = read_record(Layout(dataset / _part(index)).description, Description)
        name, rejected = sequence_name(index), about.draw.rejected
        score = scores[index] if scores else None
        entries.append(
            Entry(name=name, split=split, seed=about.seed, redraws=len(rejected), motcom=score)
        )
        if about.cameras_without_animals:
            empty.append(f"{name} ({', '.join(about.cameras_without_animals)})")
        example = example or next(iter(rejected), None)
    redraws, cautions = sum(entry.redraws for entry in entries), []
    if example:
        cautions.append(
            f"{redraws:,} of {redraws + count:,} drawn scenes could not be made and were drawn "
            f"again, so the dataset lacks such scenes. The first, with seed {example.seed}: "
            f"{example.cause}"
        )
    if empty:
        cautions.append(
            f"In {len(empty):,} of {count:,} sequences a camera sees no animal: "
            f"{', '.join(empty[:_NAMED])}{' and more' * (len(empty) > _NAMED)}."
        )
    return Index(
        shoal_version=__version__,
        command=command,
        redraws=redraws,
        warnings=cautions,
        sequences=entries,
    )


def _finish(folder: Resumable, index: Index) -> None:
    with folder.file(CARD) as path:
        write_card(folder.path, index, path)
    with folder.file(INDEX) as path:
        write_json(path, index.model_dump(exclude_none=True))


def _command(scene: str | Path, overrides: Mapping[str, Any], options: dict[str, Any]) -> str:
    """The command that makes the dataset again, less what does not decide its bytes."""
    words = ["shoal", "dataset", str(scene), "--out", "again"]
    for name, value in options.items():
        if isinstance(value, bool):
            words += [f"--{name}"] * value
        elif value:
            words += [f"--{name}", ",".join(map(str, value)) if isinstance(value, tuple) else value]
    values = plain(dict(overrides))
    named = [
        (flag, values.pop(key)) for key, flag in _OPTIONS.items() if type(values.get(key)) is int
    ]
    for pair in (
        *named,
        *(("--set", f"{key}={json.dumps(value)}") for key, value in values.items()),
    ):
        words += pair
    return shlex.join(map(str, words))
