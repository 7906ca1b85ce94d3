import numpy as np
import pandas as pd
import pytest
from scipy import stats

from synth.stress.statistics import RATIOS, holm, paired_differences


def differences(**trackers):
    rows = [
        {"tracker": name, "level": 0, "seed": seed, **dict.fromkeys(RATIOS, value)}
        for name, values in trackers.items()
        for seed, value in enumerate(values)
    ]
    return paired_differences(pd.DataFrame(rows), ["level"]).query("score == 'IDF1'")


def test_a_small_steady_lead_is_found_among_seeds_that_differ_widely():
    low, high = [0.2, 0.5, 0.9, 0.6, np.nan], [0.22, 0.53, 0.92, 0.625, 0.1]
    (row,) = differences(low=low, high=high).to_dict("records")
    peer = stats.ttest_rel(high[:4], low[:4])
    assert (row["better"], row["seeds"], row["beyond_chance"]) == ("high", 4, True)
    assert row["p"] == pytest.approx(peer.pvalue)
    assert (row["low"], row["high"]) == pytest.approx(tuple(peer.confidence_interval()))


@pytest.mark.parametrize("pair", [([1.0, 1.0], [1.0, 1.0]), ([0.9], [0.1]), ([1, 0.2], [0.5, 0.6])])
def test_a_tie_one_seed_or_a_change_of_order_is_no_finding(pair):
    assert differences(a=pair[0], b=pair[1])["beyond_chance"].tolist() == [False]


def test_holm_by_hand():
    corrected = holm(np.array([0.04, np.nan, 0.01, 0.03]))
    assert corrected == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)
