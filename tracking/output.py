"""Output that appears whole or not at all, and never replaces what is not ours."""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tracking.errors import ShoalError

MANIFEST = ".shoal.json"
"""Marks a folder as ours and says what it holds, so that a user's additions are noticed."""

_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def output_folder(path: str | Path, kind: str, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a hidden folder to fill, which becomes `path` if the block ends without error.

    An existing folder must be empty or, with `overwrite`, an earlier output of this `kind`.
    """
    target = Path(path).resolve()
    check_replaceable(Path(path), kind, overwrite=overwrite)
    with _staging(target) as staged:
        staged.mkdir()
        yield staged
        entries = sorted(entry.name for entry in staged.iterdir())
        files = {name: _count_files(staged / name) for name in entries if (staged / name).is_dir()}
        manifest = {"format_version": 1, "kind": kind, "entries": entries, "files": files}
        (staged / MANIFEST).write_text(json.dumps(manifest) + "\n", encoding="utf-8")
        check_replaceable(Path(path), kind, overwrite=overwrite)
        _swap_in(staged, target)


@contextmanager
def output_file(
    path: str | Path, *, overwrite: bool = False, is_ours: Callable[[Path], bool]
) -> Iterator[Path]:
    """Yield a hidden path with the same suffix to write, which then becomes `path`."""
    target = Path(path)
    if target.is_dir():
        raise ShoalError(f"{target} is a folder. Give the name of a file to write.")
    if target.exists():
        if not overwrite:
            raise ShoalError(f"{target} exists. Choose another name, or pass --overwrite.")
        if not is_ours(target):
            raise ShoalError(f"{target} was not written by this command. Choose another name.")
    with _staging(target.resolve()) as staged:
        yield staged
        staged.replace(target.resolve())


def check_replaceable(path: Path, kind: str, *, overwrite: bool) -> None:
    """Raise unless `output_folder` may write to `path`."""
    if not path.exists():
        return
    if not path.is_dir():
        raise ShoalError(f"{path} is a file. Give the name of a folder to write.")
    present = {entry.name for entry in path.iterdir()} - _DESKTOP_LITTER
    if not present:
        return
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        written = {MANIFEST, *manifest["entries"]} if manifest["kind"] == kind else None
    except (OSError, ValueError, KeyError, TypeError):
        written = None
    if written is None:
        raise ShoalError(
            f"{path} already holds files that are not a Shoal {kind}, and --overwrite replaces "
            "nothing else. Choose a new or empty folder."
        )
    if not overwrite:
        raise ShoalError(f"{path} exists. Choose another folder, or pass --overwrite.")
    if foreign := sorted(present - written):
        raise ShoalError(
            f"{path} holds '{foreign[0]}', which Shoal did not write and will not delete. "
            "Move it away, or choose another folder."
        )
    for name, count in manifest.get("files", {}).items():
        if _count_files(path / name) > count:
            raise ShoalError(
                f"{path / name} holds more files than Shoal wrote there, and it will not delete "
                "them. Move them away, or choose another folder."
            )


def _count_files(folder: Path) -> int:
    return sum(len(set(names) - _DESKTOP_LITTER) for _, _, names in os.walk(folder))


@contextmanager
def _staging(target: Path) -> Iterator[Path]:
    """Yield an unused hidden sibling of `target`, and remove whatever is left there."""
    staged = target.with_name(f".partial-{secrets.token_hex(4)}-{target.name[-100:]}")
    made = [parent for parent in target.parents if not parent.exists()]
    try:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.touch()
            staged.unlink()
        except OSError as error:
            raise ShoalError(
                f"Cannot write {target}: {error.strerror}. Choose another place."
            ) from error
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)
        with suppress(OSError):
            staged.unlink(missing_ok=True)
        with suppress(OSError):
            for parent in made:
                parent.rmdir()  # succeeds only if nothing was delivered


def _swap_in(staged: Path, target: Path) -> None:
    if not target.exists():
        staged.rename(target)
        return
    retired = staged.with_name(staged.name + ".old")
    if target == Path.cwd():
        # Renaming the working folder would strand the user's shell in a deleted one.
        retired.mkdir()
        for source, destination in ((target, retired), (staged, target)):
            for entry in list(source.iterdir()):
                entry.rename(destination / entry.name)
    else:
        target.rename(retired)
        try:
            staged.rename(target)
        except BaseException:
            retired.rename(target)
            raise
    shutil.rmtree(retired, ignore_errors=True)
