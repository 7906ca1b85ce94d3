"""A generated sequence on disk, read back one frame at a time."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from synth.bodies.body import SPINE_NODES
from synth.bodies.species import CATEGORIES
from synth.datasets import layout as files
from synth.datasets.masks import decode_mask
from synth.datasets.redraws import Rejection
from synth.datasets.rows import MaskReader, RowReader
from synth.render.frame import Box
from synth.scene.base import Name
from synth.scene.cameras import is_moving
from synth.scene.loading import load_scene
from synth.scene.scene import MAX_FRAMES, Scene
from tracking.errors import ShoalError
from tracking.formats.footage import Footage, open_footage
from tracking.formats.jsonfile import read_json
from tracking.formats.rig import read_rig
from tracking.tables import WORLD_COLUMNS

Record = TypeVar("Record", bound=BaseModel)


class AnimalRecord(BaseModel):
    id: int
    species: str
    category: str
    length: float


class DrawRecord(BaseModel):
    """How a dataset's sequence was drawn."""

    rejected: list[Rejection] = []


class Description(BaseModel):
    """What `sequence.json` holds."""

    seed: int
    fps: Annotated[float, Field(gt=0)]
    frames: Annotated[int, Field(ge=1, le=MAX_FRAMES)]
    cameras: Annotated[list[str], Field(min_length=1)]
    images: Literal["mp4", "jpg", "png", "none"]
    maps: list[Literal["ids", "depth", "flow", "uv", "normals", "boxes3d", "points"]]
    animals: list[AnimalRecord]
    keypoints: Annotated[list[Name], Field(min_length=1)]
    scene: dict[str, Any]
    cameras_without_animals: list[str] = []
    draw: DrawRecord = DrawRecord()


@dataclass(frozen=True, eq=False)
class StoredLabel:
    """A label as files hold it; see `Label`.

    Attributes:
        category: BrackishMOT's number.
        masks: The full and the visible mask, encoded.
    """

    id: int
    category: int
    keypoints: np.ndarray
    box: Box
    visible_box: Box | None
    visibility: float
    occluded: bool
    contrast: float
    faint: bool
    flank: str
    masks: tuple[str, str] | None = None
    mirror: str = ""

    @property
    def patch(self) -> tuple[int, int, int, int]:
        """The first column and row of `box`, and its size, in whole pixels."""
        left, top, width, height = self.box
        return round(left + 0.5), round(top + 0.5), round(width), round(height)

    def mask(self, size: tuple[int, int], *, visible: bool) -> np.ndarray:
        """The boolean pixels of `patch`, in an image of (width, height)."""
        assert self.masks is not None
        return decode_mask(self.masks[visible], self.patch, size)


@dataclass(frozen=True, eq=False)
class StoredView:
    """The labels of one camera's frame."""

    frame: int
    marks: list[StoredLabel]
    mirrors: list[StoredLabel]
    dropped: bool

    @property
    def second_views(self) -> list[StoredLabel]:
        """The `mirrors` that show and are no reflection, but an animal through another face."""
        return [m for m in self.mirrors if m.visible_box and re.fullmatch(r"through-\w+", m.mirror)]


@dataclass(frozen=True, eq=False)
class StoredPoses:
    """One frame's 3D truth: (N,) ids and (N, P, 3) points, the head and then the spine, cm."""

    frame: int
    ids: np.ndarray
    points: np.ndarray


def read_record(path: Path, model: type[Record]) -> Record:
    """Read one of our JSON files into its model."""
    try:
        return model.model_validate(read_json(path))
    except ValidationError as failure:
        error = failure.errors()[0]
        key = ".".join(map(str, error["loc"]))
        raise ShoalError(f"{path}: {key}: {error['msg']}. Restore the file Shoal wrote.") from None


class StoredSequence:
    """A sequence folder. Reading raises `ShoalError` at the first sign of damage."""

    def __init__(self, folder: Path) -> None:
        self.layout = files.Layout(folder)
        self.description = read_record(self.layout.description, Description)
        files.check_cameras(self.description.cameras, self.layout.description)
        self.rig = read_rig(self.layout.rig)
        if set(self.rig.cameras) != set(self.description.cameras):
            raise ShoalError(f"{self.layout.rig} has other cameras than sequence.json.")
        self.sizes = {name: (c.lens.width, c.lens.height) for name, c in self.rig.cameras.items()}

    @cached_property
    def scene(self) -> Scene:
        return load_scene(self.layout.description)

    def camera_moves(self, camera: str) -> bool:
        return is_moving(self.scene, camera)

    def footage(self, camera: str) -> Footage | None:
        """The camera's frames; None in a sequence of labels only."""
        images, frames = self.description.images, self.description.frames
        if images == "none":
            return None
        path = self.layout.video(camera) if images == "mp4" else self.layout.folder / camera
        footage = open_footage(path)
        if footage.count != frames:
            raise ShoalError(f"{path} has {footage.count} frames in place of {frames}.")
        if footage.size != self.sizes[camera]:
            raise ShoalError(f"{path} does not have the size that rig.json gives.")
        return footage

    def shots(self, camera: str, *, details: bool = True) -> Iterator[StoredView]:
        """Every frame's labels. Without `details` they have no masks, and only the head."""
        with ExitStack() as stack:
            labels = RowReader(self.layout.labels(camera), stack, files.LABEL_COLUMNS, words=1)
            mirrors = RowReader(self.layout.mirrors(camera), stack, files.MIRROR_COLUMNS, words=2)
            columns = files.keypoint_columns(self.description.keypoints)
            keypoints = RowReader(self.layout.keypoints(camera), stack, columns)
            masks = MaskReader(self.layout.masks(camera), stack)
            for frame, dropped, _, count, mirrored in self._index(camera):
                marks = []
                for _ in range(count):
                    parts = _parts(labels, frame)
                    if details:
                        parts["keypoints"] = _keypoints(keypoints, frame, parts)
                        parts["masks"] = masks.take(frame, parts["id"])
                    marks.append(StoredLabel(**parts))
                images = [StoredLabel(**_parts(mirrors, frame)) for _ in range(mirrored)]
                yield StoredView(frame, marks, images, bool(dropped))
            for table in (labels, mirrors, *((keypoints, masks) if details else ())):
                table.finish()

    def instants(self) -> Iterator[StoredPoses]:
        """Every frame's heads and spines."""
        with ExitStack() as stack:
            heads = RowReader(self.layout.heads, stack, WORLD_COLUMNS)
            spines = RowReader(self.layout.spines, stack, files.spine_columns(SPINE_NODES))
            for frame, _, count, _, _ in self._index(self.description.cameras[0]):
                head = np.reshape(heads.take(frame, count), (count, len(WORLD_COLUMNS)))
                spine = np.reshape(spines.take(frame, count), (count, 2 + 3 * SPINE_NODES))
                for table, values in ((heads, head), (spines, spine)):
                    if not np.isfinite(values).all():
                        raise table.fault(f"a value of frame {frame} is missing")
                if not np.array_equal(head[:, 1], spine[:, 1]):
                    raise heads.fault(f"frame {frame} has other ids than {self.layout.spines}")
                points = np.hstack((head[:, 2:], spine[:, 2:])).reshape(count, 1 + SPINE_NODES, 3)
                yield StoredPoses(frame, head[:, 1].astype(int), points)
            heads.finish()
            spines.finish()

    def _index(self, camera: str) -> Iterator[tuple[int, ...]]:
        """Per frame: its number, whether it was dropped, and its rows in each table."""
        with ExitStack() as stack:
            index = RowReader(self.layout.frames(camera), stack, files.FRAME_COLUMNS)
            for frame in range(1, self.description.frames + 1):
                counts = index.take(frame, 1)[0][2:]
                if not all(count.is_integer() and count >= 0 for count in counts):
                    raise index.fault("a count is not a whole number")
                yield frame, *map(int, counts)
            index.finish()


def _parts(table: RowReader, frame: int) -> dict[str, Any]:
    """The fields of a `StoredLabel` in the next row of a table of labels or of mirror images."""
    (row,) = table.take(frame, 1)
    _, animal, x, y, *box = row[:8]
    visibility, occluded, *visible, contrast, faint, category, flank = row[8:18]
    if not (animal.is_integer() and category in CATEGORIES.values() and flank in ("left", "right")):
        raise table.fault("the id, the class or the flank is not valid")
    if not (all(map(math.isfinite, box)) and min(box[2:]) > 0):
        raise table.fault("the box is missing or empty")
    if not (0 <= visibility <= 1 and {occluded, faint} <= {0, 1}):
        raise table.fault("visibility must be from 0 to 1, and occluded and faint 0 or 1")
    return {
        "id": int(animal),
        "category": int(category),
        "keypoints": np.array([[x, y, 2.0]]),
        "box": tuple(box),
        "visible_box": tuple(visible) if all(map(math.isfinite, visible)) else None,
        "visibility": visibility,
        "occluded": bool(occluded),
        "contrast": contrast,
        "faint": bool(faint),
        "flank": flank,
        "mirror": "".join(row[18:]),
    }


def _keypoints(table: RowReader, frame: int, parts: dict[str, Any]) -> np.ndarray:
    ((_, animal, *values),) = table.take(frame, 1)
    head = parts["keypoints"][0]
    if animal != parts["id"] or math.dist(values[:2], head[:2]) > 0.02:
        raise table.fault(
            f"frame {frame}, id {parts['id']}: the id or head differs from the labels'"
        )
    if not set(values[2::3]) <= {0, 1, 2}:
        raise table.fault("a flag is not 0, 1 or 2")
    return np.reshape(values, (-1, 3))
