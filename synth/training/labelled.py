"""Examples from users' own labels: COCO files, YOLO datasets and MOTChallenge folders."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from synth.bodies.species import CATEGORIES
from synth.training.examples import (
    IGNORED,
    Example,
    LabelledPicture,
    MakeExamples,
    TrainingLabel,
    box_outline,
    clip_examples,
)
from synth.training.footage import footage_examples, in_clips
from tracking.errors import ShoalError
from tracking.formats.coco import read_coco
from tracking.formats.image_labels import BoxLabel, LabelledImage
from tracking.formats.images import read_image
from tracking.formats.mot import is_mot_folder
from tracking.formats.tracks import MAIN_CAMERA
from tracking.formats.yolo_labels import read_yolo
from tracking.progress import progress
from tracking.sequence import Sequence
from tracking.tables import BOX_COLUMNS

MAX_CLASSES = 100


def mot_folders(folder: Path) -> list[Path]:
    """The MOTChallenge sequences that `folder` is, or holds directly or under train/."""
    if is_mot_folder(folder):
        return [folder]
    inner = (*folder.glob("*"), *folder.glob("train/*"), *folder.glob("*-train/*"))
    return sorted(path for path in inner if is_mot_folder(path))


def mot_examples(folder: Path, make: MakeExamples = clip_examples) -> list[Example]:
    """The frames of a MOTChallenge sequence that have labels. Its classes are BrackishMOT's."""
    sequence = Sequence.open(folder)
    truth, footage = sequence.truth(), sequence.footage.get(MAIN_CAMERA)
    if truth is None or footage is None or MAIN_CAMERA not in truth.views:
        raise ShoalError(f"{folder} needs both gt/gt.txt and the images in img1/. Add what lacks.")
    view = truth.views[MAIN_CAMERA]
    if not view["frame"].between(1, footage.count).all():
        raise ShoalError(
            f"{folder}: the labels run from frame {view['frame'].min()} to {view['frame'].max()}, "
            f"but the images are frames 1 to {footage.count}. Make them agree."
        )
    labels = {int(frame): partial(_mot_animals, rows) for frame, rows in view.groupby("frame")}
    return footage_examples(footage, labels, sequence.fps, make)


def coco_examples(
    path: Path, classes: list[str], make: MakeExamples = clip_examples
) -> list[Example]:
    """The images of a COCO file. Categories that `classes` lacks are appended to it."""
    return image_examples(read_coco(path), path, classes, make)


def yolo_examples(
    path: Path, classes: list[str], make: MakeExamples = clip_examples
) -> list[Example]:
    """The training images of a YOLO dataset. Classes that `classes` lacks are appended to it."""
    return image_examples(read_yolo(path), path, classes, make)


def image_examples(
    images: list[LabelledImage], path: Path, classes: list[str], make: MakeExamples
) -> list[Example]:
    """The images that the labels at `path` name."""
    videos = defaultdict(list)
    for image in images:
        videos[image.video, image.size or image.path].append(image)
    clips = [(clip, video) for video in videos.values() for clip in in_clips(video)]
    examples = []
    for clip, video in progress(clips, f"Reading {path.name}", len(clips)):
        frames = {i.frame + 1: i for i in video if i.video is not None and i.frame is not None}
        pictures = []
        for image in clip:
            before = None if image.frame is None else frames.get(image.frame)
            pictures.append(
                _labelled(image, classes, _labelled(before, classes) if before else None)
            )
        examples += make(pictures)
    return examples


def _mot_animals(rows: pd.DataFrame) -> list[TrainingLabel]:
    rows = rows.reindex(columns=["id", "class", "confidence", *BOX_COLUMNS])
    kinds = rows["class"].fillna(CATEGORIES["fish"])
    asked = kinds.isin(CATEGORIES.values()) & (rows["confidence"] != 0)
    boxes = rows[BOX_COLUMNS].to_numpy(float)
    return [
        TrainingLabel(animal if animal >= 0 else None, int(kind), box_outline(box))
        for animal, kind, box in zip(rows["id"], kinds.where(asked, IGNORED), boxes, strict=True)
    ]


def _labelled(
    image: LabelledImage, classes: list[str], previous: LabelledPicture | None = None
) -> LabelledPicture:
    picture = read_image(image.path)
    height, width = picture.shape[:2]
    if image.size and image.size != (width, height):
        raise ShoalError(
            f"{image.path} is {width}×{height}, but was labelled as {image.size[0]:g}×"
            f"{image.size[1]:g}. Use the images as they were labelled, neither scaled nor turned."
        )
    return LabelledPicture(
        picture, [_animal(label, classes, image) for label in image.labels], previous
    )


def _animal(label: BoxLabel, classes: list[str], image: LabelledImage) -> TrainingLabel:
    name = re.sub(r"[\s-]+", "_", label.category.strip().lower())
    if name not in classes:
        classes.append(name)
    if len(classes) > MAX_CLASSES:
        raise ShoalError(f"{image.path}: '{name}' is past the limit of {MAX_CLASSES} classes.")
    kind = IGNORED if label.crowd else classes.index(name) + 1
    return TrainingLabel(label.track, kind, box_outline(label.box), label.head or (np.nan, np.nan))
