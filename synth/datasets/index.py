"""A dataset's list of its sequences, `dataset.json`, which is written last."""

from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from synth.datasets.splits import Split
from synth.datasets.stored import read_record
from synth.scene.base import Name
from tracking.errors import ShoalError
from tracking.output import MANIFEST

INDEX, CARD, SEQUENCES = "dataset.json", "card.html", "sequences"


class Entry(BaseModel):
    """One sequence, in the folder `sequences/<name>`, and how many draws it rejected."""

    name: Name
    split: Split
    seed: int
    redraws: int = 0
    motcom: float | None = None


class Index(BaseModel):
    """What `dataset.json` holds."""

    shoal_version: str
    command: str
    redraws: int = 0
    warnings: list[str] = []
    sequences: list[Entry]


@dataclass(frozen=True)
class Member:
    """A sequence's folder, and its entry if it is part of a dataset."""

    folder: Path
    entry: Entry | None = None


def sequence_name(index: int) -> str:
    """The name of the sequence at `index`, from 0."""
    return f"{index + 1:06d}"


def is_dataset(folder: Path) -> bool:
    """Whether `folder` is a dataset, finished or not."""
    started = (folder / MANIFEST).is_file() and (folder / SEQUENCES).is_dir()
    return (folder / INDEX).is_file() or (started and not (folder / "sequence.json").exists())


def read_index(dataset: Path) -> Index:
    """The index of a finished dataset."""
    if not (dataset / INDEX).is_file():
        raise ShoalError(
            f"{dataset / INDEX} is missing, so the dataset is unfinished. Run the same "
            "`shoal dataset` command again to finish it."
        )
    return read_record(dataset / INDEX, Index)


def find_members(folder: Path) -> list[Member]:
    """The sequences of a finished dataset, or the one sequence that `folder` is."""
    if is_dataset(folder):
        return [Member(folder / SEQUENCES / e.name, e) for e in read_index(folder).sequences]
    if (folder / "sequence.json").exists() or (folder / "truth").is_dir():
        return [Member(folder)]
    if not folder.exists():
        raise ShoalError(f"{folder} does not exist. Check the path.")
    raise ShoalError(
        f"{folder} has no sequence.json or dataset.json. Give a folder that `shoal generate` or "
        "`shoal dataset` wrote."
    )
