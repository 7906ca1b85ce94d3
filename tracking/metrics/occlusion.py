"""Occlusion events, as in Pedersen et al., "3D-ZeF: A 3D Zebrafish Tracking Benchmark Dataset".

Occlusion count (OC, 1/s), occlusion length (OL, s), time between occlusions (TBO, s), intersection
between occlusions (IBO, a fraction of the box), and the complexity Ψ = OC × OL × IBO / TBO.
"""

import numpy as np
import pandas as pd

from tracking.metrics.pairing import Pairs, Similarity, box_intersection, pair_up
from tracking.tables import BOX_COLUMNS


def box_overlaps(view: pd.DataFrame) -> Pairs:
    """Ordered pairs of rows whose boxes meet, with the share of the first box that is covered."""

    def covered(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return box_intersection(first, second) / np.maximum(first[:, 2] * first[:, 3], 1e-12)

    pairs = pair_up(view, view, Similarity(BOX_COLUMNS, covered))
    return pairs[pairs.truth != pairs.result]


def has_flags(view: pd.DataFrame) -> bool:
    """Whether every row says if its fish is occluded."""
    return "occluded" in view and bool(view["occluded"].notna().all())


def occluded_rows(view: pd.DataFrame) -> np.ndarray:
    """The truth's own flag or, if it has none, whether a box meets another."""
    if has_flags(view):
        return view["occluded"].to_numpy() > 0
    return np.isin(np.arange(len(view)), box_overlaps(view).truth)


def runs(view: pd.DataFrame, state: np.ndarray) -> pd.Series:
    """Number the runs of consecutive frames in which one fish stays in one state."""
    table = view[["id", "frame"]].assign(state=state).sort_values(["id", "frame"])
    step = table.astype(float).diff()
    return (
        ((step["id"] != 0) | (step["frame"] != 1) | (step["state"] != 0)).cumsum().loc[view.index]
    )


def occlusion_scores(view: pd.DataFrame, fps: float, frames: int) -> dict[str, float]:
    """The occlusion level, OC (1/s), OL and TBO (s), IBO and Ψ of one view, sorted by frame.

    `IBO` follows the paper's text: a mean over occluded fish-frames. `IBO_by_event` weights each
    event equally, which is what reproduces the paper's table. Each has its Ψ.
    """
    occluded = occluded_rows(view)
    pairs = box_overlaps(view[occluded])
    covered = np.zeros(len(view))
    covered[occluded] = np.bincount(pairs.truth, pairs.similarity, occluded.sum())
    table = view[["id"]].assign(occluded=occluded, covered=covered)
    segments = table.groupby(runs(view, occluded)).agg(
        id=("id", "first"),
        occluded=("occluded", "first"),
        frames=("id", "size"),
        covered=("covered", "mean"),
    )
    events, gaps = segments[segments["occluded"]], segments[~segments["occluded"]]
    scores = {
        "occlusion": _mean(occluded),
        "OC": len(events) * fps / frames,
        "OL": _mean(events["frames"]) / fps,
        "TBO": _mean(gaps.groupby("id")["frames"].mean()) / fps,
        "IBO": _mean(covered[occluded]),
        "IBO_by_event": _mean(events["covered"]),
    }
    # With no moment free of occlusion TBO is 0, and Ψ is not defined.
    factor = scores["OC"] * scores["OL"] / (scores["TBO"] or np.nan) if len(events) else 0.0
    return scores | {"Psi": factor * scores["IBO"], "Psi_by_event": factor * scores["IBO_by_event"]}


def _mean(values: np.ndarray | pd.Series) -> float:
    return float(values.mean()) if len(values) else 0.0
