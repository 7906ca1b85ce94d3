"""`review/corrections.json`: the verdicts so far, in terms of the original tracks."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from tracking.errors import ShoalError
from tracking.formats.jsonfile import read_json

CORRECTIONS_FILE = "review/corrections.json"
Verdict = Literal["right", "swap", "skip"]


class DecidedCrossing(BaseModel):
    """Whether the original tracks `ids` exchange their fish from `frame` on."""

    frame: int
    ids: tuple[int, int]
    swapped: bool


class Correction(BaseModel):
    """A verdict on one clip.

    Attributes:
        camera: None for the 3D tracks.
        crossings: The doubtful one, and any other of the same two fish that the clip showed. If
            the verdict is "skip", they are only not asked about again.
    """

    verdict: Verdict
    camera: str | None
    crossings: list[DecidedCrossing]


class Corrections(BaseModel):
    """The whole file.

    Attributes:
        checksums: Of the tables as they were last written; empty while that is under way.
    """

    corrections: list[Correction] = []
    checksums: dict[str, int] = {}

    @classmethod
    def read(cls, result: Path) -> "Corrections":
        """Those of a result, which may have none."""
        path = result / CORRECTIONS_FILE
        try:
            return cls.model_validate(read_json(path)) if path.exists() else cls()
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise ShoalError(f"{path}: '{place}': {first['msg']}. Mend the file.") from None
