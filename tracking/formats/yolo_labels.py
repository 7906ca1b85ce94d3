"""Reading Ultralytics YOLO labels as boxes: a text file for each picture, and `data.yaml`.

A row is a class from 0, then a box (centre and size), a box and keypoints, or a polygon, all as
fractions of the upright picture. A picture without a file of labels holds no animal.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import ExifTags, Image

from tracking.errors import ShoalError, warn
from tracking.formats.coco import ORIGIN
from tracking.formats.image_labels import BoxLabel, LabelledImage
from tracking.formats.images import read_samples
from tracking.formats.picture_files import files_below, is_picture, some_names
from tracking.formats.text import MAX_SETTINGS_BYTES, read_text

YAML_SUFFIXES = (".yaml", ".yml")

_SPLITS = ("train", "val", "test")
_NOT_LABELS = re.compile(r"classes|labels|train|val|valid|test|notes|licen[sc]e|readme.*", re.I)
_OVERHANG = 0.5  # of the picture's side; a value further outside is no fraction (an assumption)
_QUARTER_TURNS = (5, 6, 7, 8)  # EXIF orientations


@dataclass(frozen=True)
class YoloFiles:
    """A picture and its labels. Either may be missing; a missing picture has the labels' path."""

    image: Path
    labels: Path


@dataclass(frozen=True)
class YoloDataset:
    """The files of a dataset by split, its classes' names by number, and whether rows are poses."""

    splits: dict[str, list[YoloFiles]]
    names: dict[int, str]
    poses: bool

    def read(self, files: YoloFiles, size: tuple[float, float]) -> LabelledImage:
        """One picture's labels, given its (width, height)."""
        text = read_text(files.labels) if files.labels.exists() else ""
        labels = [
            self._label(cells, size, f"{files.labels}, line {number}")
            for number, line in enumerate(text.split("\n"), start=1)
            if (cells := row_cells(line))
        ]
        return LabelledImage(files.image, size, list(dict.fromkeys(labels)))

    def _label(self, cells: list[str], size: tuple[float, float], place: str) -> BoxLabel:
        layout = "Write each row as: class centre_x centre_y width height."
        try:
            kind, values = float(cells[0]), np.array([float(cell) for cell in cells[1:]])
        except ValueError:
            raise ShoalError(f"{place}: this is not a row of numbers. {layout}") from None
        flags = values[6::3]
        pose = self.poses or (len(values) % 3 == 1 and np.isin(flags, (0, 1, 2)).all())
        if len(values) in (4, 5) or (pose and len(values) > 4):  # a fifth is a confidence or an id
            values = values[:4]
            low, extent = values[:2] - values[2:] / 2, values[2:]
        elif len(values) >= 6 and len(values) % 2 == 0:
            low, extent = values.reshape(-1, 2).min(axis=0), np.ptp(values.reshape(-1, 2), axis=0)
        else:
            raise ShoalError(f"{place}: {len(cells)} values are no box, pose or polygon. {layout}")
        if not (np.abs(values - 0.5) <= 0.5 + _OVERHANG).all() or extent.min() < 0:
            raise ShoalError(
                f"{place}: the values are not fractions from 0 to 1. Divide pixels by the "
                "picture's width and height."
            )
        if kind < 0 or kind % 1 != 0 or (self.names and kind not in self.names):
            raise ShoalError(
                f"{place}: there is no class {cells[0][:20]}. Classes are whole numbers from 0, "
                "in the order of the dataset's names."
            )
        left, top, width, height = map(float, (*(low * size - ORIGIN), *(extent * size)))
        return BoxLabel(self.names.get(int(kind), str(int(kind))), (left, top, width, height))


def is_yolo_dataset(folder: Path) -> bool:
    """Whether a folder has a dataset's YAML file, or text files in its folder `labels`."""
    own = _swapped(folder.absolute(), "images", "labels")
    labels = own if "labels" in own.parts[-2:] else folder / "labels"
    return _settings_in(folder) is not None or any(labels.rglob("*.txt"))


def open_yolo(path: Path) -> YoloDataset:
    """List a dataset, given its YAML file or any folder of its labels or pictures."""
    path = path.absolute()
    own = _settings_in(path) if path.is_dir() else path
    source = own or next(filter(None, map(_settings_in, path.parents[:2])), None)
    settings = _read_settings(source) if source else {}
    splits = _splits(own, settings) if own else {"": _files_in(path)}
    if not any(each.labels.exists() for files in splits.values() for each in files):
        raise ShoalError(
            f"{path} has no YOLO labels. Put a .txt file for each picture beside it, or in a "
            "folder labels/ beside images/."
        )
    names = _names(settings["names"], source) if "names" in settings else _listed_names(path)
    return YoloDataset(splits, names, "kpt_shape" in settings)


def read_yolo(path: Path) -> list[LabelledImage]:
    """The labelled pictures of a dataset's training split, or of all of it if it has none."""
    dataset = open_yolo(path)
    files = dataset.splits.get("train") or [f for split in dataset.splits.values() for f in split]
    lacking = [each.labels.name for each in files if not is_picture(each.image)]
    if len(lacking) == len(files):
        raise ShoalError(f"{path} has labels but no pictures. Put them in images/ beside labels/.")
    if lacking:
        warn(f"{path}: {some_names(lacking)} have no picture, and are left out.")
    return [dataset.read(f, upright_size(f.image)) for f in files if is_picture(f.image)]


def upright_size(path: Path) -> tuple[int, int]:
    """(width, height) of a picture as `read_image` gives it. A JPEG's header is enough."""
    try:
        with Image.open(path, formats=["JPEG"]) as header:
            turned = header.getexif().get(ExifTags.Base.Orientation) in _QUARTER_TURNS
            return header.size[::-1] if turned else header.size
    except (OSError, ValueError, Image.DecompressionBombError):
        height, width = read_samples(path, grey=True).shape[:2]
        return width, height


def row_cells(line: str) -> list[str]:
    """A row's values. Commas divide them, unless something else does and they are decimal marks."""
    line = line.partition("#")[0].replace('"', " ").replace("−", "-")
    cells = [cell.strip(",") for cell in re.split(r"[\s;|]+", line) if cell.strip(",")]
    if len(cells) < 5:
        return [cell for cell in re.split(r"[\s;|,]+", line) if cell]
    return [cell.replace(",", ".") for cell in cells]


def _settings_in(folder: Path) -> Path | None:
    files = (folder / f"{stem}{end}" for stem in ("data", "dataset") for end in YAML_SUFFIXES)
    return next((file for file in files if file.is_file()), None)


def _read_settings(path: Path) -> dict[str, Any]:
    text = read_text(path, max_bytes=MAX_SETTINGS_BYTES)
    try:
        settings = yaml.load(text, yaml.BaseLoader)  # builds strings, lists and dicts alone
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise ShoalError(f"{path}{place}: not valid YAML. Mend the file there.") from None
    if not isinstance(settings, dict):
        raise ShoalError(f"{path} describes no YOLO dataset. It needs train, val and names.")
    return settings


def _names(names: Any, source: Path | None) -> dict[int, str]:
    listed = dict(enumerate(names)) if isinstance(names, list) else names
    if not isinstance(listed, dict) or not all(
        str(number).isdecimal() and isinstance(name, str) for number, name in listed.items()
    ):
        raise ShoalError(f"{source}: names must list the classes, as in names: [fish, crab].")
    return {int(number): name for number, name in listed.items()}


def _listed_names(path: Path) -> dict[int, str]:
    """Names as LabelImg, Label Studio and CVAT save them: one on each line."""
    folders = (path, path / "labels", path.parent)
    files = (folder / name for folder in folders for name in ("classes.txt", "obj.names"))
    file = next((file for file in files if file.is_file()), None)
    lines = read_text(file, max_bytes=MAX_SETTINGS_BYTES).split("\n") if file else []
    return dict(enumerate(line.strip() for line in lines if line.strip()))


def _splits(source: Path, settings: dict[str, Any]) -> dict[str, list[YoloFiles]]:
    """The splits that are there. Datasets are moved, so the YAML file's own folder is tried too."""
    stated = settings.get("path")
    roots = [source.parent / stated] if isinstance(stated, str) else []
    splits: dict[str, list[YoloFiles]] = {}
    seen = set()
    for split in _SPLITS:
        entries = settings.get(split) or []
        for entry in entries if isinstance(entries, list) else [entries]:
            place = _find(entry, [*roots, source.parent]) if isinstance(entry, str) else None
            if place is not None and place not in seen:
                seen.add(place)
                splits.setdefault(split, []).extend(_files_of(place, source.parent))
    return splits or {"": _files_in(source.parent)}


def _find(entry: str, roots: list[Path]) -> Path | None:
    """The longest ending of a path that lies in one of `roots`, as pictures or as labels."""
    parts = Path(entry.replace("\\", "/").replace("\0", "")).parts
    if parts[:1] == ("..",) and (found := _find("/".join(parts[1:]), roots)):  # as Roboflow writes
        return found
    places = (root.joinpath(*parts[start:]) for start in range(len(parts)) for root in roots)
    return next((p for p in places if p.exists() or _swapped(p, "images", "labels").exists()), None)


def _files_of(place: Path, root: Path) -> list[YoloFiles]:
    """Those of a split, which is a folder or a text file that lists pictures."""
    if not place.is_file():
        return _files_in(place)
    lines = filter(None, map(str.strip, read_text(place).split("\n")))
    images = (_find(line, [place.parent, root]) or root / line for line in lines)
    pairs = ((image, _label_file(image)) for image in images)
    return [YoloFiles(image if image.exists() else labels, labels) for image, labels in pairs]


def _files_in(folder: Path) -> list[YoloFiles]:
    places = {folder}
    if {"images", "labels"} & set(folder.parts[-3:]):
        places |= {_swapped(folder, "labels", "images"), _swapped(folder, "images", "labels")}
    found = dict.fromkeys(
        f for place in sorted(places) if place.is_dir() for f in files_below(place)
    )
    files = [YoloFiles(file, _label_file(file)) for file in found if is_picture(file)]
    paired = {each.labels for each in files}
    texts = (f for f in found if f.suffix.lower() == ".txt" and not _NOT_LABELS.fullmatch(f.stem))
    return files + [YoloFiles(file, file) for file in texts if file not in paired]


def _label_file(image: Path) -> Path:
    places = (_swapped(image, "images", "labels"), image)
    files = [place.with_suffix(suffix) for place in places for suffix in (".txt", ".TXT")]
    return next((file for file in files if file.exists()), files[0])


def _swapped(path: Path, old: str, new: str) -> Path:
    """`path` with the last folder named `old` renamed."""
    parts = list(path.parts)
    if old in parts:
        parts[len(parts) - 1 - parts[::-1].index(old)] = new
    return Path(*parts)
