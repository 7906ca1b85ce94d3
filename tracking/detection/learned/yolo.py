"""YOLO models as Ultralytics exports them: boxes, with or without masks or keypoints."""

import ast
import re

import cv2
import numpy as np
import pandas as pd

from tracking.detection.learned.onnx_runtime import OnnxRuntime
from tracking.detection.options import DetectorOptions
from tracking.errors import ShoalError
from tracking.formats.footage import Footage
from tracking.formats.onnx_header import OnnxHeader
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS

# The defaults of Ultralytics' own `predict`.
_THRESHOLD, _OVERLAP, _SIDE, _BORDER = 0.25, 0.7, 640, 114
_LARGEST_SIDE = 8192
_TASKS = ("detect", "segment", "pose")


class Yolo:
    """A model whose output is a row of numbers for each of many boxes.

    The head is a pose model's first keypoint, and otherwise the box's centre.
    """

    def __init__(self, header: OnnxHeader) -> None:
        self._path, notes = header.path, header.metadata
        self._task = notes.get("task", "detect")
        stated = [int(side) for side in re.findall(r"\d{1,6}", notes.get("imgsz", ""))]
        shape = (*header.shape, 0, 0, 0, 0)[:4]
        sides = shape[2:] if all(shape[2:]) else [*stated, *stated, _SIDE, _SIDE][:2]
        self._channels, self._size = shape[1] or 3, np.array(sides[::-1])
        fits = len(header.shape) == 4 and shape[0] <= 1 and self._channels in (1, 3)
        if not (fits and self._task in _TASKS and 0 < min(sides) <= max(sides) <= _LARGEST_SIDE):
            raise self._unknown(f"its task is {self._task[:40]!r} and its input {header.shape}")
        self._classes = _count(notes.get("names", ""))
        self._final = notes.get("end2end") == "True" or "'nms': True" in notes.get("args", "")
        self._run = OnnxRuntime(header)

    def detect(self, footage: Footage, options: DetectorOptions) -> pd.DataFrame:
        """A `Detector`. Rows have a box, and the model's `class` counted from 1."""
        rows = []
        for frame, image in enumerate(footage.frames(grey=self._channels == 1), start=1):
            found = self.find(image)
            rows.append(np.column_stack((np.full(len(found), frame), found)))
        columns = [*DETECTION_COLUMNS, *BOX_COLUMNS, "class"]
        table = pd.DataFrame(np.concatenate(rows), columns=columns)
        return table.astype({"frame": np.int64, "class": np.int64})

    def find(self, image: np.ndarray) -> np.ndarray:
        """(N, 8) head, confidence, box and class, for one image."""
        full = np.array(image.shape[1::-1])
        inner = np.maximum(np.rint(full * (self._size / full).min()), 1).astype(int)
        (left, top), (right, bottom) = (self._size - inner) // 2, (self._size - inner + 1) // 2
        scaled = cv2.resize(image, inner.tolist())
        boxed = cv2.copyMakeBorder(
            scaled, top, bottom, left, right, cv2.BORDER_CONSTANT, value=[_BORDER] * 3
        )
        outputs = self._run(cv2.dnn.blobFromImage(boxed, 1 / 255)[0])
        corners, scores, kinds, rest = self._boxes(outputs)
        heads = rest[:, :2] if self._task == "pose" else corners.mean(axis=1)
        points = np.concatenate((corners, heads[:, None]), axis=1) - (left, top)
        first, last, heads = ((points * full / inner).clip(0, full) - 0.5).transpose(1, 0, 2)
        rows = np.column_stack((heads, scores, first, last - first, kinds + 1))
        return rows[(last > first).all(axis=1)]

    def _boxes(self, outputs: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        """The corners (N, 2, 2), scores, classes and further numbers of the boxes that count."""
        tables = [output[0] for output in outputs if output.ndim == 3]
        if len(tables) != 1 or min(tables[0].shape) < 5 + 2 * (self._task == "pose"):
            raise self._unknown(f"its outputs are {[output.shape for output in outputs]}")
        table = tables[0]
        if self._final:
            table = table[table[:, 4] >= _THRESHOLD]
            return table[:, :4].reshape(-1, 2, 2), table[:, 4], table[:, 5], table[:, 6:]
        if len(table) > table.shape[1] == 5 + self._classes:  # YOLOv5, with an objectness
            table = np.hstack((table[:, :4], table[:, 4:5] * table[:, 5:]))
        elif len(table) >= 4 + self._classes and (self._classes or len(table) < table.shape[1]):
            table = table.T
        else:
            raise self._unknown(f"its output is {table.shape}")
        end = 4 + self._classes if self._classes else table.shape[1]
        table = table[table[:, 4:end].max(axis=1) >= _THRESHOLD]
        scores, kinds = table[:, 4:end].max(axis=1), table[:, 4:end].argmax(axis=1)
        first, sizes = table[:, :2] - table[:, 2:4] / 2, table[:, 2:4]
        boxes = np.hstack((first, sizes)).tolist()
        kept = cv2.dnn.NMSBoxesBatched(boxes, scores.tolist(), kinds.tolist(), 0, _OVERLAP)
        parts = np.stack((first, first + sizes), axis=1), scores, kinds, table[:, end:]
        return tuple(part[np.array(kept, int)] for part in parts)

    def _unknown(self, why: str) -> ShoalError:
        return ShoalError(
            f"{self._path} is no model that Shoal can read: {why}. Give one from `shoal train`, or "
            "an Ultralytics detect, segment or pose model exported with batch=1."
        )


def _count(names: str) -> int:
    """The number of classes in a Python literal; 0 if it is none."""
    try:
        return len(ast.literal_eval(names[:1_000_000]))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return 0
