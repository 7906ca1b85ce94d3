"""Where a result's footage lies, as `run.json` records it, so that it can be opened again."""

import os
from pathlib import Path

from pydantic import BaseModel

from tracking.errors import ShoalError
from tracking.formats.footage import Footage, open_footage
from tracking.formats.footage_region import FootageRegion


class FootageSource(BaseModel):
    """One camera's footage.

    Attributes:
        path: From the result's folder, so that the two can be moved together.
        size, frames: Of the camera's pictures, to know them by.
        crop, flip: As for `FootageRegion`.
    """

    path: str
    size: tuple[int, int]
    frames: int
    crop: tuple[int, int, int, int] | None = None
    flip: str | None = None

    @classmethod
    def of(cls, footage: Footage, result: Path) -> "FootageSource":
        try:
            path = os.path.relpath(footage.path.resolve(), result.resolve())
        except ValueError:  # another drive
            path = str(footage.path.resolve())
        source = cls(path=Path(path).as_posix(), size=footage.size, frames=footage.count)
        if isinstance(footage, FootageRegion):
            source.crop, source.flip = footage.box, footage.flip
        return source

    def open(self, result: Path, camera: str, moved: Footage | None = None) -> Footage:
        """The footage as it was tracked. `moved` is the whole of it, if it now lies elsewhere."""
        path = Path(os.path.normpath(result.resolve() / self.path))
        if moved is None and not path.exists():
            raise ShoalError(f"{result} was tracked from {path}, which is gone. Give --footage.")
        footage = moved or open_footage(path, camera=camera)
        if self.crop is not None:
            footage = FootageRegion(footage, camera, self.crop, self.flip)
        if (footage.size, footage.count) != (self.size, self.frames):
            raise ShoalError(
                f"{footage.path} is not what '{camera}' of {result} was tracked from, which had "
                f"{self.frames} frames of {self.size[0]}×{self.size[1]}. Give that as --footage."
            )
        return footage
