"""Reading COCO labels (boxes, a head keypoint, the video variants' links) and COCO results."""

from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import BaseModel, Field, FiniteFloat, RootModel, ValidationError

from tracking.errors import ShoalError
from tracking.formats.image_labels import BoxLabel, LabelId, LabelledImage
from tracking.formats.jsonfile import check_version, read_json
from tracking.tables import BOX_COLUMNS

ORIGIN = 0.5
"""COCO's coordinates minus ours: they start at the image's corner."""

_HEADS = ("head", "snout", "nose", "mouth")  # names of a keypoint, the best first
_Model = TypeVar("_Model", bound=BaseModel)


class _Image(BaseModel):
    id: LabelId
    file_name: str
    width: float | None = None
    height: float | None = None
    video_id: LabelId | None = None
    frame_id: int | None = None


class _Annotation(BaseModel):
    image_id: LabelId
    category_id: LabelId
    bbox: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
    iscrowd: bool | None = False
    ignore: bool | None = False
    keypoints: list[FiniteFloat] | None = None
    track_id: LabelId | None = None


class _Category(BaseModel):
    id: LabelId
    name: Annotated[str, Field(min_length=1, max_length=200)]
    keypoints: list[str] | None = None


class _CocoFile(BaseModel):
    images: list[_Image]
    annotations: list[_Annotation]
    categories: list[_Category]


class _ScoredBox(BaseModel):
    image_id: LabelId
    category_id: LabelId = 1
    bbox: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
    score: FiniteFloat


class _CocoResults(RootModel[list[_ScoredBox]]):
    pass


@dataclass(frozen=True)
class CocoLabels:
    """A COCO file: its images, whose paths are their `file_name`s, and its classes' names by id."""

    images: list[LabelledImage]
    categories: dict[LabelId, str]


def find_coco(folder: Path) -> Path | None:
    """The labels in a folder: the only JSON file in the usual places, or that for training."""
    places = (folder, folder / "annotations", folder / "train")
    files = sorted(f for place in places for f in place.glob("*.json") if f.name[0] != ".")
    chosen = [file for file in files if "train" in str(file.relative_to(folder))] or files
    if len(chosen) > 1:
        raise ShoalError(f"{folder} has both {chosen[0].name} and {chosen[1].name}. Give one file.")
    return chosen[0] if chosen else None


def read_coco(path: Path) -> list[LabelledImage]:
    """The images of a COCO file, which must lie in its folder or in that folder's parent."""
    images = read_coco_labels(path).images
    return [replace(image, path=_locate(path, image.path.as_posix())) for image in images]


def read_coco_labels(path: Path) -> CocoLabels:
    """The labels of a COCO file, whether or not its images are at hand."""
    data = read_json(path, versioned=False)
    if isinstance(data, list):
        raise ShoalError(
            f"{path} is a list, as COCO results are. Give COCO labels here, which have images, "
            "annotations and categories."
        )
    check_version(data, path)
    document = _validated(_CocoFile, data, path, "Give COCO labels with boxes.")
    categories = {str(category.id): category for category in document.categories}
    images = {str(image.id): _image(image) for image in document.images}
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
    return CocoLabels(list(images.values()), {each.id: each.name for each in document.categories})


def read_coco_results(path: Path) -> pd.DataFrame:
    """A list of COCO results: `image_id` and `category_id` as text, `confidence`, and the box."""
    data = read_json(path, versioned=False)
    remedy = "Give COCO results: a list of objects with image_id, category_id, bbox and score."
    if not isinstance(data, list):
        raise ShoalError(f"{path} is not a list. {remedy} Check that the truth is given first.")
    results = _validated(_CocoResults, data, path, remedy).root
    rows = [(str(each.image_id), str(each.category_id), each.score, *each.bbox) for each in results]
    table = pd.DataFrame(rows, columns=["image_id", "category_id", "confidence", *BOX_COLUMNS])
    table = table.astype(dict.fromkeys(["confidence", *BOX_COLUMNS], float))
    if (negative := (table["width"] < 0) | (table["height"] < 0)).any():
        raise ShoalError(f"{path}: {negative.idxmax()}.bbox: write it as x, y, width, height.")
    return table.assign(left=table["left"] - ORIGIN, top=table["top"] - ORIGIN)


def _validated(model: type[_Model], data: Any, path: Path, remedy: str) -> _Model:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join(map(str, error["loc"]))
        raise ShoalError(f"{path}: {key}: {error['msg']}. {remedy}") from None


def _image(image: _Image) -> LabelledImage:
    size = (image.width, image.height) if image.width and image.height else None
    name = Path(image.file_name.replace("\\", "/").replace("\0", ""))
    return LabelledImage(name, size, [], image.video_id, image.frame_id, image.id)


def _locate(source: Path, file_name: str) -> Path:
    """Where tools put images. Of a name that leads elsewhere, only the last part is used."""
    name = PurePosixPath(file_name)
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


def _label(note: _Annotation, category: _Category) -> BoxLabel:
    names = [name.lower() for name in category.keypoints or []]
    place = next((3 * names.index(name) for name in _HEADS if name in names), None)
    point = [] if place is None else (note.keypoints or [])[place : place + 3]
    head = (point[0] - ORIGIN, point[1] - ORIGIN) if len(point) == 3 and point[2] else None
    left, top, width, height = note.bbox
    box = (left - ORIGIN, top - ORIGIN, width, height)
    return BoxLabel(category.name, box, head, note.track_id, bool(note.iscrowd or note.ignore))
