"""The fully labelled sets of real pictures, and scores on them by pycocotools."""

import contextlib
import hashlib
import io
import json
import os
from pathlib import Path

import numpy as np
import torch
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from tracking.detection.general.backbone import Backbone
from tracking.detection.general.backbone_file import backbone_file
from tracking.detection.general.head_file import read_head
from tracking.detection.general.model import GeneralModel
from tracking.detection_pipeline import LOWEST_KEPT
from tracking.formats.images import read_image
from tracking.tables import BOX_COLUMNS

SETS = ("kelp-stills", "aquarium-stills", "bream-clip", "habitat-stills", "goldfish-tub")


def folder_of(name: str) -> Path:
    return Path(os.environ["SHOAL_DATA"]) / "strangers" / name


def labels_of(name: str) -> dict:
    return json.loads((folder_of(name) / "coco.json").read_text(encoding="utf-8"))


def picture_path(name: str, image: dict) -> Path:
    return folder_of(name) / "images" / Path(image["file_name"]).name


def ap50(labels: dict, results: list[dict]) -> float:
    """Of COCO results, over the pictures of `labels`."""
    if not results:
        return 0.0
    with contextlib.redirect_stdout(io.StringIO()):
        truth = COCO()
        truth.dataset = {"info": {}} | labels
        truth.createIndex()
        scorer = COCOeval(truth, truth.loadRes(results), "bbox")
        scorer.params.iouThrs = np.array([0.5])
        scorer.evaluate()
        scorer.accumulate()
    return float(scorer.eval["precision"][0, :, 0, 0, -1].mean())


def subset(labels: dict, images: list[dict]) -> dict:
    ids = {image["id"] for image in images}
    notes = [note for note in labels["annotations"] if note["image_id"] in ids]
    return labels | {"images": images, "annotations": notes}


class CachedBackbone(Backbone):
    """Keeps each picture's tokens in a folder, so that many heads cost one pass."""

    def __init__(self, folder: Path) -> None:
        super().__init__(backbone_file())
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def __call__(self, images: np.ndarray) -> torch.Tensor:
        if (
            images.shape[1] == images.shape[2] < 200
        ):  # crops of single fish differ from head to head
            return super().__call__(images)
        path = self.folder / f"{hashlib.sha1(images.tobytes()).hexdigest()}.pt"
        if not path.exists():
            torch.save(super().__call__(images), unfinished := path.with_suffix(".part"))
            unfinished.replace(path)
        return torch.load(path, weights_only=True)


def head_ap50(
    head: Path, backbone: Backbone, name: str, labels: dict, refine: bool = True
) -> float:
    """Of a head's file, on the pictures of a set that `labels` lists."""
    model, category = GeneralModel(read_head(head), backbone), labels["categories"][0]["id"]
    results = []
    for image in labels["images"]:
        found = model.find(read_image(picture_path(name, image)), LOWEST_KEPT, refine=refine)
        boxes = found[BOX_COLUMNS].to_numpy() + np.array([0.5, 0.5, 0, 0])
        results += [
            {"image_id": image["id"], "category_id": category, "bbox": box, "score": score}
            for box, score in zip(boxes.tolist(), found["confidence"], strict=True)
        ]
    return ap50(labels, results)
