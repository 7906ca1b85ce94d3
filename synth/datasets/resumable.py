"""An output folder that is filled part by part, and that a later run can finish.

Workers write into the run's own scratch folder. Only the process that holds the lock moves
their work into place, by renaming. So a part is whole if it is there at all, and a worker that
outlives its run can spoil nothing.
"""

import json
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from synth.datasets.execution import run_jobs
from tracking.errors import ShoalError
from tracking.formats.jsonfile import plain, read_json, write_json
from tracking.output import MANIFEST, check_replaceable
from tracking.version import __version__

Job = TypeVar("Job")

_LOCK, _SCRATCH = ".lock", ".partial"


@dataclass(frozen=True)
class Resumable:
    """A locked folder. Parts are named by their paths in it, such as "sequences/000001"."""

    path: Path
    scratch: Path

    def has(self, part: str) -> bool:
        """Whether this run or an earlier one finished `part`."""
        return (self.path / part).exists()

    def fill(
        self,
        work: Callable[[Job, Path], object],
        jobs: Iterable[tuple[str, Job]],
        *,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Iterator[str]:
        """Make each missing part with `work(job, empty_folder)`, and yield its name when done.

        `jobs` gives (part, job) and is read lazily. The rest is as in `run_jobs`.
        """
        missing = ((part, job) for part, job in jobs if not self.has(part))
        make = partial(_make_part, work, self.scratch)
        with closing(run_jobs(make, missing, workers=workers, scheduler=scheduler)) as results:
            for part, made in results:
                (self.path / part).parent.mkdir(parents=True, exist_ok=True)
                made.rename(self.path / part)
                yield part

    @contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """Yield a path to write, which then becomes, or replaces, the file `name`."""
        yield self.scratch / name
        (self.scratch / name).replace(self.path / name)


@contextmanager
def resumable_folder(
    path: str | Path,
    kind: str,
    settings: dict[str, Any],
    entries: Iterable[str],
    *,
    overwrite: bool = False,
) -> Iterator[Resumable]:
    """Lock `path` for one run, which starts it or goes on from an earlier run of this `kind`.

    Args:
        settings: All that decides the output, as JSON can hold it. An earlier run must have had
            the same, or the first that differs is named.
        entries: The names at the top of the folder that a run may write.
        overwrite: Whether to discard an earlier run and start afresh.
    """
    target = Path(path).resolve()
    made = [folder for folder in (target, *target.parents) if not folder.exists()]
    manifest = {
        "kind": kind,
        "entries": sorted({*entries, _LOCK, _SCRATCH}),
        "settings": plain({"shoal_version": __version__, **settings}),
    }
    _earlier_run(Path(path), kind)  # not even a lock is put among somebody else's files
    try:
        with _locked(Path(path)):
            earlier = _earlier_run(Path(path), kind)
            if earlier is not None and overwrite:
                check_replaceable(Path(path), kind, overwrite=True)
            elif earlier is not None:
                _check_same(Path(path), earlier.get("settings"), manifest["settings"])
            with _scratch(target) as folder:
                if earlier is None or overwrite:
                    _start_afresh(folder, manifest, earlier["entries"] if earlier else [])
                yield folder
    except Timeout:
        made = []
        raise ShoalError(
            f"Another run is writing {path}. Wait for it to end, or choose another folder."
        ) from None
    finally:
        with suppress(OSError):
            for empty in made:
                empty.rmdir()  # succeeds only if nothing was delivered


def _make_part(
    work: Callable[[Any, Path], object], scratch: Path, named: tuple[str, Any]
) -> tuple[str, Path]:
    folder = scratch / secrets.token_hex(8)  # a job that Dask runs twice gets two folders
    try:
        folder.mkdir()
    except FileNotFoundError:
        raise ShoalError(
            f"A worker cannot see {scratch.parent.parent}. Write to a folder that all workers "
            "share, under the same path."
        ) from None
    try:
        work(named[1], folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return named[0], folder


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that the system releases however the process ends."""
    path.mkdir(parents=True, exist_ok=True)
    with FileLock(path / _LOCK, timeout=0):
        try:
            yield
        finally:
            with suppress(OSError):  # a run that delivered nothing leaves nothing
                if {entry.name for entry in path.iterdir()} <= {_LOCK, MANIFEST}:
                    (path / MANIFEST).unlink(missing_ok=True)
                    (path / _LOCK).unlink()


@contextmanager
def _scratch(target: Path) -> Iterator[Resumable]:
    root = target / _SCRATCH
    shutil.rmtree(root, ignore_errors=True)
    root.mkdir(exist_ok=True)
    try:
        scratch = root / secrets.token_hex(8)
        scratch.mkdir()
        yield Resumable(target, scratch)
    finally:
        shutil.rmtree(root, ignore_errors=True)


def _earlier_run(path: Path, kind: str) -> dict[str, Any] | None:
    """The manifest of the run that started `path`; None if it is free. Raises if not ours."""
    if (path / MANIFEST).is_file():
        manifest = read_json(path / MANIFEST)
        if manifest.get("kind") == kind and isinstance(manifest.get("entries"), list):
            return manifest
    killed_at_once = path.is_dir() and {entry.name for entry in path.iterdir()} <= {_LOCK, _SCRATCH}
    if not killed_at_once:
        check_replaceable(path, kind, overwrite=False)
    return None


def _start_afresh(folder: Resumable, manifest: dict[str, Any], old: list[str]) -> None:
    """Discard the `old` entries, files first: they are what says that a run is finished."""
    stale = [entry for entry in folder.path.iterdir() if entry.name in old]
    bin_folder = folder.scratch / "discarded"
    bin_folder.mkdir()
    for entry in sorted(stale, key=Path.is_dir):
        if entry.name not in (_LOCK, _SCRATCH):
            entry.rename(bin_folder / entry.name)
    shutil.rmtree(bin_folder)
    with folder.file(MANIFEST) as path:
        write_json(path, manifest)


def _check_same(path: Path, before: Any, now: Any, key: str = "") -> None:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in now | before:
            _check_same(path, before.get(name), now.get(name), f"{key}.{name}" if key else name)
    elif before != now:
        was, wanted = ("unset" if v is None else json.dumps(v)[:60] for v in (before, now))
        raise ShoalError(
            f"{path} was started with other settings: {key} was {was} and is now {wanted}. Give "
            "the same settings to go on, choose another folder, or pass --overwrite to start anew."
        )
