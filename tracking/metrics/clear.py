"""CLEAR MOT (Bernardin and Stiefelhagen) as TrackEval counts it, and MTBF (Carr and Collins).

Each frame is matched by the Hungarian method, keeping the last frame's matches where they hold.
Ratios are fractions, MOTP is a mean similarity, and MTBF is in frames.
"""

import numpy as np
import pandas as pd

from tracking.metrics.pairing import MATCH_THRESHOLD, Pairs, optimal_assignment, split_conflicts

_CONTINUITY_BONUS = 1000  # outweighs any similarity, so that a match from the frame before lasts
_MOSTLY_TRACKED, _MOSTLY_LOST = 0.8, 0.2


def match_frames(truth: pd.DataFrame, result: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """CLEAR's match of each true row, in the order of `truth`.

    Columns: `frame`, `id`, `row` (the matched row of the result; -1 for a miss), `partner` (its
    id), `similarity`, `switch` (the partner is not the last one) and `resumed` (the fish was
    not matched in the step before).
    """
    # As in TrackEval, a frame in which either side is empty does not interrupt a match.
    steps = np.intersect1d(truth["frame"].unique(), result["frame"].unique())
    step = np.searchsorted(steps, truth["frame"].to_numpy())
    before = _previous_row(truth["id"].to_numpy(), step, truth["frame"].isin(steps).to_numpy())
    result_ids = np.append(pd.factorize(result["id"])[0], -1)  # row -1 stands for no match
    row = np.full(len(truth) + 1, -1)
    similarity = np.full(len(truth), np.nan)

    close = pairs.at_least(MATCH_THRESHOLD)
    chosen, rest = split_conflicts(close)
    row[close.truth[chosen]] = close.result[chosen]
    for conflict in rest:
        kept = result_ids[row[before[close.truth[conflict]]]] == result_ids[close.result[conflict]]
        assigned = optimal_assignment(
            close, conflict, _CONTINUITY_BONUS * kept + close.similarity[conflict]
        )
        row[close.truth[assigned]] = close.result[assigned]
        chosen[assigned] = True
    similarity[close.truth[chosen]] = close.similarity[chosen]

    matches = truth[["frame", "id"]].reset_index(drop=True).assign(row=row[:-1])
    matches["partner"] = np.append(result["id"].to_numpy(float), np.nan)[row[:-1]]
    matched = matches[matches["row"] >= 0]
    last = matched.groupby("id")["partner"].shift()
    switch = (last.notna() & (last != matched["partner"])).reindex(matches.index, fill_value=False)
    resumed = (row[:-1] >= 0) & (row[before] < 0)
    return matches.assign(similarity=similarity, switch=switch, resumed=resumed)


def clear(matches: pd.DataFrame, predictions: int) -> dict[str, float]:
    """The CLEAR scores and track counts, from `match_frames` and the number of predicted rows."""
    matched = matches["row"] >= 0
    hits, switches = int(matched.sum()), int(matches["switch"].sum())
    coverage = matched.groupby(matches["id"]).mean()
    tracked, lost = int((coverage > _MOSTLY_TRACKED).sum()), int((coverage < _MOSTLY_LOST).sum())
    return {
        "MOTA": (2 * hits - predictions - switches) / len(matches) if len(matches) else 0.0,
        "MOTP": float(matches["similarity"].sum() / max(hits, 1)),
        "recall": hits / max(len(matches), 1),
        "precision": hits / max(predictions, 1),
        "TP": hits,
        "FP": predictions - hits,
        "FN": len(matches) - hits,
        "IDSW": switches,
        "Frag": int(matches["resumed"].sum() - (coverage > 0).sum()),
        "MT": tracked,
        "PT": len(coverage) - tracked - lost,
        "ML": lost,
        **_mtbf(matches),
    }


def _mtbf(matches: pd.DataFrame) -> dict[str, float]:
    """Mean time between failures, in frames. The monotonic form counts a gap as a run of 0."""
    partner = matches["partner"].fillna(np.inf)
    starts = partner != partner.groupby(matches["id"]).shift()
    matched = matches["row"] >= 0
    return {
        "MTBF": float(matched.sum() / max((starts & matched).sum(), 1)),
        "MTBFm": float(matched.sum() / max(starts.sum(), 1)),
    }


def _previous_row(ids: np.ndarray, step: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Each row's row of the same id one step earlier, or -1."""
    order = np.flatnonzero(counted)
    order = order[np.argsort(ids[order], kind="stable")]
    follows = (np.diff(ids[order]) == 0) & (np.diff(step[order]) == 1)
    before = np.full(len(ids), -1)
    before[order[1:][follows]] = order[:-1][follows]
    return before
