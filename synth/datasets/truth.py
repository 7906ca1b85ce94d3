"""Writing the truth of a sequence, one frame at a time."""

import json
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from synth.bodies.body import KEYPOINTS, SPINE_NODES
from synth.bodies.species import CATEGORIES
from synth.datasets import layout as files
from synth.datasets.layout import Layout
from synth.datasets.masks import encode_mask
from synth.render.frame import Frame, Label, View
from tracking.formats.jsonfile import FORMAT_VERSION
from tracking.formats.table_writer import TableWriter
from tracking.tables import WORLD_COLUMNS

_NO_BOX = (np.nan,) * 4


class TruthWriter:
    """The tables and masks under `truth/`. `stack` closes their files.

    Args:
        sizes: Width and height of the image, by camera.
    """

    def __init__(self, layout: Layout, sizes: dict[str, tuple[int, int]], stack: ExitStack) -> None:
        self._heads = _table(stack, layout.heads, WORLD_COLUMNS)
        self._spines = _table(stack, layout.spines, files.spine_columns(SPINE_NODES), decimals=3)
        self._views = {name: _ViewWriter(layout, name, size, stack) for name, size in sizes.items()}

    def write(self, frame: Frame) -> None:
        self._heads.write(_numbered(frame.number, frame.ids, frame.heads))
        self._spines.write(_numbered(frame.number, frame.ids, frame.spines))
        for name, view in frame.views.items():
            self._views[name].write(frame, view)


class _ViewWriter:
    def __init__(self, layout: Layout, name: str, size: tuple[int, int], stack: ExitStack) -> None:
        self._size, self._stack, self._poses_path = size, stack, layout.poses(name)
        self._labels = _table(stack, layout.labels(name), files.LABEL_COLUMNS)
        self._mirrors = _table(stack, layout.mirrors(name), files.MIRROR_COLUMNS)
        self._frames = _table(stack, layout.frames(name), files.FRAME_COLUMNS, decimals=6)
        columns = files.keypoint_columns(KEYPOINTS)
        self._keypoints = _table(stack, layout.keypoints(name), columns, decimals=2)
        self._poses: TableWriter | None = None
        layout.masks(name).parent.mkdir(exist_ok=True)
        self._masks = stack.enter_context(layout.masks(name).open("wb"))
        self._write_line({"format_version": FORMAT_VERSION, "size": size[::-1]})

    def write(self, frame: Frame, view: View) -> None:
        number, labels = frame.number, view.labels
        counts = len(frame.ids), len(labels), len(view.mirrors)
        self._frames.write([(number, frame.time, view.dropped, *counts)])
        self._labels.write([_row(number, label) for label in labels])
        self._mirrors.write([(*_row(number, label), label.mirror) for label in view.mirrors])
        points = np.array([label.keypoints for label in labels])
        self._keypoints.write(_numbered(number, np.array([label.id for label in labels]), points))
        for label in labels:
            self._write_masks(number, label)
        if view.pose is not None:
            if self._poses is None:
                self._poses = _table(self._stack, self._poses_path, files.POSE_COLUMNS, decimals=9)
            self._poses.write([(number, *view.pose.ravel())])

    def _write_masks(self, number: int, label: Label) -> None:
        full = visible = encode_mask(label.full_mask, label.corner, self._size)
        if not np.array_equal(label.mask, label.full_mask):
            visible = encode_mask(label.mask, label.corner, self._size)
        self._write_line({"frame": number, "id": int(label.id), "full": full, "visible": visible})

    def _write_line(self, record: dict[str, object]) -> None:
        self._masks.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")


def _table(stack: ExitStack, path: Path, columns: list[str], decimals: int = 4) -> TableWriter:
    path.parent.mkdir(exist_ok=True)
    return stack.enter_context(TableWriter(path, columns, decimals=decimals))


def _numbered(frame: int, ids: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of the frame, an id and that animal's values, flattened."""
    if not len(ids):
        return np.empty((0, 0))
    return np.column_stack((np.full(len(ids), frame), ids, values.reshape(len(ids), -1)))


def _row(frame: int, label: Label) -> tuple[object, ...]:
    return (
        *(frame, label.id, *label.head, *label.box),
        *(label.visibility, label.occluded, *(label.visible_box or _NO_BOX)),
        *(label.contrast, label.faint, CATEGORIES[label.category], label.flank),
    )
