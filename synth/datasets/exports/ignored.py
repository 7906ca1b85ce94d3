"""Ignored animals in formats that cannot mark them, where all that has no label is background.

Such an animal is covered with a grey rectangle, or its picture is left out. A rectangle, unlike
the animal's own outline, cannot teach a network that this shape is no animal. A second view of an
animal, through another face of its tank, is ignored too.
"""

from pathlib import Path

import numpy as np

from synth.datasets.exports.clips import Clip, Selection
from synth.datasets.stored import StoredLabel, StoredView
from tracking.formats.images import read_image, write_image

GREY = 114
"""The level with which Ultralytics pads pictures, so that its networks know it as nothing."""
_MARGIN = 2  # px around the visible box, for blur; an assumption


def remove_ignored(picture: Path, shot: StoredView, clip: Clip, selection: Selection) -> bool:
    """Rid an exported picture of the ignored animals that show. Returns whether it is kept."""
    ignored = [mark for mark in shot.marks if mark.visible_box and selection.ignores(mark)]
    ignored += shot.second_views
    if not ignored:
        return True
    if selection.ignored == "skip":
        picture.unlink(missing_ok=True)
        return False
    if clip.description.images != "none":
        image = read_image(picture)
        image[_covered(ignored, list(filter(selection.wants, shot.marks)), clip)] = GREY
        picture.unlink()  # it may be a hard link to the sequence's own
        write_image(picture, image)
    return True


def _covered(ignored: list[StoredLabel], wanted: list[StoredLabel], clip: Clip) -> np.ndarray:
    """The pixels in the boxes of `ignored`, but for those in which one of `wanted` shows."""
    covered = np.zeros(clip.size[::-1], bool)
    for box in (mark.visible_box for mark in ignored if mark.visible_box):
        first = np.round(np.add(box[:2], 0.5)).astype(int)
        (left, top), (right, bottom) = np.maximum(first - _MARGIN, 0), first + box[2:] + _MARGIN
        covered[top : round(bottom), left : round(right)] = True
    for mark in (mark for mark in wanted if mark.visible_box):
        left, top, width, height = mark.patch
        covered[top : top + height, left : left + width] &= ~clip.mask(mark, visible=True)
    return covered
