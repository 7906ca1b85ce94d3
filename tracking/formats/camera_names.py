"""What a camera may be called. Its name becomes a file's name, on any system."""

import re
from collections.abc import Collection

from tracking.errors import ShoalError

MAX_CAMERAS = 32

_NAME = re.compile(r"\w([\w .-]{0,62}[\w-])?")


def check_camera_name(name: object, source: object) -> str:
    """Return `name` if it can name a camera. `source` is for messages."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ShoalError(
            f"{source}: {name!r:.70} cannot name a camera. Use up to 64 letters, digits, '-' "
            "and '_'."
        )
    if name.lower() in ("3d", "tracks_3d"):
        raise ShoalError(f"{source}: '{name}' is kept for 3D tracks. Rename the camera.")
    return name


def check_camera_names(names: Collection[object], source: object) -> list[str]:
    """Return `names` if they can be the cameras of one recording."""
    if not 1 <= len(names) <= MAX_CAMERAS:
        raise ShoalError(f"{source}: give 1 to {MAX_CAMERAS} cameras, not {len(names)}.")
    checked = [check_camera_name(name, source) for name in names]
    folded = [name.casefold() for name in checked]
    for name in checked:
        if folded.count(name.casefold()) > 1:
            raise ShoalError(f"{source}: the camera '{name}' is named twice. Give each once.")
    return checked
