"""Decides which end is the head from shape and motion, by Viterbi decoding of each blob track."""

import numpy as np
import pandas as pd

from tracking.kernels import kernel

# Assumptions. Scores are log odds, for pictures a thirtieth of a second apart.
_SHAPE_SCALE = 0.15  # skewness that is worth one unit
_MOTION_SCALE = 1.0  # body lengths a second that are worth one unit
_MOST_SHAPE = 2.5
_MERGED_SHAPE = 0.5  # the weight of a shape that was fitted and not seen
_HEAVY_HEADS = 2.0  # seconds of data that the prior for heavy heads is worth
_TAIL_HEAVY = -0.3  # agreement of shape and motion below which that prior is dropped
_LEAST_MOTION = 0.3
_FLIP_COST = 12.0  # of exchanging the ends of a slender fish that hardly turned
_MERGED_FLIP_COST = 4.0
_SLENDER = (1.3, 3.0)  # length over width at which the ends mean nothing, and all they can


def first_end_leads(rows: pd.DataFrame, fps: float) -> np.ndarray:
    """Whether the first end of each row's line is the head.

    `rows` is in order of track and frame, with `track, frame, x, y, direction, length, breadth,
    skew, merged`. Most fish are heavy at the front; whether these are is learnt from how they move.
    """
    track, frame, direction = (
        rows[name].to_numpy() for name in ("blob_track", "frame", "direction")
    )
    length, merged = rows["length"].to_numpy(), rows["merged"].to_numpy() > 0
    continues = np.r_[False, track[1:] == track[:-1]]
    seconds = np.maximum(np.diff(frame, prepend=0), 1) / fps
    dx, dy = (np.diff(rows[axis].to_numpy(), prepend=0) for axis in "xy")
    forward = continues * (dx * np.cos(direction) + dy * np.sin(direction)) / seconds / length
    motion = np.clip(forward / _MOTION_SCALE, -1, 1)
    shape = np.clip(rows["skew"].to_numpy() / _SHAPE_SCALE, -_MOST_SHAPE, _MOST_SHAPE)
    shape *= np.where(merged, _MERGED_SHAPE, 1)
    prior = _HEAVY_HEADS * fps
    agreement = (np.sum(motion * shape) + prior) / (np.sum(np.abs(motion * shape)) + prior)
    # Shape that has nothing to do with motion means a current, not that shape is no guide.
    sign = -1 if agreement < _TAIL_HEAVY else 1
    log_odds = (max(abs(agreement), _LEAST_MOTION) * 1.5 * motion + sign * shape) * min(30 / fps, 2)

    slender = np.interp(length / rows["breadth"].to_numpy(), _SLENDER, (0.05, 1))
    steadiness = np.cos(np.diff(direction, prepend=0)) * np.minimum(slender, np.roll(slender, 1))
    unsure = merged | np.roll(merged, 1)
    flip_cost = continues * steadiness * np.where(unsure, _MERGED_FLIP_COST, _FLIP_COST)
    return _viterbi(log_odds.astype(np.float64), flip_cost.astype(np.float64))


@kernel
def _viterbi(log_odds: np.ndarray, flip_cost: np.ndarray) -> np.ndarray:
    """The likeliest states of a two-state chain, given the log odds of True at each step.

    `flip_cost` is paid where a state differs from the one before, and may be negative.
    """
    lead = np.empty(len(log_odds))
    carried = 0.0
    for step in range(len(log_odds)):
        cost = flip_cost[step]
        carried = max(carried, -cost) - max(carried - cost, 0.0) + log_odds[step]
        lead[step] = carried
    states = np.empty(len(log_odds), np.bool_)
    pull = 0.0
    for step in range(len(log_odds) - 1, -1, -1):
        states[step] = lead[step] + pull >= 0
        pull = flip_cost[step] if states[step] else -flip_cost[step]
    return states
