"""Each photo's features on disk, so that adding a photo does not redo the rest."""

import hashlib
import os
import secrets
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from tokenize import TokenError

from numpy.lib.format import read_array, write_array

from tracking.reid.features import Features
from tracking.reid.photos import Photo
from tracking.version import __version__

REVISION = 2
"""Raise this with any change to what a method computes."""
_PIECES, _PIECE = 8, 1 << 13  # this many pieces of a file, of this many bytes, are hashed


def cache_folder() -> Path:
    """`SHOAL_CACHE` if that is set, and else the user's own cache folder."""
    if chosen := os.environ.get("SHOAL_CACHE"):
        return Path(chosen) / "reid"
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")) / "shoal" / "reid"  # noqa: PTH111


def fingerprint(path: Path) -> str:
    """What changes when a file is edited, but not when it is renamed or moved."""
    status = path.stat()
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for piece in range(_PIECES):
            file.seek(status.st_size * piece // _PIECES)
            digest.update(file.read(_PIECE))
    return f"{status.st_size}-{status.st_mtime_ns}-{digest.hexdigest()}"


def entry_for(photo: Photo, method: str) -> Path:
    """Where the features of this photo, with its mask and box, by this method belong."""
    mask = photo.mask and fingerprint(photo.mask)
    key = repr((__version__, REVISION, method, fingerprint(photo.path), mask, photo.box))
    return cache_folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.features"


def load(entry: Path) -> Features | None:
    """The stored features; None if there are none or they are damaged."""
    try:
        with entry.open("rb") as file:
            return Features(*(read_array(file, allow_pickle=False) for _ in fields(Features)))
    except (OSError, ValueError, SyntaxError, TokenError):
        return None


def store(entry: Path, features: Features) -> None:
    """Write an entry whole or not at all. A cache that cannot be written only costs time."""
    partial = entry.with_name(f"partial-{secrets.token_hex(8)}")
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                for values in vars(features).values():  # NPY after NPY: an NPZ is slow to open
                    write_array(file, values, allow_pickle=False)
            partial.replace(entry)
        finally:
            partial.unlink(missing_ok=True)
