"""Tracks as COCO's list of results, with the image ids of their truth's export. Boxes in pixels."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

from synth.datasets.exports.results import Result, ResultView
from synth.datasets.splits import SPLITS
from synth.datasets.stored import read_record
from tracking.errors import ShoalError, warn
from tracking.formats.coco import ORIGIN
from tracking.formats.mot import FISH
from tracking.tables import BOX_COLUMNS


class _TruthVideo(BaseModel):
    id: int
    name: str
    camera: str | None = None
    digest: str | None = None


class _TruthImage(BaseModel):
    id: int
    video_id: int
    frame_id: int


class _TruthInfo(BaseModel):
    boxes: str | None = None


class _TruthFile(BaseModel):
    info: _TruthInfo = _TruthInfo()
    videos: list[_TruthVideo]
    images: list[_TruthImage]


@dataclass(frozen=True)
class ImageRange:
    """A clip's images in a COCO export: their ids are `before` plus 1 to `frames`."""

    split: str
    before: int
    frames: int


class CocoTruth:
    """The clips of a COCO export of Shoal's: its folder, or one of its files of annotations."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.boxes: str | None = None
        self._clips: list[tuple[_TruthVideo, ImageRange]] = []
        files = (
            [*path.glob("annotations/*.json"), *path.glob("*.json")] if path.is_dir() else [path]
        )
        for file in sorted(f for f in files if not f.name.startswith(".")):
            document = read_record(file, _TruthFile)
            split, self.boxes = file.stem if file.stem in SPLITS else "train", document.info.boxes
            before = {image.video_id: image.id - image.frame_id - 1 for image in document.images}
            frames = Counter(image.video_id for image in document.images)
            for video in (video for video in document.videos if video.id in before):
                self._clips.append((video, ImageRange(split, before[video.id], frames[video.id])))

    def find(self, view: ResultView) -> ImageRange:
        """A result's clip, by its scene's digest where both have one, and else by its name."""
        found = [images for video, images in self._clips if _is_of(view, video)]
        if len(found) != 1:
            raise ShoalError(
                f"--truth {self.path} has {'several clips' if found else 'no clip'} that "
                f"{view.folder} ('{view.name}') could be of. Give the COCO export of the sequences "
                "that were tracked."
            )
        return found[0]


def _is_of(view: ResultView, video: _TruthVideo) -> bool:
    if view.origin is not None and video.digest is not None:
        return (view.origin.digest, view.origin.camera) == (video.digest, video.camera)
    return view.name == video.name


def results_as_coco(results: Iterable[Result], out: Path, truth: CocoTruth | None = None) -> None:
    """Write `<split>.json`. Clips of an unknown place follow the others, in the order of names."""
    ends: Counter[str] = Counter()
    taken: dict[tuple[str, int], Path] = {}
    assumed: list[Path] = []
    for result in sorted(results, key=lambda each: (not each.is_placed, each.name)):
        for view in result.views(boxed=True):
            if truth is not None:
                images = truth.find(view)
            elif view.origin is not None and result.is_placed:
                before = result.naming.images_before(view.origin)
                images = ImageRange(result.split, before, view.origin.frames)
            else:
                images = ImageRange(result.split, ends[result.split], result.run.frames)
                assumed.append(result.folder)
            if (other := taken.get((images.split, images.before))) is not None:
                raise ShoalError(
                    f"{other} and {result.folder} are results of the same clip, '{view.name}'. "
                    "Export them one at a time."
                )
            taken[images.split, images.before] = result.folder
            ends[images.split] = max(ends[images.split], images.before + images.frames)
            _append(out / f"{images.split}.json", view, images)
    for split in ends:
        with (out / f"{split}.json").open("ab") as file:
            file.write(b"]\n")
    if assumed:
        warn(
            f"The image ids of {assumed[0]} cannot be known: its run.json does not say where in a "
            "dataset its input lies. Such results are numbered in the order of input names, "
            "which fits only the truth of exactly these clips. Give --truth with the COCO export.",
            "image-ids-assumed",
        )


def _append(path: Path, view: ResultView, images: ImageRange) -> None:
    if len(view.table) and (last := view.table["frame"].max()) > images.frames:
        raise ShoalError(
            f"{view.folder} has tracks in frame {last}, but '{view.name}' has {images.frames} "
            "frames. Check that the result is of this sequence."
        )
    with path.open("ab") as file:
        file.write(b"" if file.tell() else b"[")
        for entry in _entries(view.table, images.before):
            file.write((b",\n" if file.tell() > 1 else b"") + json.dumps(entry).encode())


def _entries(view: pd.DataFrame, images_before: int) -> Iterator[dict[str, object]]:
    table = view.reindex(columns=["frame", "id", "class", "confidence", *BOX_COLUMNS])
    table = table.fillna({"class": FISH, "confidence": 1.0})
    for frame, track, category, score, left, top, *size in table.itertuples(index=False):
        yield {
            "image_id": images_before + frame,
            "category_id": int(category),
            "bbox": [round(left + ORIGIN, 4), round(top + ORIGIN, 4), *size],
            "score": score,
            "track_id": track,
        }
