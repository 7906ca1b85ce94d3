"""Crops for re-identification. Each flank of an individual is an identity, in a folder."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from synth.datasets.exports.clips import Selection, Source
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.table_writer import TableWriter

_MARGIN = 0.1  # of the box's longer side, on all sides; an assumption
_COLUMNS = ["file", "split", "sequence", "camera", "frame", "id", "flank", "visibility"]


def export_reid(sources: Iterable[Source], out: Path, selection: Selection) -> None:
    """Write `<sequence>-<id>-<flank>/<image>`, and `crops.csv`, which lists them."""
    with TableWriter(out / "crops.csv", _COLUMNS) as index:
        for source, clip in ((each, clip) for each in sources for clip in each.clips):
            footage = source.stored.footage(clip.camera)
            if footage is None:
                raise ShoalError(
                    f"{source.stored.layout.folder} has no images to crop. Make it again without "
                    "--images none."
                )
            for shot, image in zip(clip.shots(details=False), footage.frames(), strict=False):
                for mark in filter(selection.wants, [] if shot.dropped else shot.marks):
                    identity = f"{source.pictures_name}-{mark.id:04d}-{mark.flank}"
                    folder = source.home(out) / identity
                    folder.mkdir(parents=True, exist_ok=True)
                    path = folder / clip.image_name(shot.frame)
                    write_image(path, cropped(image, selection.box(mark)))
                    place = (source.split, source.name, clip.camera, shot.frame)
                    file = path.relative_to(out).as_posix()
                    index.write([(file, *place, mark.id, mark.flank, mark.visibility)])


def cropped(image: np.ndarray, box: Iterable[float]) -> np.ndarray:
    """What the image has of a box and a margin around it."""
    left, top, width, height = box
    margin = round(_MARGIN * max(width, height))
    x, y = round(left + 0.5), round(top + 0.5)
    rows = slice(max(y - margin, 0), max(y + round(height) + margin, 0))
    columns = slice(max(x - margin, 0), max(x + round(width) + margin, 0))
    return image[rows, columns]
