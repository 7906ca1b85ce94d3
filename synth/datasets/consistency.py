"""Whether a camera's labels agree with their masks, with each other and with the 3D truth."""

from collections.abc import Iterator
from itertools import combinations

import cv2
import numpy as np

from synth.bodies.species import CATEGORIES
from synth.datasets.stored import StoredLabel, StoredPoses, StoredSequence, StoredView
from synth.render.frame import Box
from tracking.geometry.camera import Camera

_ROUNDING = 1e-3  # of a visibility in a table
REPROJECTION = 0.5  # px


def label_faults(stored: StoredSequence, camera: str) -> Iterator[str]:
    """A sentence for each label that contradicts something else in the sequence."""
    size, path = stored.sizes[camera], stored.layout.labels(camera)
    classes = {animal.id: CATEGORIES.get(animal.category) for animal in stored.description.animals}
    lens = stored.rig.cameras[camera] if rig_explains(stored, camera) else None
    for shot, instant in zip(stored.shots(camera), stored.instants(), strict=True):
        faults = []
        masks: dict[int, np.ndarray] = {}
        for mark in shot.marks:
            if mark.id in masks or classes.get(mark.id) != mark.category:
                faults.append((mark.id, "it is repeated, or not this animal in sequence.json"))
            elif problem := _mask_fault(mark, size, masks):
                faults.append((mark.id, f"{problem} in {stored.layout.masks(camera)}"))
        faults += _overlap_faults(shot.marks, masks)
        if lens is not None and not shot.dropped:
            faults += _head_faults(shot, instant, lens, stored)
        for animal, problem in faults:
            yield f"{path}, frame {shot.frame}, id {animal}: {problem}."


def rig_explains(stored: StoredSequence, camera: str) -> bool:
    """Whether a head's pixel is the projection of its 3D point through the rig at rest."""
    scene = stored.scene
    settings = scene.cameras.get(camera)
    late = scene.sensor.rolling_shutter or (settings and settings.time_offset)
    return not (late or scene.water.ripple_height or stored.camera_moves(camera))


def _mask_fault(
    mark: StoredLabel, size: tuple[int, int], masks: dict[int, np.ndarray]
) -> str | None:
    """What is wrong between a label and its masks. The full one is added to `masks`."""
    left, top, width, height = mark.patch
    if min(left, top) < 0 or left + width > size[0] or top + height > size[1]:
        return "the box leaves the image, unlike its mask"
    try:
        full, visible = (mark.mask(size, visible=visible) for visible in (False, True))
    except ValueError as error:
        return str(error)
    if _box_around(full, left, top) != mark.box:
        return "the box does not fit its mask"
    masks[mark.id] = full
    if (visible & ~full).any() or _box_around(visible, left, top) != mark.visible_box:
        return "the visible box or the full mask does not fit the visible mask"
    if abs(visible.sum() / full.sum() - mark.visibility) > _ROUNDING:
        return "the visibility is not that of its masks"
    return None


def _box_around(mask: np.ndarray, left: int, top: int) -> Box | None:
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return (left + x - 0.5, top + y - 0.5, width, height) if width else None


def _overlap_faults(
    marks: list[StoredLabel], masks: dict[int, np.ndarray]
) -> list[tuple[int, str]]:
    if len(masks) < len(marks):  # a broken label has been reported, and says nothing of the rest
        return []
    touched = set()
    patches = [(mark.id, mark.patch) for mark in marks]
    for (first, (x, y, w, h)), (second, (u, v, p, q)) in combinations(patches, 2):
        left, top, right, bottom = max(x, u), max(y, v), min(x + w, u + p), min(y + h, v + q)
        if left < right and top < bottom:
            one = masks[first][top - y : bottom - y, left - x : right - x]
            other = masks[second][top - v : bottom - v, left - u : right - u]
            if (one & other).any():
                touched |= {first, second}
    wrong = [mark for mark in marks if mark.occluded != (mark.id in touched)]
    return [(mark.id, "the flag `occluded` contradicts the masks") for mark in wrong]


def _head_faults(
    shot: StoredView, instant: StoredPoses, camera: Camera, stored: StoredSequence
) -> Iterator[tuple[int, str]]:
    pixels = dict(zip(instant.ids.tolist(), camera.project(instant.points[:, 0]), strict=True))
    for mark in shot.marks:
        x, y, flag = mark.keypoints[0]
        if mark.id not in pixels:
            yield mark.id, f"it has no row in {stored.layout.heads}"
        elif flag and not np.hypot(*(pixels[mark.id] - (x, y))) <= REPROJECTION:
            yield mark.id, f"the head is not where {stored.layout.heads} and rig.json put it"
