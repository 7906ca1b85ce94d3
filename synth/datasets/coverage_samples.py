"""The coverage of an even sample of a dataset's pictures, or of a folder of real ones."""

from itertools import compress, islice, repeat
from pathlib import Path

import numpy as np

from synth.datasets.coverage import Coverage
from synth.datasets.stored import StoredSequence
from tracking.errors import ShoalError
from tracking.formats.coco import find_coco, read_coco, read_coco_labels
from tracking.formats.image_labels import LabelledImage
from tracking.formats.images import list_images, read_image, spread

MOST_PICTURES = 240
_FRAMES, _APART = 4, 10  # the most of one clip, and how far apart; later ones cost decoding


def dataset_coverage(sequences: list[Path]) -> Coverage:
    """Measure the visible boxes of the animals that show and are not faint, as exports have."""
    coverage = Coverage()
    chosen = list(compress(sequences, spread(MOST_PICTURES, len(sequences))))
    for number, folder in enumerate(chosen):
        stored = StoredSequence(folder)
        cameras = stored.description.cameras
        frames = min(MOST_PICTURES // (len(chosen) * len(cameras)), _FRAMES)
        stop = max(frames - 1, 0) * _APART + 1
        for camera in cameras if frames else [cameras[number % len(cameras)]]:
            footage = stored.footage(camera)
            images = repeat(None) if footage is None else footage.frames()
            views = zip(stored.shots(camera, details=False), images, strict=False)
            for view, image in islice(views, 0, stop, _APART):
                boxes = [m.visible_box for m in view.marks if m.visible_box and not m.faint]
                name = f"{folder.name}, {camera}, frame {view.frame}"
                coverage.add(name, image, stored.sizes[camera], np.reshape(boxes, (-1, 4)))
    return coverage


def real_coverage(folder: Path, labels: Path | None) -> Coverage:
    """Measure the pictures in `folder` or its `images/`, with COCO `labels` if there are any."""
    inner = folder / "images"
    paths = list_images(folder) or (list_images(inner) if inner.is_dir() else [])
    labels = labels or find_coco(folder)
    pictures: list[tuple[Path, LabelledImage | None]]
    pictures = [(path, None) for path in paths] if labels is None else [*_labelled(paths, labels)]
    if not pictures:
        raise ShoalError(f"{labels or folder} has no pictures. Give a folder of JPEG or PNG files.")
    coverage = Coverage()
    for path, entry in compress(pictures, spread(MOST_PICTURES, len(pictures))):
        image, boxes = read_image(path), None
        size = image.shape[1], image.shape[0]
        if entry is not None:
            boxes = np.reshape([label.box for label in entry.labels if not label.crowd], (-1, 4))
            boxes = boxes * np.tile(np.divide(size, entry.size or size), 2)
        coverage.add(path.name, image, size, boxes)
    return coverage


def _labelled(paths: list[Path], labels: Path) -> list[tuple[Path, LabelledImage]]:
    """Those of `paths` that `labels` names; without any paths, the pictures beside `labels`."""
    if not paths:
        return [(entry.path, entry) for entry in read_coco(labels)]
    named = {entry.path.name: entry for entry in read_coco_labels(labels).images}
    found = [(path, named[path.name]) for path in paths if path.name in named]
    if not found:
        raise ShoalError(
            f"{labels} names none of the pictures in {paths[0].parent}. Give their own COCO file."
        )
    return found
