"""Costs of linking detections across frames, from the error of the network's predicted motion."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tracking.detections import MOTION_COLUMNS
from tracking.linking.min_cost_flow import Links

# Assumptions, each checked on real and rendered footage. Distances are in body lengths.
_NEIGHBOURS = 3  # detections in each earlier frame that are considered
_LEAD = 3  # frames of an animal's motion by which the search for them looks back
_GATE, _GAP_GATE = 1.3, 0.8  # the farthest from its predicted place: a frame later, and after a gap
_MIN_ERROR = 0.04  # the least error of a prediction over one frame
_CERTAIN = 0.1  # error of a link over one frame below which, with no rival, no longer one is tried
_SKIP_COST = 0.1  # cost of a frame without a detection
_FAR = 1e6  # px between frames, in the search for neighbours


def prediction_errors(
    table: pd.DataFrame, longest: int, gate_scale: float, strong: np.ndarray | None = None
) -> Iterator[Links]:
    """The near pairs of rows that are 1, 2, ... `longest` frames apart, with errors as costs.

    A row that certainly continues one of the `strong` ones gets no longer links.
    """
    sizes, motions = table[["width", "height"]].to_numpy(), table[MOTION_COLUMNS].to_numpy()
    centres, heads = table[["left", "top"]].to_numpy() + sizes / 2, table[["x", "y"]].to_numpy()
    lengths, when = np.hypot(*sizes.T), _FAR * table["frame"].to_numpy()
    tree = KDTree(np.column_stack((centres, when)))
    rows = np.arange(len(table))
    for gap in range(1, longest + 1):
        sought = np.column_stack((centres + min(gap, _LEAD) * motions, when - _FAR * gap))[rows]
        apart, nearest = tree.query(sought, _NEIGHBOURS, distance_upper_bound=_FAR / 2)
        later, earlier = rows[np.nonzero(np.isfinite(apart))[0]], nearest[np.isfinite(apart)]
        step = motions[later] if gap == 1 else gap * (motions[later] + motions[earlier]) / 2
        misses = [np.hypot(*(at[later] + step - at[earlier]).T) for at in (centres, heads)]
        error = np.add(*misses) / (lengths[later] + lengths[earlier])
        near = error < gate_scale * (_GATE if gap == 1 else _GAP_GATE)
        yield Links(earlier[near], later[near], error[near])
        if gap == 1 and strong is not None:
            rivals = np.bincount(earlier[error < 3 * _CERTAIN], minlength=len(table))
            certain = (error < _CERTAIN) & strong[earlier] & (rivals[earlier] == 1)
            rows = np.delete(rows, later[certain])


def possible_links(
    table: pd.DataFrame, longest: int, strong: np.ndarray, gate_scale: float
) -> Links:
    """Links over gaps of up to `longest` frames. The rows that are `strong` give the usual error.

    Errors are taken to grow as a random walk's do, and to be Cauchy distributed, since fish dart.
    """
    found = list(prediction_errors(table, longest, gate_scale, strong))
    best = pd.Series(found[0].cost).groupby(found[0].later).min()
    usual = max(_MIN_ERROR, np.nan_to_num(best[strong[best.index]].quantile(0.75)))
    costs = [
        np.log1p(links.cost**2 / (usual**2 * gap)) + np.log(gap) / 2 + _SKIP_COST * (gap - 1)
        for gap, links in enumerate(found, start=1)
    ]
    parts = ([links.earlier for links in found], [links.later for links in found], costs)
    return Links(*map(np.concatenate, parts))
