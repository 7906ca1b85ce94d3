"""Links the detections of key frames into chains, with optical flow for the frames between."""

import numpy as np
import pandas as pd

from tracking.detection.general.boxes import centres, lengths
from tracking.detection.general.key_frames import CUT_OUT, PLACE, PLAIN
from tracking.detection.general.median_flow import carried
from tracking.detection.options import DetectorOptions
from tracking.linking.assignment import assign
from tracking.settings import gate_factor

PLACE_COLUMNS = ["left", "top", "right", "bottom", "x", "y"]
_COLUMNS = ["frame", "chain", *PLACE_COLUMNS, "plain", "cut_out"]

# Assumptions, each checked on real and rendered footage. Distances are in lengths of a fish.
_GATE = 0.6  # between the corners of boxes that are linked
_DOUBT = 0.5  # distance that is added for a confidence of 0
_LIKELY = 0.45  # confidence from which a chain is carried on unseen, and sets the pace
_UNSEEN_SECONDS = 0.7


class Chains:
    """Takes a recording's grey pictures in order, and rows for those that are key frames.

    A pixel of the pictures is `shrink` of the frame's. Those before the last key frame are dropped.
    """

    def __init__(self, shrink: int, options: DetectorOptions) -> None:
        self._shrink, self._gate = shrink, _GATE * gate_factor(options.settings)
        self._patience = options.frames_in(_UNSEEN_SECONDS)
        self._frame = self._count = 0
        self._pictures: list[np.ndarray] = []
        self._paths = [np.empty((0, 6))]  # of the open chains, from the last key frame on
        self._numbers, self._last_seen, self._confidence = np.empty((3, 0))
        self._rows = [np.empty((0, len(_COLUMNS)), np.float64)]

    def advance(self, picture: np.ndarray) -> float:
        """Take the next picture, and say how many lengths fish have moved since the key frame."""
        self._frame += 1
        if self._pictures:
            self._paths.append(carried(self._paths[-1], self._pictures[-1], picture, self._shrink))
        self._pictures.append(picture)
        first, last = (self._paths[end][self._confidence >= _LIKELY] for end in (0, -1))
        moved = np.linalg.norm(centres(last) - centres(first), axis=1) / lengths(first)
        return float(np.quantile(moved, 0.75)) if len(moved) else 0.0

    def link(self, rows: np.ndarray) -> None:
        """Make the last picture a key frame, with these rows."""
        back = [rows[:, PLACE]]
        for later, earlier in zip(self._pictures[:0:-1], self._pictures[-2::-1], strict=True):
            back.append(carried(back[-1], later, earlier, self._shrink))
        forward, backward = np.array(self._paths), np.array(back[::-1])
        confidence = rows[:, [PLAIN, CUT_OUT]].max(axis=1)
        doubt = _DOUBT * (2 - np.add.outer(self._confidence, confidence))
        pairs = assign(_distances(forward, backward) + doubt, self._gate + _DOUBT)
        old, new = np.array(pairs, int).reshape(-1, 2).T

        numbers = self._count + np.arange(len(rows), dtype=float)
        self._count += len(rows)
        numbers[new] = self._numbers[old]
        share = np.linspace(0, 1, len(forward))[:, None, None]
        backward[:, new] = (1 - share) * forward[:, old] + share * backward[:, new]
        confidence[new] = np.maximum(confidence[new], (confidence[new] + self._confidence[old]) / 2)
        unseen = (self._confidence >= _LIKELY) & (self._frame - self._last_seen <= self._patience)
        unseen[old] = False
        places = np.concatenate((backward, forward[:, unseen]), axis=1)
        self._numbers = np.r_[numbers, self._numbers[unseen]]
        self._confidence = np.r_[confidence, self._confidence[unseen]]
        self._last_seen = np.r_[np.full(len(rows), self._frame), self._last_seen[unseen]]
        self._record(places, np.pad(rows[:, [PLAIN, CUT_OUT]], ((0, int(unseen.sum())), (0, 0))))
        self._pictures, self._paths = self._pictures[-1:], [places[-1]]

    def table(self) -> pd.DataFrame:
        """By `chain` and `frame`, places and confidences: 0 if unseen, NaN between key frames."""
        table = pd.DataFrame(np.concatenate(self._rows), columns=_COLUMNS)
        table = table.astype({"frame": np.int64, "chain": np.int64})
        return table.sort_values(["chain", "frame"], ignore_index=True)

    def _record(self, places: np.ndarray, confidences: np.ndarray) -> None:
        places = places[min(1, len(places) - 1) :]  # the key frame before has its rows already
        rows = np.full((*places.shape[:2], len(_COLUMNS)), np.nan)
        rows[..., 0] = self._frame + 1 + np.arange(-len(places), 0)[:, None]
        rows[..., 1], rows[..., 2:-2], rows[-1, :, -2:] = self._numbers, places, confidences
        self._rows.append(rows.reshape(-1, len(_COLUMNS)))


def _distances(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """(N, M) how near paths (frames, N, 6) and (frames, M, 6) come at their ends or middle."""
    apart = [
        np.abs(forward[at, :, None, :4] - backward[at, :, :4]).mean(axis=2) * 2
        for at in (0, len(forward) // 2, -1)
    ]
    return np.min(apart, axis=0) / np.sqrt(np.outer(lengths(forward[0]), lengths(backward[0])))
