"""Telling what a source of training data is, before any time is spent on it."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from synth.datasets.index import is_dataset
from synth.datasets.plan import Plan
from synth.scene.loading import load_recipe
from synth.training.examples import Example, clip_examples
from synth.training.labelled import coco_examples, mot_examples, mot_folders, yolo_examples
from synth.training.rendered import dataset_examples, scene_examples
from tracking.errors import ShoalError
from tracking.formats.coco import find_coco
from tracking.formats.yolo_labels import YAML_SUFFIXES, is_yolo_dataset
from tracking.progress import progress


def open_source(
    source: str | Path,
    classes: list[str],
    *,
    sequences: int,
    overrides: Mapping[str, Any],
    workers: int | None,
) -> Callable[..., list[Example]]:
    """What reads or renders a source's examples, and adds any new names to `classes`.

    It takes a `MakeExamples`. `sequences`, `overrides` and `workers` apply to a scene.
    """
    path = Path(source)
    if path.is_dir():
        return _open_folder(path, classes)
    if path.suffix.lower() == ".json" and path.name != "sequence.json":
        return partial(coco_examples, path, classes)
    if path.suffix.lower() in YAML_SUFFIXES:
        return partial(yolo_examples, path, classes)
    if not path.exists() and len(path.parts) > 1:
        raise ShoalError(f"{path} does not exist. Check the path.")
    if path.suffix.lower() not in ("", ".toml", ".json"):
        raise _unknown(path)
    plan = Plan(load_recipe(source, overrides))
    plan.scene(0)  # a mistake shows here, and not in a worker
    return partial(scene_examples, plan, sequences, workers)


def _open_folder(folder: Path, classes: list[str]) -> Callable[..., list[Example]]:
    if is_dataset(folder) or (folder / "sequence.json").exists():
        return partial(dataset_examples, folder)
    if folders := mot_folders(folder):
        shown = progress(folders, f"Reading {folder.name}", len(folders))
        return lambda make=clip_examples: [e for each in shown for e in mot_examples(each, make)]
    labels = find_coco(folder)
    if (not labels or labels.name == "notes.json") and is_yolo_dataset(folder):  # Label Studio's
        return partial(yolo_examples, folder, classes)
    if labels:
        return partial(coco_examples, labels, classes)
    raise _unknown(folder)


def _unknown(path: Path) -> ShoalError:
    return ShoalError(
        f"{path} holds no labels to train on. Give a Shoal dataset or sequence, a scene, a COCO "
        "file, a YOLO dataset, or a MOTChallenge folder."
    )
