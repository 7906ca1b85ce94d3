"""Feeding writers of whole tables a batch of frames at a time, so that memory stays flat."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_FRAMES = 500


def batches(frames: Iterable[T]) -> Iterator[list[T]]:
    frames = iter(frames)
    while batch := list(islice(frames, _FRAMES)):
        yield batch


def append(path: Path, write: Callable[..., None], *tables: object) -> None:
    """Add to `path` what `write(path, *tables)` would write, which must have no header."""
    piece = path.with_name(f".{path.name}")
    write(piece, *tables)
    with path.open("ab") as file:
        file.write(piece.read_bytes())
    piece.unlink()
