"""Reads a folder of photos, with each one's individual, mask and box, px."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from tracking.errors import ShoalError, suggest
from tracking.formats.images import IMAGE_SUFFIXES, natural_order, read_image
from tracking.formats.table import read_table
from tracking.tables import BOX_COLUMNS

MAX_PHOTOS = 10_000
MAX_DEPTH = 8
MIN_SIDE = 16
MASK_SUFFIX = ".mask.png"
BOXES = "boxes.csv"

# Photos that cannot be read, but should be named as skipped and not passed over in silence.
_OTHER_PHOTOS = {".heic", ".heif", ".avif", ".gif", ".dng", ".cr2", ".cr3", ".nef", ".arw", ".orf"}
_IGNORED = (".", "__MACOSX", "@eaDir")
_BLANK_RANGE = 4  # grey levels, which JPEG's rounding alone can span


@dataclass(frozen=True)
class Photo:
    """One image file.

    Attributes:
        name: Its path from the folder that was given, with forward slashes.
        individual: The subfolder that it is in; None for a loose photo.
        mask: A file that is white on the animal.
        box: Left, top, width and height of the animal in the upright photo, px.
    """

    path: Path
    name: str
    individual: str | None = None
    mask: Path | None = None
    box: tuple[float, ...] | None = None


def find_photos(place: Path) -> list[Photo]:
    """The photos in a folder and below it, or one photo, with their masks and boxes."""
    if not place.exists():
        raise ShoalError(f"{place} does not exist. Check the path.")
    folder = place if place.is_dir() else place.parent
    paths = list(islice(_walk(place, 0), MAX_PHOTOS + 1)) if place.is_dir() else [place]
    if not paths:
        kinds = ", ".join(sorted(IMAGE_SUFFIXES))
        raise ShoalError(f"{place} holds no photos. Give a folder with files of type {kinds}.")
    if len(paths) > MAX_PHOTOS:
        raise ShoalError(
            f"{place} is past the limit of {MAX_PHOTOS:,} photos. Split it, by flank or by site."
        )
    photos = []
    for path in paths:
        name = _normalised(path.relative_to(folder).as_posix())
        individual = name.partition("/")[0] if "/" in name else None
        mask = path.with_name(path.stem + MASK_SUFFIX)
        photos.append(Photo(path, name, individual, mask if mask.is_file() else None))
    return _with_boxes(photos, folder / BOXES, complete=place.is_dir())


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    if depth > MAX_DEPTH:
        raise ShoalError(f"{folder} lies over {MAX_DEPTH} folders deep. Move the photos up.")
    for path in sorted(folder.iterdir(), key=natural_order):
        if path.name.startswith(_IGNORED) or path.name.lower().endswith(MASK_SUFFIX):
            continue
        if path.is_dir():
            yield from _walk(path, depth + 1)
        elif path.suffix.lower() in IMAGE_SUFFIXES | _OTHER_PHOTOS:
            yield path


def _normalised(name: str) -> str:
    """One spelling of accents, which macOS stores decomposed, and no undecodable bytes."""
    return unicodedata.normalize("NFC", name.encode("utf-8", "backslashreplace").decode())


def _with_boxes(photos: list[Photo], path: Path, *, complete: bool) -> list[Photo]:
    if not path.is_file():
        return photos
    table = read_table(path, ["photo", *BOX_COLUMNS], text=["photo"])
    names = {photo.name for photo in photos}
    boxes: dict[str, tuple[float, ...]] = {}
    for written, *box in table.itertuples(index=False):
        name = _normalised(str(written).strip().replace("\\", "/")).removeprefix("./")
        if complete and name not in names:
            remedy = suggest(name, sorted(names)) if len(names) < 20 else "Give its path from here."
            raise ShoalError(f"{path} names '{name}', which is not in its folder. {remedy}")
        if not (np.isfinite(box).all() and min(box[2:]) > 0):
            raise ShoalError(f"{path}: the box of '{name}' is empty. Fill it in or remove its row.")
        if boxes.setdefault(name, tuple(box)) != tuple(box):
            raise ShoalError(f"{path} gives '{name}' two boxes. Keep one animal for each photo.")
    return [replace(photo, box=boxes.get(photo.name)) for photo in photos]


def read_animal(photo: Photo) -> tuple[np.ndarray, np.ndarray | None, tuple[int, int]]:
    """The RGB part of a photo that holds the animal, its mask, and its corner in the photo."""
    image = read_image(photo.path)
    mask = None if photo.mask is None else _read_mask(photo.mask, image.shape[:2])
    box = photo.box or (0, 0, *image.shape[1::-1])
    if mask is not None and photo.box is None:
        box = cv2.boundingRect(mask.view(np.uint8))
    left, top = max(round(box[0]), 0), max(round(box[1]), 0)
    part = np.s_[top : max(round(box[1] + box[3]), 0), left : max(round(box[0] + box[2]), 0)]
    image, mask = np.ascontiguousarray(image[part]), None if mask is None else mask[part]
    if min(image.shape[:2]) < MIN_SIDE:
        raise ShoalError(
            f"{photo.path} shows under {MIN_SIDE} pixels of the animal. "
            "Check its size, box and mask."
        )
    if np.ptp(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)) < _BLANK_RANGE:
        raise ShoalError(f"{photo.path} is blank. Replace or remove it.")
    return image, mask, (left, top)


def _read_mask(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    mask = read_image(path, grey=True)
    if mask.shape != shape:
        raise ShoalError(
            f"{path} is {mask.shape[1]}×{mask.shape[0]}, but its photo, turned upright, is "
            f"{shape[1]}×{shape[0]}. Make the mask again at that size."
        )
    return mask > mask.max() // 2
