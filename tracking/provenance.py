"""Which generated sequence, and which place in its dataset, a camera's footage comes from.

A result records this in `run.json`, so that its export has the names and image ids of its truth's
export, wherever the folders are moved. It is read from `sequence.json` and `dataset.json` alone.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from tracking.errors import ShoalError
from tracking.formats.jsonfile import read_json
from tracking.sequence import Sequence

Digest = Annotated[str, Field(pattern="^[0-9a-f]{16}$")]


class Provenance(BaseModel):
    """One camera of a generated sequence.

    Attributes:
        sequence: The name of its folder.
        digest: SHA-256 of its scene, cut to 64 bits. Equal digests mean equal pictures and truth.
        cameras, frames: All that the sequence has.
        dataset, split: The dataset's digest and the sequence's split; None for a lone sequence.
        images_before: How many pictures the earlier sequences of that split have.
        detached: Whether it was made for a dataset, but is not in a finished one.
    """

    sequence: str
    digest: Digest
    camera: str
    cameras: Annotated[list[str], Field(min_length=1)]
    frames: Annotated[int, Field(ge=1)]
    dataset: Digest | None = None
    split: Literal["train", "val", "test"] | None = None
    images_before: Annotated[int, Field(ge=0)] = 0
    detached: bool = False

    @model_validator(mode="after")
    def _has_its_camera(self) -> Self:
        if self.camera not in self.cameras:
            raise ValueError(f"'{self.camera}' is not among the cameras")
        return self


def provenance(sequence: Sequence, cameras: Iterable[str]) -> dict[str, dict[str, Any]]:
    """What `run.json` holds under "provenance", for those `cameras` that Shoal generated."""
    found = {}
    for name in cameras:
        folder, camera = sequence.path, name
        if name in sequence.footage:
            path = sequence.footage[name].path.absolute()
            folder, camera = path.parent, path.name if path.is_dir() else path.stem
        try:
            record = read_provenance(folder)
        except ShoalError:
            continue  # not generated, or damaged: an export then says that the place is unknown
        if camera in record.cameras:
            found[name] = record.model_copy(update={"camera": camera}).model_dump(
                exclude_defaults=True
            )
    return found


def read_provenance(folder: Path) -> Provenance:
    """That of the first camera of the sequence in `folder`."""
    try:
        return _read(folder.resolve())
    except (LookupError, TypeError, ValueError) as error:
        raise ShoalError(f"{folder} or its dataset is damaged. Run `shoal check`.") from error


def _read(folder: Path) -> Provenance:
    about, dataset = read_json(folder / "sequence.json"), folder.parent.parent
    place: dict[str, Any] = {}
    if folder.parent.name == "sequences" and (dataset / "dataset.json").is_file():
        entries = read_json(dataset / "dataset.json")["sequences"]
        names = [entry["name"] for entry in entries]
        if folder.name in names:
            *earlier, own = entries[: names.index(folder.name) + 1]
            same = (folder.parent / e["name"] for e in earlier if e["split"] == own["split"])
            others = (read_json(each / "sequence.json") for each in same)
            before = sum(other["frames"] * len(other["cameras"]) for other in others)
            place = {"dataset": _dataset_digest(dataset), "split": own["split"]}
            place["images_before"] = before
    return Provenance(
        sequence=folder.name,
        digest=digest(about["scene"]),
        camera=about["cameras"][0],
        cameras=about["cameras"],
        frames=about["frames"],
        detached=not place and ("draw" in about or bool(re.fullmatch(r"\d{6}", folder.name))),
        **place,
    )


def _dataset_digest(folder: Path) -> str:
    """Of a dataset's index and its first scene."""
    index = read_json(folder / "dataset.json")
    first = read_json(folder / "sequences" / index["sequences"][0]["name"] / "sequence.json")
    return digest([index["command"], index["sequences"], first.get("scene")])


def digest(value: Any) -> str:
    """16 hexadecimal digits of the SHA-256 of a JSON value, whatever its layout in the file."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
