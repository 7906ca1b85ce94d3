"""Keeps a fish that comes to rest, for as long as its place does not look as it did without it."""

import cv2
import numpy as np
import pandas as pd

from tracking.detection.general.boxes import centres, intersections, lengths, window
from tracking.detection.general.chains import PLACE_COLUMNS

# Assumptions.
_CELLS = 160  # along the longer side of the masks that are kept
_AWAY = (2, 30)  # key frames that show the place without the fish: the fewest and the most
_STEADY = 0.8  # share of them in which a cell must be foreground, if the background holds the fish
_COVERED = 0.2  # share of its box that a resting fish covers, at least
_KEPT = 0.6  # share of those cells that must go on showing it
_SHORTEST = 2  # key frames of a rest


class ForegroundHistory:
    """The foreground of each key frame, coarse and at one bit a cell, for frames of `size`."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._cells = np.ceil(np.multiply(size, min(1, _CELLS / max(size)))).astype(int)
        self._scale = np.tile(self._cells / size, 2)
        self._frames: list[int] = []
        self._masks: list[np.ndarray] = []

    def add(self, frame: int, mask: np.ndarray) -> None:
        coarse = cv2.resize(mask * 255, self._cells.tolist(), interpolation=cv2.INTER_AREA)
        self._frames.append(frame)
        self._masks.append(np.packbits(coarse > 127, axis=1))

    def rest(self, chain: pd.DataFrame, direction: int) -> tuple[int, np.ndarray] | None:
        """The frame to which a chain's fish rests (1), or from which it rested (−1), and its place.

        A fish that rests for most of a recording is part of the background. Its place is then
        foreground while it is away, and so the test is for a difference, either way.
        """
        places = chain[PLACE_COLUMNS].to_numpy()[::direction]
        frames = chain["frame"].to_numpy()[::direction]
        keys = np.searchsorted(self._frames, frames)
        is_key = np.take(self._frames, keys) == frames
        away = keys[is_key & (intersections(places, places[-1]) == 0)][-_AWAY[1] :]
        if len(away) < _AWAY[0]:
            return None
        box = places[-1, :4] * self._scale
        reach = lengths(box) * np.array([-1, -1, 1, 1])
        rows, columns = window(box + reach, tuple(self._cells[::-1]))
        corner = np.array([columns.start, rows.start] * 2)

        def cells(key: int) -> np.ndarray:
            return np.unpackbits(self._masks[key][rows], axis=1)[:, columns] > 0

        without = np.mean([cells(key) for key in away], axis=0) >= _STEADY
        first = key = max(0, int(keys[-1]) - (direction < 0))
        differs, fish = cells(key) ^ without, np.zeros_like(without)
        own = window(box - corner, fish.shape)
        fish[own] = differs[own]
        if fish[own].mean() < _COVERED:
            return None
        while 0 <= key + direction < len(self._frames):
            if (cells(key + direction) ^ without)[fish].mean() < _KEPT:
                break
            key += direction
        if abs(key - first) < _SHORTEST and 0 < key < len(self._frames) - 1:
            return None
        place = places[-1].copy()
        if without[fish].mean() > 0.5:  # its ghost shows its place better than its last move does
            _, labels, stats, _ = cv2.connectedComponentsWithStats(without.view(np.uint8))
            ghost = stats[np.bincount(labels[fish & without]).argmax(), :4].reshape(2, 2)
            place[:4] = (ghost.cumsum(axis=0).ravel() + corner) / self._scale
            place[4:] = (place[4:] + centres(place) - centres(places[-1])).clip(
                *np.split(place[:4], 2)
            )
        return self._frames[key], place
