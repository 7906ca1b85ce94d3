"""Reading COCO or YOLO labels and a detector's boxes into two tables of the same pictures.

Pictures are matched by file name, or by image id for COCO results. Boxes are in Shoal's pixels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from tracking.errors import ShoalError, warn
from tracking.formats.coco import read_coco_labels, read_coco_results
from tracking.formats.image_labels import LabelledImage, frame_numbers
from tracking.formats.jsonfile import read_json
from tracking.formats.mot import is_mot_folder
from tracking.formats.picture_detections import (
    DETECTIONS_FILE,
    PICTURES_FILE,
    RESULTS_FILE,
    read_boxes,
    read_pictures,
)
from tracking.formats.picture_files import is_picture, match_names, some_names
from tracking.formats.tracks import truth_path
from tracking.formats.yolo_labels import YAML_SUFFIXES, is_yolo_dataset, open_yolo, upright_size
from tracking.tables import BOX_COLUMNS

_HIGHEST_CUT = 0.1  # of confidence, above which AP is noticeably understated (an assumption)
_Size = tuple[float, float]


@dataclass(frozen=True, eq=False)
class LabelledPictures:
    """Labels and detections, each with its box and its picture's number, from 1, as `frame`.

    Attributes:
        count: The number of pictures.
        truth: Also has `category`, and `crowd` for regions that are ignored.
        found: Also has `confidence`, and `category` if the result tells classes apart.
    """

    count: int
    truth: pd.DataFrame
    found: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _DetectionFiles:
    """A result's boxes and pictures, which both have the column `key`.

    Unless it is `complete`, the pictures are only those that have a box, and have no size.
    """

    path: Path
    key: str
    boxes: pd.DataFrame
    pictures: pd.DataFrame
    complete: bool = False
    folder: str = "."

    def paths(self) -> list[str]:
        return [f"{self.folder}/{file}" for file in self.pictures["file"]]

    def size(self, place: int | None) -> _Size | None:
        if place is None or not self.complete:
            return None
        return self.pictures["width"].iloc[place], self.pictures["height"].iloc[place]


def holds_picture_labels(path: Path) -> bool:
    """Whether the truth at `path` is COCO or YOLO labels, and not tracks."""
    if not path.is_dir():
        suffix = path.suffix.lower()
        return suffix in YAML_SUFFIXES or (suffix == ".json" and path.name != "sequence.json")
    described = (path / "sequence.json").exists() or (path / "run.json").exists()
    if described or truth_path(path) or is_mot_folder(path):
        return False
    if any(path.glob("*.csv")):  # tables of tracks, unless it is plainly a set of pictures
        return (path / "coco.json").is_file() or (path / "data.yaml").is_file()
    return is_yolo_dataset(path) or bool(_coco_files(path)) or any(path.rglob("*.txt"))


def read_labelled_pictures(truth: Path, result: Path) -> LabelledPictures:
    """The pictures that are both labelled and looked at. Warns of any others."""
    found = _read_result(result)
    coco = _coco_file(truth)
    if coco is None:
        names, matches, read, unlabelled_is_empty = _from_yolo(truth, found)
    else:
        (names, matches, read, found), unlabelled_is_empty = _from_coco(coco, found), False
    keys = found.pictures[found.key].tolist()
    if keys and not matches:
        raise ShoalError(
            f"{truth} and {result} have no picture in common: the truth has {some_names(names)}, "
            f"and the result has {some_names(keys)}. Check that they are of the same pictures."
        )
    scored = [place for place in range(len(names)) if place in matches or not found.complete]
    if skipped := [
        name for place, name in enumerate(names) if found.complete and place not in matches
    ]:
        warn(
            f"{len(skipped):,} of {len(names):,} labelled pictures were not looked at, and are not "
            f"scored: {some_names(skipped)}."
        )
    frames = {keys[matches[n]]: frame for frame, n in enumerate(scored, start=1) if n in matches}
    count = len(scored)
    if others := [key for key in keys if key not in frames]:
        outcome = "count as empty of fish" if unlabelled_is_empty else "are not scored"
        warn(
            f"{len(others):,} of the result's pictures have no labels, and {outcome}: "
            f"{some_names(others)}."
        )
        if unlabelled_is_empty:
            frames |= {key: frame for frame, key in enumerate(others, start=count + 1)}
            count += len(others)

    rows = []
    for frame, place in enumerate(scored, start=1):
        image, size = read(place), found.size(matches.get(place))
        if size and image.size and size != image.size:
            raise ShoalError(
                f"'{names[place]}' is {size[0]:g}×{size[1]:g} in the result, but was labelled as "
                f"{image.size[0]:g}×{image.size[1]:g}. Detect in the pictures as they were "
                "labelled, neither scaled nor turned; Shoal turns them as their EXIF says."
            )
        rows += [(frame, each.category, each.crowd, *each.box) for each in image.labels]
    true = pd.DataFrame(rows, columns=["frame", "category", "crowd", *BOX_COLUMNS])
    true = true.astype({"frame": int, "crowd": bool, **dict.fromkeys(BOX_COLUMNS, float)})
    boxes = found.boxes.assign(frame=found.boxes[found.key].map(frames)).dropna(subset="frame")
    return LabelledPictures(count, true, boxes.astype({"frame": int}))


def _coco_files(folder: Path) -> list[Path]:
    patterns = ("*.json", "annotations/*.json", "*/_annotations.coco.json")
    return sorted(f for pattern in patterns for f in folder.glob(pattern) if f.name[0] != ".")


def _coco_file(truth: Path) -> Path | None:
    """The COCO file that `truth` is or holds; None for YOLO labels."""
    if not truth.is_dir():
        return None if truth.suffix.lower() in YAML_SUFFIXES else truth
    if (truth / "coco.json").is_file():
        return truth / "coco.json"
    files = [] if is_yolo_dataset(truth) else _coco_files(truth)
    if len(files) > 1:
        listed = some_names([file.relative_to(truth) for file in files])
        raise ShoalError(f"{truth} holds {listed}. Give the one COCO file to score against.")
    return files[0] if files else None


def _read_result(path: Path) -> _DetectionFiles:
    if path.is_dir():
        if not (path / DETECTIONS_FILE).is_file():
            raise ShoalError(
                f"{path} has no {DETECTIONS_FILE}. Give a folder from `shoal detect`, a table of "
                "boxes, or COCO results."
            )
        path = path / DETECTIONS_FILE
    listing, described = path.with_name(PICTURES_FILE), path.with_name("run.json")
    ours = path.name in (DETECTIONS_FILE, RESULTS_FILE) and listing.is_file()
    if path.suffix.lower() == ".json":
        key, boxes = "image_id", read_coco_results(path)
    else:
        boxes = read_boxes(path)
        key = "file" if "file" in boxes else "frame"
    pictures = read_pictures(listing) if ours else None
    if pictures is not None and key == "image_id":  # our ids need not be this truth's
        key = "file" if "file" in pictures else "frame"
        pictures = pictures[pictures["image_id"] != ""]
        boxes[key] = boxes["image_id"].map(pictures.set_index("image_id")[key])
    if pictures is None or key not in pictures:
        return _DetectionFiles(path, key, boxes, boxes[[key]].drop_duplicates())
    if len(strays := boxes[~boxes[key].isin(pictures[key])]):
        name = strays["image_id" if "image_id" in strays else key].iloc[0]
        raise ShoalError(
            f"{path} has boxes in '{name}', which {PICTURES_FILE} beside it does not list. Add it "
            "there, or move this file to a folder of its own."
        )
    run = read_json(described) if described.is_file() else {}
    if isinstance(cut := run.get("min_confidence"), int | float) and cut > _HIGHEST_CUT:
        warn(f"The result has no boxes below {cut:g}, which lowers AP. Omit --min-confidence.")
    read = pictures[pictures["error"] == ""].drop_duplicates(key)
    return _DetectionFiles(path, key, boxes, read, True, str(run.get("folder") or "."))


def _from_coco(
    path: Path, found: _DetectionFiles
) -> tuple[list[str], dict[int, int], Callable[[int], LabelledImage], _DetectionFiles]:
    """The pictures' names, their places in the result, their reader, and the result by class."""
    labels = read_coco_labels(path)
    images = sorted(labels.images, key=lambda each: (isinstance(each.id, str), each.id))
    if not images:
        raise ShoalError(f"{path} lists no images. Check that it is the right file.")
    if found.key == "file":
        matches = match_names([image.path for image in images], found.paths())
    elif found.key == "frame":
        length = int(found.pictures["frame"].max()) if found.complete else None
        matches = _by_value(frame_numbers(images, length, path), found)
    else:
        matches = _by_value([str(image.id) for image in images], found)
    if "category_id" in found.boxes and found.boxes["category_id"].nunique() > 1:
        classes = found.boxes["category_id"].map({str(n): c for n, c in labels.categories.items()})
        if classes.isna().any():
            unknown = found.boxes["category_id"][classes.isna()].iloc[0]
            raise ShoalError(f"{found.path}: {path} has no category {unknown}. Use its ids.")
        found = replace(found, boxes=found.boxes.assign(category=classes))
    names = [str(i.id) if found.key == "image_id" else i.path.as_posix() for i in images]
    return names, matches, images.__getitem__, found


def _from_yolo(
    path: Path, found: _DetectionFiles
) -> tuple[list[str], dict[int, int], Callable[[int], LabelledImage], bool]:
    """As `_from_coco`, of the splits that the result is of; last, whether no picture is at hand."""
    if found.key != "file":
        raise ShoalError(
            f"{found.path} does not name its pictures, and YOLO labels are matched by name. Give "
            "what `shoal detect` finds in the pictures, or a table with the column file."
        )
    dataset = open_yolo(path)
    listed = [(split, each) for split, files in dataset.splits.items() for each in files]
    by_name = match_names([each.image for _, each in listed], found.paths())
    splits = {listed[place][0] for place in by_name} or set(dataset.splits)
    kept = [place for place, (split, _) in enumerate(listed) if split in splits]
    files = [listed[place][1] for place in kept]
    matches = {new: by_name[old] for new, old in enumerate(kept) if old in by_name}

    def read(place: int) -> LabelledImage:
        each, size = files[place], found.size(matches.get(place))
        if place not in matches:  # with no box to meet, labels are missed at any size
            size = (1, 1)
        if size is None and not is_picture(each.image):
            raise ShoalError(
                f"{each.labels} has no picture, whose size its labels need. Put the pictures in "
                "images/ beside labels/, or give the whole folder that `shoal detect` wrote."
            )
        return dataset.read(each, size or upright_size(each.image))

    bare = not any(is_picture(each.image) for each in files)
    return [each.image.name for each in files], matches, read, bare


def _by_value(values: list[int] | list[str], found: _DetectionFiles) -> dict[int, int]:
    places = {value: place for place, value in enumerate(found.pictures[found.key])}
    return {place: places[value] for place, value in enumerate(values) if value in places}
