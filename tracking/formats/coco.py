"""Reading COCO labels: boxes, a head keypoint if there is one, and the video variants' links."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Annotated

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from tracking.errors import ShoalError
from tracking.formats.jsonfile import read_json

ORIGIN = 0.5
"""COCO's coordinates minus ours: they start at the image's corner."""

_HEADS = ("head", "snout", "nose", "mouth")  # names of a keypoint, the best first
_Id = int | str


class _Image(BaseModel):
    id: _Id
    file_name: str
    width: float | None = None
    height: float | None = None
    video_id: _Id | None = None
    frame_id: int | None = None


class _Annotation(BaseModel):
    image_id: _Id
    category_id: _Id
    bbox: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
    iscrowd: bool | None = False
    keypoints: list[FiniteFloat] | None = None
    track_id: _Id | None = None


class _Category(BaseModel):
    id: _Id
    name: Annotated[str, Field(min_length=1, max_length=200)]
    keypoints: list[str] | None = None


class _CocoFile(BaseModel):
    images: list[_Image]
    annotations: list[_Annotation]
    categories: list[_Category]


@dataclass(frozen=True)
class CocoLabel:
    """One animal or crowd, in our pixels. `head` and `track` are None where they are not given."""

    category: str
    box: tuple[float, float, float, float]
    head: tuple[float, float] | None
    track: _Id | None
    crowd: bool


@dataclass(frozen=True)
class CocoImage:
    """An image file. `size`, `video` and `frame` are None where they are not given."""

    path: Path
    size: tuple[float, float] | None
    video: _Id | None
    frame: int | None
    labels: list[CocoLabel]


def find_coco(folder: Path) -> Path | None:
    """The labels in a folder: the only JSON file in the usual places, or that for training."""
    places = (folder, folder / "annotations", folder / "train")
    files = sorted(f for place in places for f in place.glob("*.json") if f.name[0] != ".")
    chosen = [file for file in files if "train" in str(file.relative_to(folder))] or files
    if len(chosen) > 1:
        raise ShoalError(f"{folder} has both {chosen[0].name} and {chosen[1].name}. Give one file.")
    return chosen[0] if chosen else None


def read_coco(path: Path) -> list[CocoImage]:
    """The images of a COCO file, which must lie in its folder or in that folder's parent."""
    try:
        document = _CocoFile.model_validate(read_json(path))
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join(map(str, error["loc"]))
        raise ShoalError(f"{path}: {key}: {error['msg']}. Give COCO labels with boxes.") from None
    categories = {str(category.id): category for category in document.categories}
    images = {str(image.id): _image(path, image) for image in document.images}
    if len(images) < len(document.images):
        raise ShoalError(f"{path}: two images have the same id. Give each its own.")
    for place, note in enumerate(document.annotations):
        image, category = images.get(str(note.image_id)), categories.get(str(note.category_id))
        if image is None or category is None:
            lacking = "image_id" if image is None else "category_id"
            raise ShoalError(f"{path}: annotations.{place}: its {lacking} is not listed. Mend it.")
        if min(note.bbox[2:]) < 0:
            raise ShoalError(f"{path}: annotations.{place}: write bbox as x, y, width, height.")
        image.labels.append(_label(note, category))
    return list(images.values())


def _image(source: Path, image: _Image) -> CocoImage:
    size = (image.width, image.height) if image.width and image.height else None
    return CocoImage(_locate(source, image.file_name), size, image.video_id, image.frame_id, [])


def _locate(source: Path, file_name: str) -> Path:
    """Where tools put images. Of a name that leads elsewhere, only the last part is used."""
    name = PurePosixPath(file_name.replace("\\", "/").replace("\0", ""))
    outside = name.is_absolute() or ".." in name.parts or ":" in str(name)
    here, split = source.resolve().parent, source.stem.rpartition("_")[2].strip(".")
    folders = [
        root / inner
        for root in (here, here.parent)
        for inner in (f"images/{split}", split, "images", "")
    ]
    for relative in [name.name] if outside else [str(name), name.name]:
        if found := next((f / relative for f in folders if (f / relative).is_file()), None):
            return found
    raise ShoalError(
        f"{source}: the image {file_name[:200]!r} is missing. Put the images beside this file, or "
        "in a folder images/ beside it or above it."
    )


def _label(note: _Annotation, category: _Category) -> CocoLabel:
    names = [name.lower() for name in category.keypoints or []]
    place = next((3 * names.index(name) for name in _HEADS if name in names), None)
    point = [] if place is None else (note.keypoints or [])[place : place + 3]
    head = (point[0] - ORIGIN, point[1] - ORIGIN) if len(point) == 3 and point[2] else None
    left, top, width, height = note.bbox
    box = (left - ORIGIN, top - ORIGIN, width, height)
    return CocoLabel(category.name, box, head, note.track_id, bool(note.iscrowd))
