"""COCO, with masks, keypoints, and the videos and track ids of its tracking variants."""

import json
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from synth.bodies.body import KEYPOINTS, SKELETON
from synth.bodies.species import CATEGORIES
from synth.datasets.exports.clips import Clip, Selection, Source, link
from synth.datasets.masks import encode_mask
from synth.datasets.stored import StoredLabel
from tracking.formats.coco import ORIGIN
from tracking.formats.jsonfile import FORMAT_VERSION
from tracking.version import __version__

OKS_SIGMAS = [0.05] * len(KEYPOINTS)
"""For object keypoint similarity; an assumption, between COCO's for an eye and for a hip."""


def export_coco(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write `annotations/<split>.json` and `images/<split>/`. Ignored animals are crowds.

    Each picture is also linked in `images/` itself, where DeepLabCut looks for `file_name`.
    """
    (out / "annotations").mkdir()
    with ExitStack() as stack:
        documents: dict[str, _Document] = {}
        for clip in (clip for source in sources for clip in source.clips):
            if clip.split not in documents:
                documents[clip.split] = _Document(out, stack)
            documents[clip.split].add(clip, selection)
            clip.save_images(out / "images" / clip.split, clip.image_name)
        for picture in list(out.glob("images/*/*")):
            link(picture, out / "images" / picture.name)
        for split, document in documents.items():
            document.write(out / "annotations" / f"{split}.json", selection)


def corner_keypoints(mark: StoredLabel) -> np.ndarray:
    """(K, 3) keypoints from the image's corner, all zero where the flag says outside."""
    points = mark.keypoints + np.array([ORIGIN, ORIGIN, 0])
    return np.where(points[:, 2:] > 0, points, 0)


class _List:
    """A JSON array that grows on disk. An entry without an id gets the next, from 1."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.count = file, 0

    def add(self, entry: dict[str, Any]) -> int:
        self.count += 1
        text = json.dumps({"id": self.count, **entry}, separators=(",", ":"))
        self.file.write((b",\n" if self.count > 1 else b"\n") + text.encode())
        return self.count


class _Document:
    """One split's file."""

    def __init__(self, out: Path, stack: ExitStack) -> None:
        names = ("videos", "images", "annotations")
        self._lists = {name: _List(stack.enter_context(TemporaryFile(dir=out))) for name in names}  # noqa: SIM115
        self._tracks = 0

    def add(self, clip: Clip, selection: Selection) -> None:
        about, (width, height) = clip.description, clip.size
        size = {"width": width, "height": height}
        origin = {"camera": clip.camera, "digest": clip.origin.digest}
        video = self._lists["videos"].add({"name": clip.name, "fps": about.fps, **size, **origin})
        for shot in clip.shots():
            place = {"video_id": video, "frame_id": shot.frame - 1}
            image, name = clip.images_before + shot.frame, clip.image_name(shot.frame)
            self._lists["images"].add({"id": image, "file_name": name, **size, **place})
            marks = [m for m in shot.marks if selection.wants(m) or selection.ignores(m)]
            for mark in (*marks, *(_as_region(each, clip) for each in shot.second_views)):
                links = {"image_id": image, "video_id": video, "track_id": self._tracks + mark.id}
                self._lists["annotations"].add(links | _annotation(mark, clip, selection))
        self._tracks += len(about.animals)

    def write(self, path: Path, selection: Selection) -> None:
        skeleton = [[first + 1, second + 1] for first, second in SKELETON]
        pose = {"keypoints": KEYPOINTS, "skeleton": skeleton, "sigmas": OKS_SIGMAS}
        head = {
            "format_version": FORMAT_VERSION,
            "info": {
                "description": "Synthetic footage made by Shoal",
                "version": __version__,
                "boxes": selection.boxes,
            },
            "licenses": [],
            "categories": [
                {"id": number, "name": name, "supercategory": "animal", **pose}
                for name, number in CATEGORIES.items()
            ],
        }
        with path.open("wb") as file:
            file.write(json.dumps(head).removesuffix("}").encode())
            for name, entries in self._lists.items():
                file.write(f',\n"{name}": ['.encode())
                entries.file.seek(0)
                shutil.copyfileobj(entries.file, file)
                file.write(b"]")
            file.write(b"}\n")


def _as_region(second_view: StoredLabel, clip: Clip) -> StoredLabel:
    """A second view as a label that is ignored. It has no mask, so its box stands in for one."""
    left, top, width, height = second_view.patch
    counts = encode_mask(np.ones((height, width), bool), (left, top), clip.size)
    keypoints = np.zeros((len(clip.description.keypoints), 3))
    return replace(second_view, faint=True, masks=(counts, counts), keypoints=keypoints)


def _annotation(mark: StoredLabel, clip: Clip, selection: Selection) -> dict[str, Any]:
    assert mark.masks is not None
    left, top, width, height = selection.box(mark)
    wanted = selection.wants(mark)
    counts, points = mark.masks[selection.visible], (wanted * corner_keypoints(mark)).tolist()
    return {
        "category_id": mark.category,
        "bbox": [left + ORIGIN, top + ORIGIN, width, height],
        "area": int(np.count_nonzero(clip.mask(mark, visible=selection.visible))),
        "iscrowd": int(not wanted),
        "segmentation": {"size": clip.size[::-1], "counts": counts},
        "keypoints": [v for x, y, flag in points for v in (round(x, 2), round(y, 2), int(flag))],
        "num_keypoints": sum(flag > 0 for _, _, flag in points),
        "visibility": mark.visibility,
        "occluded": mark.occluded,
    }
