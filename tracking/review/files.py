"""The files of a result that a review rewrites, always from copies of the original ones."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from tracking.errors import ShoalError
from tracking.identities.stored import CROP_IDS_FILE, STRETCHES_FILE, tracks_file
from tracking.output import output_file, output_folder

ORIGINAL = "review/original"
_PER_FISH_FOLDERS = ("keypoints", "midlines", "posture")
_LINES_AT_ONCE = 100_000

Renumbering = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From rows' frames and ids to their new ids."""


def tables_of(result: Path, camera: str | None) -> list[str]:
    """The tables that have a camera's frames and ids, or those of the 3D tracks."""
    names = [tracks_file(camera), *(f"{f}/{camera or '3d'}.csv" for f in _PER_FISH_FOLDERS)]
    return [name for name in names if (result / name).is_file()]


def keep_originals(result: Path, tables: list[str]) -> None:
    """Copy what may be rewritten, unless that has been done."""
    if (result / ORIGINAL).exists():
        return
    with output_folder(result / ORIGINAL, "copy of tracks") as folder:
        for name in (*tables, "run.json", STRETCHES_FILE, CROP_IDS_FILE):
            if (result / name).is_file():
                (folder / name).parent.mkdir(exist_ok=True)
                shutil.copyfile(result / name, folder / name)


def replacing(path: Path) -> AbstractContextManager[Path]:
    """A hidden file to write, which then takes the place of `path`."""
    return output_file(path, overwrite=True, is_ours=lambda _: True)


def renumber(result: Path, name: str, renumbering: Renumbering) -> None:
    """Write a table that starts `frame,id` with other ids. Every other cell keeps its text."""
    source = result / ORIGINAL / name
    with (
        replacing(result / name) as staged,
        source.open("rb") as lines,
        staged.open("wb") as out,
    ):
        out.write(next(lines, b""))
        for _, rows in groupby(_renumbered(lines, renumbering), key=lambda row: row[0]):
            out.writelines(b"%d,%d,%s" % row for row in sorted(rows))


def check_layout(path: Path) -> None:
    """Refuse a table that `renumber` could not rewrite."""
    with path.open("rb") as lines:
        first = lines.readline(100).removeprefix(b"\xef\xbb\xbf")
    if not first.startswith(b"frame,id,"):
        raise ShoalError(f"{path} does not start with frame,id as Shoal wrote it. Track again.")


def _renumbered(
    lines: Iterator[bytes], renumbering: Renumbering
) -> Iterator[tuple[int, int, bytes]]:
    while some := list(islice(lines, _LINES_AT_ONCE)):
        cells = [(line.rstrip(b"\n") + b"\n").split(b",", 2) for line in some if line.strip()]
        keys = np.array([(float(row[0]), float(row[1])) for row in cells], np.int64).reshape(-1, 2)
        ids = renumbering(keys[:, 0], keys[:, 1])
        yield from zip(keys[:, 0].tolist(), ids.tolist(), (row[2] for row in cells), strict=True)
