"""Writing detections as COCO results, for scoring, and as COCO labels, which CVAT imports.

COCO's pixels start at the picture's corner, half a pixel before ours.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from tracking.formats.coco import ORIGIN
from tracking.formats.image_labels import LabelId
from tracking.formats.jsonfile import FORMAT_VERSION
from tracking.formats.picture_detections import PictureDetections
from tracking.version import __version__

LABEL = "fish"


def write_coco_results(path: Path, found: PictureDetections, category: LabelId) -> None:
    """Write every box of the pictures that have an `image_id`."""
    entries = (
        {"image_id": picture["image_id"], "category_id": category, "bbox": box, "score": score}
        for picture, rows in found.by_picture(confident=False)
        if picture["image_id"] is not None
        for box, score in corner_boxes(rows)
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        write_list(file, entries)


def write_coco_labels(path: Path, found: PictureDetections) -> None:
    """Write every picture, and its confident boxes. Frames have the names that CVAT gives them."""

    def images() -> Iterator[dict[str, Any]]:
        for number, (picture, _) in enumerate(found.by_picture(confident=True), start=1):
            name = picture.get("file") or f"frame_{picture['frame'] - 1:06d}.png"
            width, height = int(picture["width"]), int(picture["height"])
            yield {"id": number, "file_name": name, "width": width, "height": height}

    def annotations() -> Iterator[dict[str, Any]]:
        for number, (picture, rows) in enumerate(found.by_picture(confident=True), start=1):
            for box, score in corner_boxes(rows, (picture["width"], picture["height"])):
                shape = {"bbox": box, "area": round(box[2] * box[3], 4), "segmentation": []}
                yield {"image_id": number, "category_id": 1, **shape, "iscrowd": 0, "score": score}

    head = {
        "format_version": FORMAT_VERSION,
        "info": {"description": "Model-labelled by Shoal", "version": __version__},
        "licenses": [],
        "categories": [{"id": 1, "name": LABEL, "supercategory": ""}],
    }
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(json.dumps(head).removesuffix("}") + ',\n"images": ')
        write_list(file, images())
        file.write(',"annotations": ')
        write_list(file, ({"id": n, **each} for n, each in enumerate(annotations(), start=1)))
        file.write("}\n")


def corner_boxes(
    rows: np.ndarray, within: tuple[float, float] | None = None
) -> list[tuple[list[float], float]]:
    """Boxes from the picture's corner, cut to the size `within`, each with its confidence.

    `rows` start `left, top, width, height, confidence`. Those without a box are left out.
    """
    low = rows[:, :2] + ORIGIN
    high = low + rows[:, 2:4]
    if within is not None:
        low, high = low.clip(0, within), high.clip(0, within)
    kept = (high > low).all(axis=1)
    boxes = np.column_stack([low, high - low])[kept].round(4)
    return list(zip(boxes.tolist(), rows[kept, 4].tolist(), strict=True))


def write_list(file: TextIO, entries: Iterable[Any]) -> None:
    """Write a JSON array as its entries come, one on each line."""
    file.write("[")
    for place, entry in enumerate(entries):
        file.write((",\n" if place else "\n") + json.dumps(entry, allow_nan=False))
    file.write("\n]\n")
