"""Ultralytics YOLO, for detection, segmentation and pose."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from synth.bodies.body import KEYPOINTS
from synth.bodies.species import CATEGORIES
from synth.datasets.exports.clips import Clip, Selection, Source
from synth.datasets.exports.coco import OKS_SIGMAS, corner_keypoints
from synth.datasets.exports.ignored import remove_ignored
from synth.datasets.exports.polygons import outline
from synth.datasets.splits import SPLITS
from synth.datasets.stored import StoredLabel
from tracking.errors import warn
from tracking.formats.coco import ORIGIN

_SIDES = {"left": "right", "right": "left"}


def export_yolo(sources: Iterable[Source], out: Path, selection: Selection, *, task: str) -> None:
    """Write `images/`, `labels/` and `data.yaml`. `task` is "detect", "segment" or "pose"."""
    splits: set[str] = set()
    for clip in (clip for source in sources for clip in source.clips):
        splits.add(clip.split)
        folder = out / "labels" / clip.split
        folder.mkdir(parents=True, exist_ok=True)
        pictures = out / "images" / clip.split
        clip.save_images(pictures, clip.image_name)
        for shot in clip.shots():
            if not remove_ignored(pictures / clip.image_name(shot.frame), shot, clip, selection):
                continue
            marks = filter(selection.wants, shot.marks)
            rows = "".join(_row(mark, clip, selection, task) for mark in marks)
            (folder / clip.image_name(shot.frame)).with_suffix(".txt").write_bytes(rows.encode())
    (out / "data.yaml").write_bytes(_settings(splits, task, selection).encode())


def _row(mark: StoredLabel, clip: Clip, selection: Selection, task: str) -> str:
    if task == "segment":
        points = outline(clip.mask(mark, visible=selection.visible)) + mark.patch[:2]
    else:
        corner, extent = np.reshape(selection.box(mark), (2, 2))
        points = np.array([corner + ORIGIN + extent / 2, extent])
    cells = [f"{x:.6f} {y:.6f}" for x, y in (points / clip.size).clip(0, 1).tolist()]
    if task == "pose":
        keypoints = corner_keypoints(mark) / (*clip.size, 1)
        cells += [f"{min(x, 1):.6f} {min(y, 1):.6f} {flag:.0f}" for x, y, flag in keypoints]
    return f"{mark.category - 1} {' '.join(cells)}\n"


def split_lines(splits: set[str]) -> list[str]:
    """The lines of `data.yaml` that name its folders. It has no `path`, so it can be moved."""
    folders: dict[str, str] = {split: split for split in SPLITS if split in splits}
    for needed, stand_ins in (("train", SPLITS), ("val", SPLITS[::-1])):
        if needed not in splits:
            folders[needed] = next(split for split in stand_ins if split in splits)
            warn(f"There is no {needed} split, so data.yaml uses {folders[needed]} in its place.")
    return [f"{split}: images/{folder}" for split, folder in folders.items()]


def _settings(splits: set[str], task: str, selection: Selection) -> str:
    """The text of `data.yaml`."""
    lines = [f"# boxes: {selection.boxes}", f"# ignored animals: {selection.ignored}"]
    lines += split_lines(splits)
    lines += ["names:", *(f"  {number - 1}: {name}" for name, number in CATEGORIES.items())]
    if task == "pose":
        mirrored = ["_".join(_SIDES.get(w, w) for w in name.split("_")) for name in KEYPOINTS]
        flipped = [KEYPOINTS.index(name) for name in mirrored]
        lines += [f"kpt_shape: [{len(KEYPOINTS)}, 3]", f"flip_idx: {json.dumps(flipped)}"]
        lines += [f"kpt_oks_sigmas: {OKS_SIGMAS}"]
    return "\n".join(lines) + "\n"
