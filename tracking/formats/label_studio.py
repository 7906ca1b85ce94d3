"""Writing detections as Label Studio's tasks with predictions, and its labelling interface.

Boxes are in percent of the picture, from its corner. Label Studio serves the pictures as local
files, with the folder above theirs as its document root.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from tracking.formats.coco_writer import LABEL, corner_boxes, write_list
from tracking.formats.picture_detections import PictureDetections

_IMAGE_INTERFACE = """<View>
  <Image name="image" value="$image" zoom="true"/>
  <RectangleLabels name="label" toName="image">
    <Label value="{label}"/>
  </RectangleLabels>
</View>
"""
_VIDEO_INTERFACE = """<View>
  <Labels name="label" toName="video">
    <Label value="{label}"/>
  </Labels>
  <Video name="video" value="$video" frameRate="{fps:g}"/>
  <VideoRectangle name="box" toName="video"/>
</View>
"""


def write_picture_tasks(path: Path, found: PictureDetections, folder: str, model: str) -> None:
    """Write a task for each picture in the folder named `folder`, and the interface beside them."""

    def tasks() -> Iterator[dict[str, Any]]:
        for picture, rows in found.by_picture(confident=True):
            regions = [
                {
                    "type": "rectanglelabels",
                    "from_name": "label",
                    "to_name": "image",
                    "original_width": int(picture["width"]),
                    "original_height": int(picture["height"]),
                    "image_rotation": 0,
                    "value": {**box, "rectanglelabels": [LABEL]},
                    "score": score,
                }
                for box, score in _percent_boxes(picture, rows)
            ]
            yield _task("image", f"{folder}/{picture['file']}", regions, model)

    _write(path, tasks(), _IMAGE_INTERFACE.format(label=LABEL))


def write_video_task(
    path: Path, found: PictureDetections, video: str, fps: float, model: str
) -> None:
    """Write one task, in which each box is a region that lasts one frame, and the interface."""
    length = {"framesCount": len(found.pictures), "duration": len(found.pictures) / fps}
    regions = []
    for picture, rows in found.by_picture(confident=True):
        when = {"frame": picture["frame"], "time": picture["frame"] / fps, "enabled": False}
        regions += [
            {
                "type": "videorectangle",
                "from_name": "box",
                "to_name": "video",
                "value": {**length, "sequence": [when | box], "labels": [LABEL]},
                "score": score,
            }
            for box, score in _percent_boxes(picture, rows)
        ]
    interface = _VIDEO_INTERFACE.format(label=LABEL, fps=fps)
    _write(path, iter([_task("video", video, regions, model)]), interface)


def _percent_boxes(picture: dict, rows: np.ndarray) -> Iterator[tuple[dict[str, float], float]]:
    size = picture["width"], picture["height"]
    for box, score in corner_boxes(rows, size):
        x, y, width, height = (100 * np.divide(box, size * 2)).clip(0, 100).round(5).tolist()
        yield {"x": x, "y": y, "width": width, "height": height, "rotation": 0}, score


def _task(kind: str, file: str, regions: list[dict[str, Any]], model: str) -> dict[str, Any]:
    result = [{"id": f"box{number}", **region} for number, region in enumerate(regions, start=1)]
    return {
        "data": {kind: f"/data/local-files/?d={quote(file)}"},
        "predictions": [{"model_version": model, "result": result}],
    }


def _write(path: Path, tasks: Iterator[dict[str, Any]], interface: str) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        write_list(file, tasks)
    path.with_suffix(".xml").write_text(interface, encoding="utf-8", newline="\n")
