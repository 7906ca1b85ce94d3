"""Collects the fitted fish of each frame, and gives head, box and confidence in frame pixels."""

import math
from array import array

import cv2
import numpy as np
import pandas as pd

from tracking.detection.classical.blob_tracker import BlobTrack
from tracking.detection.classical.footage_statistics import FootageStatistics
from tracking.detection.classical.head_tail import first_end_leads
from tracking.detection.classical.midline import point_on, points_on
from tracking.detection.options import DetectorOptions
from tracking.detections import APPEARANCE_COLUMNS
from tracking.formats.images import Planes
from tracking.reid.appearance_descriptor import appearance_descriptor
from tracking.tables import BOX_COLUMNS

_POSE = ["x", "y", "direction", "first_turn", "last_turn", "length", "radius"]
_MEASURES = [*_POSE, *BOX_COLUMNS, "breadth", "area", "strength", "skew"]
_MEASURES += ["merged", "first_visible", "last_visible", "alone", "error", "atypical"]
_MEASURES += ["first_blunt", "last_blunt"]

# Assumptions, each checked on real and rendered footage.
_EYES = 0.08  # of the visible length, from the snout to between the eyes
_END_ON = (1.2, 2.2)  # length over width at which the head is in the middle, and at the end
_BLUNT = (0.15, 0.3)  # a tail's breadth over the body's, without and with a visible fin
_TAIL_FIN = (0.13, 0.3)  # its length in body lengths, and half its height in body breadths
_SIDE_FINS = 0.07  # body breadths by which the other fins stand out
_FAINTEST = 6.0  # contrast
_DESCRIBED_LENGTH = 90.0  # px that a fish should span when it is described
_MASK_LEVEL = 0.3  # of its strength


class DetectionBuffer:
    """The fish of every picture so far, at about a hundred bytes each."""

    def __init__(self, stats: FootageStatistics, options: DetectorOptions) -> None:
        self._preprocessor, self._fish, self._options = stats.preprocessor, stats.fish, options
        self._size = stats.threshold.shape[::-1]
        self._full_area = min(stats.fish.area, 3 * stats.min_area or math.inf)
        zoom = 2 ** max(0, math.ceil(math.log2(_DESCRIBED_LENGTH / stats.fish.length)))
        self._zoom = min(zoom, stats.preprocessor.shrink)
        self._labels, self._measures = array("i"), array("f")
        self._descriptors, self._descriptor_labels = array("f"), array("i")

    def add(self, frame: int, planes: Planes, tracks: list[BlobTrack]) -> None:
        """Record the fish of one picture."""
        for track in tracks:
            body, quality = track.body, track.quality
            if quality is None and self._options.describes(frame):
                self._add_descriptor(planes, track)
            if quality is None:
                box = track.blob.box
                showing = (0.0, 1.0, 1.0, 1.0, 0.0, self._fish.is_atypical(body))
            else:
                box = quality.box
                showing = (1.0, *quality.ends, quality.alone, quality.error, False)
            self._labels.extend((frame, track.number))
            self._measures.extend(body.pose.tolist())
            self._measures.extend((*box, body.width, body.area, body.strength, body.skew, *showing))
            profile = body.pattern.sum(axis=1)
            self._measures.extend((profile[[-1, 0]] / (profile.max() + 1e-6)).tolist())

    def table(self) -> pd.DataFrame:
        """The detections, in the frame's pixels and in order of frame."""
        rows = pd.DataFrame(_matrix(self._measures, len(_MEASURES)), columns=_MEASURES)
        rows["frame"], rows["blob_track"] = _matrix(self._labels, 2).T
        order = np.argsort(rows["blob_track"].to_numpy(), kind="stable")
        first = np.empty(len(rows), bool)
        first[order] = first_end_leads(rows.iloc[order], self._options.fps)

        along = (0.5 - _EYES) * np.interp(rows["length"] / rows["breadth"], _END_ON, (0, 1))
        heads = points_on(rows[_POSE].to_numpy(), np.where(first, along, -along))
        shrink = self._preprocessor.shrink
        table = pd.DataFrame(self._preprocessor.to_frame(heads[:, :2]), columns=["x", "y"])
        table["confidence"] = self._confidence(rows, first)
        table[BOX_COLUMNS] = _with_fins(rows, first, self._size) * shrink - [0.5, 0.5, 0, 0]
        table["angle"] = (np.degrees(heads[:, 2]) + 180 * first) % 360 - 180
        table["area"] = rows["area"] * shrink**2
        table = table.astype(np.float32)
        table.insert(0, "frame", rows["frame"].astype(np.int64))
        table["merged"], table["blob_track"] = rows["merged"].astype(np.int8), rows["blob_track"]
        if not self._options.settings.use_appearance:
            return table
        return pd.concat([table, self._descriptor_table(first)], axis=1)

    def _confidence(self, rows: pd.DataFrame, first: np.ndarray) -> np.ndarray:
        """High for a blob as strong and large as a fish, whose head is in plain view."""
        faintest = max(self._fish.faintest, _FAINTEST)
        strong = np.interp(rows["strength"] / faintest, (1.2, 3.5), (0.2, 1))
        # A faint blob must also be slender: shadows, silt and debris are not.
        round_ = np.interp(rows["length"] / rows["breadth"], (2.0, 3.5), (0.6, 0))
        strong *= 1 - round_ * np.interp(rows["strength"] / faintest, (4, 8), (1, 0))
        large = np.interp(rows["area"] / self._full_area, (0.08, 0.35), (0.15, 1))
        head = np.where(first, rows["first_visible"], rows["last_visible"])
        shown = np.interp(rows["alone"], (0.15, 0.8), (0.5, 1)) * np.clip(head, 0.4, 1)
        fitting = np.interp(rows["error"], (0.2, 0.4), (1, 0.6))
        fitting *= np.where(rows["atypical"], 0.7, 1)
        return strong * large * shown * fitting * np.where(rows["merged"], 0.9, 1)

    def _add_descriptor(self, planes: Planes, track: BlobTrack) -> None:
        """Describe a fish as if its heavy end were the head; `table` drops it if that is wrong."""
        blob, body = track.blob, track.body
        left, top, width, height = blob.box
        columns, rows = self._size
        if min(left, top, columns - left - width, rows - top - height) <= 0:
            return
        first = body.skew > 0
        x, y, _ = point_on(body.pose, (0.5 - _EYES) * (1 if first else -1))
        angle = math.degrees(body.pose[2]) + (0 if first else 180)
        zoom = self._zoom
        crop = self._preprocessor.close_up(planes, blob.window, zoom)
        mask = cv2.resize(blob.patch, None, fx=zoom, fy=zoom) > _MASK_LEVEL * blob.strength
        head = ((x - blob.left + 0.5) * zoom - 0.5, (y - blob.top + 0.5) * zoom - 0.5)
        descriptor = appearance_descriptor(crop, mask, (0, 0), head, angle)
        self._descriptors.extend(descriptor.tolist())
        self._descriptor_labels.extend((len(self._labels) // 2, int(first)))

    def _descriptor_table(self, first: np.ndarray) -> pd.DataFrame:
        row, assumed = _matrix(self._descriptor_labels, 2).T
        right = first[row] == assumed
        descriptors = np.full((len(first), len(APPEARANCE_COLUMNS)), np.nan, np.float16)
        descriptors[row[right]] = _matrix(self._descriptors, len(APPEARANCE_COLUMNS))[right]
        return pd.DataFrame(descriptors, columns=list(APPEARANCE_COLUMNS), copy=False)


def _with_fins(rows: pd.DataFrame, first: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """Boxes (N, 4) that take in the fins which are too clear to be seen.

    Where the fish of a recording taper to a point, their tail fins do not show.
    """
    blunt = np.where(first, rows["last_blunt"], rows["first_blunt"])
    unseen = np.interp(np.median(blunt), _BLUNT, (1, 0)) if len(rows) else 0.0
    ends = points_on(rows[_POSE].to_numpy(), np.where(first, -0.5, 0.5))
    outward = np.column_stack([np.cos(ends[:, 2]), np.sin(ends[:, 2])])
    outward[first] *= -1
    length, breadth = (unseen * rows[[name]].to_numpy() for name in ("length", "breadth"))
    tip = ends[:, :2] + 0.5 + _TAIL_FIN[0] * length * outward
    spread = _TAIL_FIN[1] * breadth * np.abs(outward[:, ::-1])
    box = rows[BOX_COLUMNS].to_numpy()
    low = np.minimum(box[:, :2] - _SIDE_FINS * breadth, tip - spread).clip(0, size)
    high = np.maximum(box[:, :2] + box[:, 2:] + _SIDE_FINS * breadth, tip + spread).clip(0, size)
    return np.hstack([low, high - low])


def _matrix(values: array, columns: int) -> np.ndarray:
    return np.frombuffer(values, values.typecode).reshape(-1, columns)
