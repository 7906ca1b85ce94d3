"""Short videos of a crossing: each camera's picture around the two fish, side by side."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from tracking.errors import ShoalError, suggest, warn
from tracking.formats.footage import Footage, open_footage
from tracking.formats.footage_source import FootageSource
from tracking.reports.drawing import TrackOverlay, draw_label
from tracking.reports.page import clip
from tracking.tables import BOX_COLUMNS

CLIP_FPS = 15
"""Frames are played at this rate, which slows most recordings down."""
_SIDE = 560  # px of each camera's square
_LEAST_SIDE = 120.0  # px of the footage
_TRAIL = 6  # frames
_BLANK = 225  # the grey of a camera without footage
_WHITE = (255, 255, 255)


def footage_of(
    result: Path, run: Mapping[str, Any], cameras: list[str], moved: Mapping[str, Path]
) -> dict[str, Footage]:
    """What a result was tracked from. `moved` says where some of it lies now."""
    try:
        sources = TypeAdapter(dict[str, FootageSource]).validate_python(run.get("footage", {}))
    except ValidationError:
        raise ShoalError(f"{result / 'run.json'}: 'footage' is damaged. Track again.") from None
    for name in moved.keys() - cameras:
        raise ShoalError(f"{result} has no camera '{name}'. {suggest(name, cameras)}")
    footage = {name: open_footage(path, camera=name) for name, path in moved.items()}
    for name in sources.keys() & cameras:
        footage[name] = sources[name].open(result, name, footage.get(name))
    if lacking := [name for name in cameras if name not in footage]:
        warn(
            f"{result} does not say where the footage of {', '.join(lacking)} is, so only paths "
            f"are shown. Give --footage {lacking[0]}=PATH."
        )
    return footage


class Clips:
    """Cuts clips out of the footage. The pictures of the last few are kept."""

    def __init__(self, footage: Mapping[str, Footage], lags: Mapping[str, int]) -> None:
        self._footage, self._lags = footage, lags
        self._pictures = lru_cache(3 * max(len(lags), 1))(self._cut)

    def video(self, views: Mapping[str, pd.DataFrame], frames: range) -> bytes:
        """An MP4 file of `frames`, with the rows of `views`, in each camera's own frames."""
        panels = []
        for name, view in views.items():
            left, top, side = _square(view)
            own = range(frames.start + self._lags[name], frames.stop + self._lags[name])
            shifted = view.assign(x=view["x"] - left, y=view["y"] - top)
            overlay = TrackOverlay(shifted, _SIDE / side, trail=_TRAIL, boxes=False)
            pictures = self._pictures(name, own, left, top, side)
            panels.append([overlay.draw(*each) for each in zip(pictures, own, strict=True)])
            for picture, frame in zip(panels[-1], own, strict=True):
                draw_label(picture, f"{name}, frame {frame}", (6, 18), _WHITE)
        return clip(map(np.hstack, zip(*panels, strict=True)), CLIP_FPS, width=3 * _SIDE)

    def _cut(self, camera: str, frames: range, left: int, top: int, side: int) -> list[np.ndarray]:
        pictures = dict.fromkeys(frames, np.full((_SIDE, _SIDE, 3), _BLANK, np.uint8))
        zoom = _SIDE / side
        matrix = np.column_stack([zoom * np.eye(2), (0.5 - np.array([left, top])) * zoom - 0.5])
        if camera in self._footage:
            for frame, picture in self._footage[camera].pick([f for f in frames if f > 0]):
                pictures[frame] = cv2.warpAffine(picture, matrix, (_SIDE, _SIDE))
        return list(pictures.values())


def _square(view: pd.DataFrame) -> tuple[int, int, int]:
    """The left, top and side of a square that holds the heads and boxes of some rows."""
    boxes = view[BOX_COLUMNS].dropna().to_numpy(float)
    points = np.vstack([view[["x", "y"]], boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]).astype(float)
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    side = max(1.15 * float((high - low).max()), _LEAST_SIDE)
    left, top = ((low + high - side) / 2).tolist()
    return round(left), round(top), round(side)
