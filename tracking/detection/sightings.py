"""Recording what the detector sees compactly, and turning it into a table of detections."""

import math
from array import array

import numpy as np
import pandas as pd

from tracking.detection.bodies import Typical
from tracking.detection.following import Trail
from tracking.detection.heading import first_end_leads
from tracking.detection.pictures import Working
from tracking.detection.spine import point_on, points_on
from tracking.reid.looks import LOOK_COLUMNS, describe_look
from tracking.tables import BOX_COLUMNS

_POSE = ["x", "y", "direction", "first_turn", "last_turn", "length"]
_MEASURES = [*_POSE, *BOX_COLUMNS, "breadth", "area", "strength", "skew"]
_MEASURES += ["merged", "first_plain", "last_plain", "alone"]

# Assumptions, each checked on real and rendered footage.
_EYES = 0.08  # of the visible length, from the snout to between the eyes
_END_ON = (1.2, 2.2)  # length over width at which the head is in the middle, and at the end
_LOOKS_A_SECOND = 10


class Sightings:
    """The fish of every picture so far, at about a hundred bytes each."""

    def __init__(self, working: Working, fish: Typical, fps: float) -> None:
        self._working, self._fish, self._fps = working, fish, fps
        self._look_every = max(1, round(fps / _LOOKS_A_SECOND))
        self._labels, self._measures = array("i"), array("f")
        self._looks, self._look_labels = array("f"), array("i")

    def add(self, frame: int, picture: np.ndarray, trails: list[Trail]) -> None:
        """Record the fish of one picture."""
        for trail in trails:
            body, share = trail.body, trail.share
            if share is None and frame % self._look_every == 0:
                self._add_look(picture, trail)
            box = trail.blob.box if share is None else share.box
            showing = (0.0, 1.0, 1.0, 1.0) if share is None else (1.0, *share.ends, share.alone)
            self._labels.extend((frame, trail.number))
            self._measures.extend(body.pose.tolist())
            self._measures.extend((*box, body.width, body.area, body.strength, body.skew, *showing))

    def table(self) -> pd.DataFrame:
        """The detections, in the frame's pixels and in order of frame."""
        rows = pd.DataFrame(_matrix(self._measures, len(_MEASURES)), columns=_MEASURES)
        rows["frame"], rows["trail"] = _matrix(self._labels, 2).T
        order = np.argsort(rows["trail"].to_numpy(), kind="stable")
        first = np.empty(len(rows), bool)
        first[order] = first_end_leads(rows.iloc[order], self._fps)

        along = (0.5 - _EYES) * np.interp(rows["length"] / rows["breadth"], _END_ON, (0, 1))
        heads = points_on(rows[_POSE].to_numpy(), np.where(first, along, -along))
        shrink = self._working.shrink
        table = pd.DataFrame(self._working.to_frame(heads[:, :2]), columns=["x", "y"])
        table["confidence"] = self._confidence(rows, first)
        table[BOX_COLUMNS] = rows[BOX_COLUMNS] * shrink - [0.5, 0.5, 0, 0]
        table["angle"] = (np.degrees(heads[:, 2]) + 180 * first) % 360 - 180
        table["area"] = rows["area"] * shrink**2
        table = table.astype(np.float32)
        table.insert(0, "frame", rows["frame"].astype(np.int64))
        table["merged"], table["trail"] = rows["merged"].astype(np.int8), rows["trail"]
        return pd.concat([table, self._look_table(first)], axis=1)

    def _confidence(self, rows: pd.DataFrame, first: np.ndarray) -> np.ndarray:
        """High for a blob as strong and large as a fish, whose head is in plain view."""
        strong = np.interp(rows["strength"] / self._fish.strength, (0.15, 0.7), (0.2, 1))
        large = np.interp(rows["area"] / self._fish.area, (0.05, 0.35), (0.3, 1))
        plain = np.where(first, rows["first_plain"], rows["last_plain"])
        shown = np.interp(rows["alone"], (0.1, 0.7), (0.5, 1)) * (0.4 + 0.6 * plain)
        return strong * large * shown * np.where(rows["merged"], 0.85, 1)

    def _add_look(self, picture: np.ndarray, trail: Trail) -> None:
        """Describe a fish as if its heavy end were the head; the look is dropped if it is not."""
        blob, body = trail.blob, trail.body
        left, top, width, height = blob.box
        if min(left, top, picture.shape[2] - left - width, picture.shape[1] - top - height) <= 0:
            return
        first = body.skew > 0
        x, y, _ = point_on(body.pose, (0.5 - _EYES) * (1 if first else -1))
        angle = math.degrees(body.pose[2]) + (0 if first else 180)
        crop = self._working.rgb(picture[:, blob.window[0], blob.window[1]])
        look = describe_look(crop, blob.patch > 0, (0, 0), (x - blob.left, y - blob.top), angle)
        self._looks.extend(look.tolist())
        self._look_labels.extend((len(self._labels) // 2, int(first)))

    def _look_table(self, first: np.ndarray) -> pd.DataFrame:
        row, assumed = _matrix(self._look_labels, 2).T
        right = first[row] == assumed
        looks = np.full((len(first), len(LOOK_COLUMNS)), np.nan, np.float32)
        looks[row[right]] = _matrix(self._looks, len(LOOK_COLUMNS))[right]
        return pd.DataFrame(looks, columns=list(LOOK_COLUMNS), copy=False)


def _matrix(values: array, columns: int) -> np.ndarray:
    return np.frombuffer(values, values.typecode).reshape(-1, columns)
