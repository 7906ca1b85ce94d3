"""Drawing a scene's footage from a folder of the user's own pictures and videos."""

import os
from pathlib import Path

from synth.scene.scene import Scene
from synth.streams import random_stream
from tracking.errors import ShoalError
from tracking.formats.footage import VIDEO_SUFFIXES
from tracking.formats.images import IMAGE_SUFFIXES

MAX_ENTRIES = 100_000
"""Files and folders that are looked through."""

_LATEST_START = 1000  # all frames before the start have to be decoded
_SUFFIXES = (*IMAGE_SUFFIXES, *VIDEO_SUFFIXES)
_NOT_FOOTAGE = (".", "__MACOSX", "@eaDir")  # how the names of hidden files and thumbnails start


def with_drawn_backdrop(scene: Scene) -> Scene:
    """The scene with one file of `sea.backdrops`, and a start in it, in place of that folder.

    The draw depends on the seed and on the names inside the folder, not on where the folder is.
    """
    if scene.sea is None or (folder := scene.sea.backdrops) is None:
        return scene
    names, rng = _list_backdrops(folder), random_stream(scene.seed, "backdrop")
    drawn = {
        "backdrops": None,
        "footage": folder / names[rng.integers(len(names))],
        "footage_start": int(rng.integers(1, _LATEST_START + 1)),
        "footage_fit": "crop",
    }
    return scene.model_copy(update={"sea": scene.sea.model_copy(update=drawn)})


def _list_backdrops(folder: Path) -> list[str]:
    """The sorted paths, from `folder`, of the pictures and videos in it and in its folders."""
    if folder.is_file():
        raise ShoalError(f"sea.backdrops: {folder} is a file. Give a folder, or set sea.footage.")
    if not folder.is_dir():
        raise ShoalError(f"sea.backdrops: there is no folder {folder}. Check the path.")
    names: list[str] = []
    entries = 0
    for parent, folders, files in os.walk(folder, onerror=_refuse_unreadable):
        if (entries := entries + len(folders) + len(files)) > MAX_ENTRIES:
            raise ShoalError(
                f"sea.backdrops: {folder} holds more than {MAX_ENTRIES:,} files and folders. "
                "Give a smaller folder."
            )
        folders[:] = [name for name in folders if not name.startswith(_NOT_FOOTAGE)]
        inside = Path(parent).relative_to(folder).as_posix()
        names += [
            f"{inside}/{name}"
            for name in files
            if name.lower().endswith(_SUFFIXES) and not name.startswith(_NOT_FOOTAGE)
        ]
    if not names:
        raise ShoalError(
            f"sea.backdrops: {folder} holds no pictures or videos. Give a folder with files such "
            "as .jpg, .png or .mp4."
        )
    return sorted(names)


def _refuse_unreadable(error: OSError) -> None:
    raise ShoalError(
        f"sea.backdrops: {error.filename} cannot be read ({error.strerror}). Check its permissions."
    )
