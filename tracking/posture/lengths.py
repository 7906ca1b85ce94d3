"""A fish's total length, from snout to tail tip, with a 90% interval, from its best frames."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from tracking.posture.curves import arc_length, body_angles

# Assumptions, checked on rendered tanks. Errors are standard deviations, as shares of the length.
_FEWEST = 5  # frames
_STRAIGHT = 0.6  # share of the frames, the least bent, that are used
_LEAST_FORESHORTENED = 0.7  # quantile of the lengths in one view
_INDEPENDENT_SECONDS = 0.5
_STRETCH_ERROR = 0.025  # of one such stretch, before any are seen; counts as two of them
_METHOD_ERROR = 0.015  # which no number of frames removes
_END_ERROR = 0.7  # px, likewise
_ONE_VIEW_ERROR = 0.015  # likewise, from depth and pitch
_BORROWED_ERROR = 0.025  # of taking the share of fin from other fish
_CLEAR_FIN = 0.2  # of the length, which may not show edge on; it widens the interval upward
_Z90 = 1.645


class Length(NamedTuple):
    length: float = math.nan
    length_low: float = math.nan
    length_high: float = math.nan


def length_in_one_view(
    frames: np.ndarray, lines: np.ndarray, fps: float, pixel: float, scale_error: float = 0.0
) -> Length:
    """From midlines (N, K, D) whose tail one camera saw. `pixel` is a pixel in their unit."""
    found = _estimate(frames, lines, arc_length(lines), fps, pixel, _LEAST_FORESHORTENED)
    return _interval(*found, math.hypot(_ONE_VIEW_ERROR, scale_error / _Z90), _CLEAR_FIN)


def lengths_in_3d(
    keys: pd.DataFrame, lines: np.ndarray, tips: np.ndarray, fps: float, pixel: np.ndarray
) -> dict[int, Length]:
    """By id, from the 3D midlines of the `frame,id` in `keys`, which may lack a clear tail fin.

    `tips` (N,) are the lengths to the end of the fin, where its flat side was seen. A fish that
    never shows that is taken to have as much more fin as the others. `pixel` (N,) is in cm.
    """
    frames, shown, found = keys["frame"].to_numpy(), arc_length(lines), {}
    for fish, rows in keys.groupby("id").indices.items():
        found[fish] = [
            _estimate(frames[own], lines[own], each[own], fps, pixel[own], 0.5)
            for each in (tips, shown)
            for own in [rows[np.isfinite(each[rows])]]
        ]
    more = pd.Series([side[0] / top[0] for side, top in found.values()], dtype=float).dropna()
    lengths = {}
    for fish, (side, (length, error)) in found.items():
        if not math.isnan(side[0]):
            lengths[fish] = _interval(*side, 0, 0)
        elif len(more):
            lengths[fish] = _interval(length * more.median(), error, _BORROWED_ERROR, 0)
        else:
            lengths[fish] = _interval(length, error, _ONE_VIEW_ERROR, _CLEAR_FIN)
    return lengths


def _estimate(
    frames: np.ndarray,
    lines: np.ndarray,
    lengths: np.ndarray,
    fps: float,
    pixel: float | np.ndarray,
    quantile: float,
) -> tuple[float, float]:
    """A quantile of the straighter frames' lengths, and its relative standard error."""
    if len(lengths) < _FEWEST:
        return math.nan, math.nan
    bend = np.abs(body_angles(lines)).mean(axis=1)
    best = np.argsort(bend)[: max(_FEWEST, round(_STRAIGHT * len(bend)))]
    length = float(np.quantile(lengths[best], quantile))
    stretch = frames[best] // max(_INDEPENDENT_SECONDS * fps, 1)
    apart = np.abs(pd.Series(lengths[best]).groupby(stretch).quantile(quantile) / length - 1)
    count, spread = len(apart), 1.4826 * float(apart.median())
    variance = ((count - 1) * spread**2 + 2 * _STRETCH_ERROR**2) / (count + 1)
    return length, math.hypot(
        math.sqrt(variance / count), _METHOD_ERROR, _END_ERROR * float(np.median(pixel)) / length
    )


def _interval(length: float, error: float, more_error: float, unseen: float) -> Length:
    half = _Z90 * math.hypot(error, more_error)
    return Length(length, length * (1 - half), length * (1 + half + unseen))
