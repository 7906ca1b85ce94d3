"""Boxes labelled on pictures, in Shoal's pixels, as the COCO and YOLO readers give them."""

import re
from dataclasses import dataclass
from pathlib import Path

from tracking.errors import ShoalError
from tracking.formats.images import natural_order

LabelId = int | str


@dataclass(frozen=True)
class BoxLabel:
    """One animal, or with `crowd` a region in which nothing is asked for and nothing is false.

    `box` is `left, top, width, height`. `head` and `track` are None where they are not given.
    """

    category: str
    box: tuple[float, float, float, float]
    head: tuple[float, float] | None = None
    track: LabelId | None = None
    crowd: bool = False


@dataclass(frozen=True)
class LabelledImage:
    """A picture's file and labels. What the format does not give is None.

    Attributes:
        size: (width, height) of the picture that was labelled.
        video, frame: The video that it is from, and its place there, from 0.
        id: COCO's image id.
    """

    path: Path
    size: tuple[float, float] | None
    labels: list[BoxLabel]
    video: LabelId | None = None
    frame: int | None = None
    id: LabelId | None = None


def is_fish(category: str) -> bool:
    """Whether a class is named fish or small fish, which are BrackishMOT's two kinds."""
    return bool(re.fullmatch(r"(small[\s_-]*)?fish(es)?", category.strip(), re.IGNORECASE))


def frame_numbers(images: list[LabelledImage], frames: int | None, source: Path) -> list[int]:
    """Each image's frame, from 1, in a video of `frames`: as stated, or by order of name."""
    if len({image.video for image in images}) > 1:
        raise ShoalError(f"{source} labels several videos. Give the labels of this one alone.")
    stated = [image.frame + 1 for image in images if image.frame is not None]
    if len(stated) == len(images):
        return stated
    if frames not in (None, len(images)):
        raise ShoalError(
            f"{source} labels {len(images):,} pictures and does not say which of the video's "
            f"{frames:,} frames they are. Detect in the labelled pictures themselves."
        )
    order = sorted(range(len(images)), key=lambda place: natural_order(images[place].path))
    ranks = {place: rank for rank, place in enumerate(order, start=1)}
    return [ranks[place] for place in range(len(images))]
