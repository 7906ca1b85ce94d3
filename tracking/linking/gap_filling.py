"""Rows for the frames between two detections of one fish, by linear interpolation."""

import numpy as np
import pandas as pd

from tracking.linking.min_cost_flow import ranks


def interpolate_gaps(earlier: pd.DataFrame, later: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """A row for each frame between each pair of rows, with `unseen`, the frames to the nearer.

    The columns `names` are interpolated, and the others copied from `earlier`.
    """
    gap = later["frame"].to_numpy() - earlier["frame"].to_numpy()
    pair, step = np.repeat(np.arange(len(gap)), gap - 1), 1 + ranks(gap - 1)
    rows, share = earlier.iloc[pair].reset_index(drop=True), (step / gap[pair])[:, None]
    rows[names] = (1 - share) * rows[names].to_numpy(float) + share * later[names].to_numpy()[pair]
    return rows.assign(frame=rows["frame"] + step, unseen=np.minimum(step, gap[pair] - step))
