"""The input of `detect`: stills or footage, and the ids that COCO labels give its pictures."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from tracking.errors import ShoalError, warn
from tracking.formats.coco import CocoLabels, read_coco_labels
from tracking.formats.footage import TIFF_SUFFIXES, VIDEO_SUFFIXES, list_footage
from tracking.formats.image_labels import LabelId, frame_numbers, is_fish
from tracking.formats.mot import is_mot_folder
from tracking.formats.picture_files import files_below, is_picture, match_names, some_names
from tracking.formats.text import require_file
from tracking.formats.zef import is_zef_folder
from tracking.sequence import Sequence

_OTHER_PICTURES = (
    *(".heic", ".heif", ".avif", ".gif", ".jxl", ".jp2", ".jfif", ".psd"),
    *(".dng", ".cr2", ".cr3", ".nef", ".arw", ".orf", ".rw2", ".raf", ".gpr"),
)


@dataclass(frozen=True)
class CocoIds:
    """Each picture's image id, None if the labels lack it; the fish's category; and their file."""

    images: list[LabelId | None]
    category: LabelId = 1
    source: Path | None = None


def find_stills(source: Path) -> list[Path]:
    """The pictures that `source` is or holds; none if it is a recording."""
    if not source.is_dir():
        if require_file(source).suffix.lower() in _OTHER_PICTURES:
            raise ShoalError(f"{source} is in a format that is not read. Save it as JPEG or PNG.")
        return [source] if is_picture(source) and not _is_stack(source) else []
    if (source / "sequence.json").exists() or is_mot_folder(source) or is_zef_folder(source):
        return []
    files = files_below(source)
    pictures = [file for file in files if is_picture(file)]
    videos = [file.name for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    others = [file.name for file in files if file.suffix.lower() in _OTHER_PICTURES]
    if others:
        message = f"{source}: the format of {some_names(others)} is not read. Use JPEG or PNG."
        if not (pictures or videos):
            raise ShoalError(message)
        warn(message, "picture-unreadable")
    if not (pictures or list_footage(source)):
        raise ShoalError(
            f"{source} holds no pictures. Give a picture, a folder of them or a video."
        )
    if pictures and videos:
        warn(f"{source}: videos are left out ({some_names(videos)}). Give each by itself.")
    if stacks := [file.name for file in pictures if _is_stack(file)]:
        warn(f"{source}: only the first page of {some_names(stacks)} is read. Give each by itself.")
    return pictures


def open_recording(source: Path) -> Sequence:
    """A recording from one camera."""
    sequence = Sequence.open(source)
    if len(sequence.footage) != 1:
        example = next((f", such as {each.path}" for each in sequence.footage.values()), "")
        raise ShoalError(
            f"{source} has footage from {len(sequence.footage)} cameras. Give one camera's video "
            f"or folder of frames{example}."
        )
    return sequence


def coco_ids(source: Path, files: list[Path] | list[int], given: Path | None) -> CocoIds:
    """Ids for pictures, or frames: from the labels `given` or found near them, or else from 1."""
    if given is not None:
        if ids := _ids_from(given, files):
            return ids
        raise ShoalError(f"--labels {given} lists none of the pictures of {source}. Check both.")
    for candidate in _labels_near(source) if isinstance(files[0], Path) else ():
        try:
            if ids := _ids_from(candidate, files):
                return ids
        except ShoalError as error:
            warn(f"Image ids are not taken from {candidate.name}. {error}")
    return CocoIds([file if isinstance(file, int) else n for n, file in enumerate(files, start=1)])


def _is_stack(path: Path) -> bool:
    if path.suffix.lower() not in TIFF_SUFFIXES:
        return False
    from tracking.formats.tiff_stack import is_stack  # tifffile is slow to import

    try:
        return is_stack(path)
    except (ShoalError, OSError):  # it is reported when it is read
        return False


def _labels_near(source: Path) -> list[Path]:
    """COCO files in the pictures' folder and the two above it, the nearest first."""
    folder = source.absolute() if source.is_dir() else source.absolute().parent
    found = []
    for place in (folder, *folder.parents[:2]):
        named = (place / name for name in ("coco.json", "_annotations.coco.json"))
        splits = sorted(place.glob("annotations/*.json"))
        found += [*named, *(f for f in splits if len(splits) == 1 or f.stem.endswith(folder.name))]
    return [file for file in found if file.is_file()]


def _ids_from(path: Path, files: list[Path] | list[int]) -> CocoIds | None:
    labels = read_coco_labels(path)
    ids: list[LabelId | None]
    if pictures := [file.absolute() for file in files if isinstance(file, Path)]:
        matches = match_names(pictures, [image.path for image in labels.images])
        ids = [labels.images[matches[n]].id if n in matches else None for n in range(len(files))]
    else:
        numbers = frame_numbers(labels.images, len(files), path)
        by_frame = dict(zip(numbers, (image.id for image in labels.images), strict=True))
        ids = [by_frame.get(frame) for frame in range(1, len(files) + 1)]
    lacking = [
        file.name if isinstance(file, Path) else f"frame {file}"
        for file, each in zip(files, ids, strict=True)
        if each is None
    ]
    if len(lacking) == len(files):
        return None
    if lacking:
        warn(
            f"{path} does not list {some_names(lacking)}, so their boxes are in every file but "
            "the COCO results, which pycocotools would refuse with them."
        )
    return CocoIds(ids, _fish_category(labels, path), path)


def _fish_category(labels: CocoLabels, path: Path) -> LabelId:
    """The commonest class that is named fish, or else the commonest."""
    counts = Counter(label.category for image in labels.images for label in image.labels)
    names = labels.categories
    best = max(
        names, key=lambda n: (counts[names[n]] > 0, is_fish(names[n]), counts[names[n]]), default=1
    )
    if len(counts) > 1 and not is_fish(names[best]):
        warn(
            f"{path} has several classes and none named fish, so the COCO results call every box "
            f"'{names[best]}'. With pycocotools, set useCats to 0."
        )
    return best
