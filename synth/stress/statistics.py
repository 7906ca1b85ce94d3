"""Student's intervals over seeds, and paired t tests between trackers with Holm's correction."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

RATIOS = ["HOTA", "IDF1", "MOTA"]
SCORES = [*RATIOS, "IDSW"]
CONFIDENCE = 0.95
CHANCE_RULE = (
    "A paired t test over seeds. A difference is beyond chance if p is under 0.05 after Holm's "
    "correction for the number of pairs. It takes two seeds, and more find smaller differences."
)

_DIFFERENCE = ["score", "better", "worse", "seeds", "difference", "low", "high", "p"]


def means_with_intervals(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Each of `SCORES`, with `_low` and `_high`, for groups of rows that differ in their seed."""
    groups, columns = scores.groupby(by, sort=False), {}
    for name in SCORES:
        mean = columns[name] = groups[name].mean()
        margin = groups[name].sem() * _quantile(groups[name].count())
        columns[f"{name}_low"] = (mean - margin).clip(lower=None if name == "MOTA" else 0)
        columns[f"{name}_high"] = (mean + margin).clip(upper=None if name == "IDSW" else 1)
    return pd.DataFrame(columns)


def paired_differences(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A row for each group, ratio and pair of trackers, which are compared on the same sequences.

    `scores` has `tracker`, `seed` and `level`. A seed's levels share their fish, so within a group
    they are averaged into one difference.
    """
    rows = []
    for labels, group in scores.groupby(by, sort=False):
        for score in RATIOS:
            wide = group.pivot(index=["seed", "level"], columns="tracker", values=score)
            tests = [_test(wide, *pair) for pair in combinations(wide.dropna(axis=1, how="all"), 2)]
            corrected = holm(np.array([test[-1] for test in tests]))
            rows += [(*labels, score, *t[:-1], p) for t, p in zip(tests, corrected, strict=True)]
    table = pd.DataFrame(rows, columns=[*by, *_DIFFERENCE])
    return table.assign(beyond_chance=table["p"] < 1 - CONFIDENCE)


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's (1979) step-down correction of p values. NaN is no test, and stays."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _quantile(samples: pd.Series | int) -> np.ndarray:
    return stats.t.ppf((1 + CONFIDENCE) / 2, samples - 1)


def _test(wide: pd.DataFrame, one: str, other: str) -> tuple:
    leads = (wide[one] - wide[other]).dropna().groupby("seed").mean()
    if leads.mean() < 0:
        one, other, leads = other, one, -leads
    lead, error = leads.mean(), leads.sem()
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.float64(lead) / error if lead else 0.0
    margin = error * _quantile(len(leads))
    p = 2 * stats.t.sf(t, len(leads) - 1)
    return one, other, len(leads), lead, lead - margin, lead + margin, p
