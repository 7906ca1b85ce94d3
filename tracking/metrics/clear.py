"""CLEAR MOT (Bernardin and Stiefelhagen) as TrackEval counts it, and MTBF (Carr and Collins)."""

import numpy as np
import pandas as pd

from tracking.metrics.pairing import MATCH, Pairs, contests, settle

_KEEP_PARTNER = 1000  # outweighs any similarity, so that a match from the frame before lasts
_MOSTLY_TRACKED, _MOSTLY_LOST = 0.8, 0.2


def follow(truth: pd.DataFrame, result: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
    """What became of each true row, in the order of `truth`.

    Columns: `frame`, `id`, `row` (the matched row of the result; -1 for a miss), `partner` (its
    id), `similarity`, `switch` (the partner is not the last one) and `resumed` (the fish was
    not matched in the step before).
    """
    # As in TrackEval, a frame in which either side is empty does not interrupt a match.
    steps = np.intersect1d(truth["frame"].unique(), result["frame"].unique())
    step = np.searchsorted(steps, truth["frame"].to_numpy())
    before = _row_before(truth["id"].to_numpy(), step, truth["frame"].isin(steps).to_numpy())
    result_ids = np.append(pd.factorize(result["id"])[0], -1)  # row -1 is nobody
    row = np.full(len(truth) + 1, -1)
    similarity = np.full(len(truth), np.nan)

    close = pairs.at_least(MATCH)
    chosen, rest = contests(close)
    row[close.truth[chosen]] = close.result[chosen]
    for contest in rest:
        kept = result_ids[row[before[close.truth[contest]]]] == result_ids[close.result[contest]]
        winners = settle(close, contest, _KEEP_PARTNER * kept + close.similarity[contest])
        row[close.truth[winners]] = close.result[winners]
        chosen[winners] = True
    similarity[close.truth[chosen]] = close.similarity[chosen]

    fate = truth[["frame", "id"]].reset_index(drop=True).assign(row=row[:-1])
    fate["partner"] = np.append(result["id"].to_numpy(float), np.nan)[row[:-1]]
    matched = fate[fate["row"] >= 0]
    last = matched.groupby("id")["partner"].shift()
    switch = (last.notna() & (last != matched["partner"])).reindex(fate.index, fill_value=False)
    resumed = (row[:-1] >= 0) & (row[before] < 0)
    return fate.assign(similarity=similarity, switch=switch, resumed=resumed)


def clear(fate: pd.DataFrame, predictions: int) -> dict[str, float]:
    """The CLEAR scores and track counts, from `follow` and the number of predicted rows."""
    matched = fate["row"] >= 0
    hits, switches = int(matched.sum()), int(fate["switch"].sum())
    coverage = matched.groupby(fate["id"]).mean()
    tracked, lost = int((coverage > _MOSTLY_TRACKED).sum()), int((coverage < _MOSTLY_LOST).sum())
    return {
        "MOTA": (2 * hits - predictions - switches) / len(fate) if len(fate) else 0.0,
        "MOTP": float(fate["similarity"].sum() / max(hits, 1)),
        "recall": hits / max(len(fate), 1),
        "precision": hits / max(predictions, 1),
        "TP": hits,
        "FP": predictions - hits,
        "FN": len(fate) - hits,
        "IDSW": switches,
        "Frag": int(fate["resumed"].sum() - (coverage > 0).sum()),
        "MT": tracked,
        "PT": len(coverage) - tracked - lost,
        "ML": lost,
        **_time_between_failures(fate),
    }


def _time_between_failures(fate: pd.DataFrame) -> dict[str, float]:
    """Mean frames for which a fish keeps one partner. The monotonic form counts a gap as 0."""
    partner = fate["partner"].fillna(np.inf)
    starts = partner != partner.groupby(fate["id"]).shift()
    matched = fate["row"] >= 0
    return {
        "MTBF": float(matched.sum() / max((starts & matched).sum(), 1)),
        "MTBFm": float(matched.sum() / max(starts.sum(), 1)),
    }


def _row_before(ids: np.ndarray, step: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Each row's row of the same id one step earlier, or -1."""
    order = np.flatnonzero(counted)
    order = order[np.argsort(ids[order], kind="stable")]
    follows = (np.diff(ids[order]) == 0) & (np.diff(step[order]) == 1)
    before = np.full(len(ids), -1)
    before[order[1:][follows]] = order[:-1][follows]
    return before
