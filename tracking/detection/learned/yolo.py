"""Users' box detectors in ONNX files: YOLO, with or without masks or keypoints, and RT-DETR.

Frames are scaled to the model's input as Ultralytics does, as RGB from 0 to 1, and boxes are
mapped back to the frame's pixels.
"""

import ast
import re

import cv2
import numpy as np
import pandas as pd

from tracking.detection.learned.box_layouts import (
    BoxLayout,
    ModelFacts,
    UnknownLayoutError,
    identify_layout,
)
from tracking.detection.learned.onnx_runtime import OnnxRuntime
from tracking.detection.options import DetectorOptions
from tracking.errors import ShoalError, warn
from tracking.formats.footage import Footage
from tracking.formats.onnx_header import OnnxHeader
from tracking.tables import BOX_COLUMNS, DETECTION_COLUMNS

_THRESHOLD, _SIDE, _BORDER = 0.25, 640, 114  # the defaults of Ultralytics' `predict`
_LARGEST_SIDE = 8192
_TASKS = ("detect", "segment", "pose")


class Yolo:
    """A model whose output is a row of numbers for each of many boxes.

    The head is a pose model's first keypoint, and otherwise the box's centre.
    """

    def __init__(self, header: OnnxHeader) -> None:
        self._path, metadata = header.path, header.metadata
        if list(header.inputs.values()) not in (["float"], ["float16"]):
            listed = ", ".join(f"{name[:40]} ({kind})" for name, kind in header.inputs.items())
            raise self._unknown(f"it takes {listed[:200]}, and not one image of floats")
        task = metadata.get("task", "detect")
        stated = [int(side) for side in re.findall(r"\d{1,6}", metadata.get("imgsz", ""))]
        shape = (*header.shape, 0, 0, 0, 0)[:4]
        sides = shape[2:] if all(shape[2:]) else [*stated, *stated, _SIDE, _SIDE][:2]
        self._channels = shape[1] or 3
        fits = len(header.shape) == 4 and shape[0] <= 1 and self._channels in (1, 3)
        if not (fits and task in _TASKS and 0 < min(sides) <= max(sides) <= _LARGEST_SIDE):
            raise self._unknown(f"its task is {task[:40]!r} and its input {header.shape}")
        with_nms = "'nms': True" in metadata.get("args", "")
        self._facts = ModelFacts(
            size=(sides[1], sides[0]),
            task=task,
            classes=_count(metadata.get("names", "")),
            end_to_end=with_nms or metadata.get("end2end") == "True",
            detr=bool(re.search(r"rt-?detr", metadata.get("description", ""), re.IGNORECASE)),
        )
        self._layout: BoxLayout | None = None
        self._run = OnnxRuntime(header)

    def detect(self, footage: Footage, options: DetectorOptions) -> pd.DataFrame:
        """A `Detector`. Rows have a box, and the model's `class` counted from 1."""
        threshold, rows = options.settings.low_confidence or _THRESHOLD, []
        for frame, image in enumerate(footage.frames(grey=self._channels == 1), start=1):
            found = self.find(image, threshold)
            rows.append(np.column_stack((np.full(len(found), frame), found)))
        columns = [*DETECTION_COLUMNS, *BOX_COLUMNS, "class"]
        table = pd.DataFrame(np.concatenate(rows), columns=columns)
        if table.empty:
            warn(
                f"{self._path} found nothing in {footage.path} with a confidence of {threshold} or "
                "more. Check that it was trained on such pictures, as RGB from 0 to 1.",
                camera=options.name,
            )
        return table.astype({"frame": np.int64, "class": np.int64})

    def find(self, image: np.ndarray, threshold: float = _THRESHOLD) -> np.ndarray:
        """(N, 8) head, confidence, box and class, for one image."""
        stretched = self._layout is not None and self._layout.stretched
        size, full = np.array(self._facts.size), np.array(image.shape[1::-1])
        inner = size if stretched else np.rint(full * (size / full).min()).astype(int).clip(1)
        (left, top), (right, bottom) = (size - inner) // 2, (size - inner + 1) // 2
        scaled = cv2.resize(image, inner.tolist())
        boxed = cv2.copyMakeBorder(
            scaled, top, bottom, left, right, cv2.BORDER_CONSTANT, value=[_BORDER] * 3
        )
        outputs = self._run(cv2.dnn.blobFromImage(boxed, 1 / 255)[0])
        try:
            self._layout = self._layout or identify_layout(outputs, self._facts)
            if self._layout is None:
                return np.empty((0, 8))
            if self._layout.stretched != stretched:
                return self.find(image, threshold)
            corners, scores, kinds, rest = self._layout.decode(outputs, self._facts.size, threshold)
        except UnknownLayoutError as reason:
            raise self._unknown(str(reason)) from None
        heads = corners.mean(axis=1)
        if self._facts.task == "pose":
            heads = rest[:, :2] * (size if self._layout.normalised else 1)
        points = np.concatenate((corners, heads[:, None]), axis=1) - (left, top)
        first, last, heads = ((points * full / inner).clip(0, full) - 0.5).transpose(1, 0, 2)
        rows = np.column_stack((heads, scores, first, last - first, kinds + 1))
        return rows[(last > first).all(axis=1)]

    def _unknown(self, why: str) -> ShoalError:
        return ShoalError(
            f"{self._path} is no model that Shoal can read: {why}. Give one from `shoal train`, or "
            "a YOLO or RT-DETR model that Ultralytics exported with batch=1. Or run it yourself, "
            "and give its boxes with --detections."
        )


def _count(names: str) -> int:
    """The number of classes in a Python literal; 0 if it is none."""
    try:
        return len(ast.literal_eval(names[:1_000_000]))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return 0
