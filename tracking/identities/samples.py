"""Takes a bounded number of crops from the footage, of tracked fish that touch no other."""

import math
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np
import pandas as pd

from tracking.detection.background_model import pixel_median
from tracking.formats.footage import Footage
from tracking.formats.images import Planes
from tracking.identities.crops import FEATURES, STEPS, describe_crops
from tracking.progress import progress
from tracking.tables import BOX_COLUMNS, SOURCES

MOST_SAMPLES = 40_000
"""Of one camera, however long the recording: 33 MB."""

# Assumptions. Distances are in body lengths.
_RATE, _AT_LEAST = 7.0, 4000  # samples of a fish a second, but so many in all if there are frames
_BACKGROUND_FRAMES = 15
_LONGEST = 110.0  # px; the picture is halved until a fish is no longer
_APART = 0.22  # between the axes of two fish that do not touch
_FORESHORTENED = 0.22  # from head to centre, below which a fish is curled up or seen end on
_STRAIGHT = 0.7  # the quantile of the boxes' diagonals that is taken for a body length
_HEADING_SECONDS, _SLOW = 0.1, 0.1  # a fish that swims less in twice that time shows no heading
_HEAD_TO_CENTRE = 0.42


@dataclass(frozen=True, eq=False)
class CropSamples:
    """N crops from one camera: `features` (N, FEATURES), and the `frame` and `id` (N,) of each."""

    features: np.ndarray
    frame: np.ndarray
    id: np.ndarray

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, kept: np.ndarray) -> "CropSamples":
        return CropSamples(self.features[kept], self.frame[kept], self.id[kept])


def body_length(view: pd.DataFrame, zoom: np.ndarray | float = 1.0) -> float:
    """That of a usual fish, in units of `zoom` px for each row; NaN without boxes."""
    diagonals = np.hypot(view["width"], view["height"]) / zoom
    return float(diagonals[diagonals > 0].quantile(_STRAIGHT))


def take_samples(
    footage: Footage, view: pd.DataFrame, zoom: np.ndarray, fps: float, camera: str
) -> CropSamples:
    """Read the footage once, up to the last frame of `view`, which is in order of frame.

    Args:
        zoom: How large things look at each row, on any scale.
    """
    frame, length = view["frame"].to_numpy(), body_length(view, zoom) * zoom
    head, back = _axes(view, length, fps)
    every = min(round(fps / _RATE), len(view) // _AT_LEAST)
    every = max(every, math.ceil(len(view) / MOST_SAMPLES), 1)
    wanted = np.flatnonzero((frame % every == 0) & ~np.isin(frame, footage.lost))
    usable = (np.abs(back) > _FORESHORTENED * length) & (view["source"] != SOURCES[0]).to_numpy()
    chosen = {}
    for rows in np.split(wanted, np.flatnonzero(np.diff(frame[wanted])) + 1):
        if len(rows := rows[usable[rows] & _alone(head[rows], back[rows], length[rows])]):
            chosen[int(frame[rows[0]])] = rows
    taken = np.concatenate([np.empty(0, int), *chosen.values()])
    features, done = np.empty((len(taken), FEATURES), np.float16), 0
    if chosen:
        halvings = max(math.ceil(math.log2(np.median(length[taken]) / _LONGEST)), 0)
        pictures = [_halved(planes, halvings) for planes in footage.sample(_BACKGROUND_FRAMES)]
        background = tuple(map(pixel_median, zip(*pictures, strict=False)))
        frames = islice(footage.planes(), last := max(chosen))
        for number, planes in enumerate(progress(frames, f"Learning looks in {camera}", last), 1):
            if (rows := chosen.get(number, taken[:0])).size:
                at = (head[rows] + 0.5 + 0.5j) / 2**halvings - 0.5 - 0.5j
                step = back[rows] / np.abs(back[rows]) * length[rows] / STEPS / 2**halvings
                crops = describe_crops(_halved(planes, halvings), background, at, step)
                features[done : (done := done + len(rows))] = crops
    return CropSamples(features[:done], frame[taken[:done]], view["id"].to_numpy()[taken[:done]])


def _axes(view: pd.DataFrame, length: np.ndarray, fps: float) -> tuple[np.ndarray, np.ndarray]:
    """Each row's head, and the way from there to its centre, as x + iy.

    Where a detector gives only boxes, a fish is taken to head the way that it swims.
    """
    left, top, width, height = view[BOX_COLUMNS].to_numpy(float).T
    head = view["x"].to_numpy() + 1j * view["y"].to_numpy()
    back = left + width / 2 + 1j * (top + height / 2) - head
    if np.mean(np.abs(back) < _FORESHORTENED / 4 * length) < 0.5:
        return head, back
    by_id, lag = view.groupby("id")[["x", "y"]], max(round(_HEADING_SECONDS * fps), 1)
    moved = (by_id.shift(lag) - by_id.shift(-lag)).fillna(0).to_numpy() @ (1, 1j)
    speed = np.fmax(np.abs(moved), _SLOW * length)  # a slow fish is left out, as if foreshortened
    back = moved / np.fmax(speed, 1e-9) * _HEAD_TO_CENTRE * np.hypot(width, height)
    return head - back, back


def _alone(head: np.ndarray, back: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Which of one frame's fish are clear of the others."""
    points = head[:, None] + np.nan_to_num(back)[:, None] * np.linspace(0, 1.8, 6)
    one, other = np.nonzero(np.abs(head[:, None] - head) < 2.5 * length)
    one, other = one[one != other], other[one != other]
    gaps = np.abs(points[one, :, None] - points[other, None]).min(axis=(1, 2))
    return np.bincount(one[gaps < _APART * length[one]], minlength=len(head)) == 0


def _halved(planes: Planes, times: int) -> Planes:
    for _ in range(times):
        planes = tuple(
            cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            for plane in planes
        )
    return planes
