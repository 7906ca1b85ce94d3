"""Finding the pictures in a tree of folders, and matching two lists of them by file name."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath, PurePosixPath

from tracking.errors import ShoalError, warn
from tracking.formats.images import IMAGE_SUFFIXES, natural_order

_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN")  # hold thumbnails and deleted files
_Parts = tuple[str, ...]


def files_below(folder: Path) -> list[Path]:
    """The files in `folder` and its subfolders, in natural order, and none that is hidden."""

    def skip(error: OSError) -> None:
        warn(f"{error.filename} is left out: {error.strerror}.", "folder-unreadable")

    files: list[Path] = []
    visited = set()
    for place, inner, names in os.walk(folder, onerror=skip, followlinks=True):
        if (real := os.path.realpath(place)) in visited:  # a link that leads back
            inner.clear()
            continue
        visited.add(real)
        shown = (name for name in inner if name[0] != "." and name not in _SYSTEM_FOLDERS)
        inner[:] = sorted(shown, key=lambda name: natural_order(Path(name)))
        files += sorted((Path(place, n) for n in names if n[0] != "."), key=natural_order)
    return files


def is_picture(path: PurePath) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES


def picture_name(path: PurePath) -> str:
    """A path as text that any file can hold: with `/`, and escapes for bytes that are not UTF-8."""
    return os.fsencode(path.as_posix()).decode("utf-8", "backslashreplace")


def match_names(
    first: Sequence[str | PurePath], second: Sequence[str | PurePath]
) -> dict[int, int]:
    """Which of `second` is the same picture as each of `first`, by their places in the lists.

    Two paths match if they end alike, and no other path in either list ends so. Paths that are
    left over are tried again without regard to letter case, kind of space and suffix.
    """
    lists = [[_parts(path) for path in paths] for paths in (first, second)]
    matches: dict[int, int] = {}
    taken: set[int] = set()
    doubtful = []
    deepest = min(max(map(len, paths), default=0) for paths in lists)
    spellings: tuple[Callable[[_Parts], _Parts], ...] = (tuple, _loosely)
    for spelling in spellings:
        for depth in range(deepest, 0, -1):
            ours, theirs = (_by_ending(paths, depth, spelling) for paths in lists)
            for ending, places in ours.items():
                others = theirs.get(ending, [])
                if len(places) == len(others) == 1:
                    if places[0] not in matches and others[0] not in taken:
                        matches[places[0]] = others[0]
                        taken.add(others[0])
                elif others:
                    doubtful.append((depth, places, others))
    for depth, places, others in doubtful:
        left = [lists[0][place] for place in places if place not in matches]
        right = [lists[1][place] for place in others if place not in taken]
        rivals = max(left, right, key=len)
        if left and right and len(rivals) > 1 and depth in map(len, left + right):
            one, other = ("/".join(path[-4:]) for path in rivals[:2])
            raise ShoalError(
                f"The name of a picture fits both '{one}' and '{other}'. Name the pictures with "
                "their folders, or give one folder's labels and pictures at a time."
            )
    return matches


def some_names(names: Sequence[object], shown: int = 3) -> str:
    """The first few names, for a message."""
    listed = ", ".join(f"'{str(name)[-100:]}'" for name in names[:shown])
    return listed + (f" and {len(names) - shown:,} more" if len(names) > shown else "")


def _parts(path: str | PurePath) -> _Parts:
    text = picture_name(path) if isinstance(path, PurePath) else path
    return PurePosixPath(unicodedata.normalize("NFC", text).replace("\\", "/")).parts


def _loosely(parts: _Parts) -> _Parts:
    name = PurePosixPath(parts[-1].strip())
    stem = name.stem if is_picture(name) or name.suffix.lower() == ".txt" else name.name
    return tuple(" ".join(part.split()).casefold() for part in (*parts[:-1], stem))


def _by_ending(
    paths: list[_Parts], depth: int, spelling: Callable[[_Parts], _Parts]
) -> dict[_Parts, list[int]]:
    places = defaultdict(list)
    for place, parts in enumerate(paths):
        if len(parts) >= depth:
            places[spelling(parts[-depth:])].append(place)
    return places
