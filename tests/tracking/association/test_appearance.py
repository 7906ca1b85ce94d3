import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from tracking.association.appearance.model import (
    OUTLIER_PROBABILITY,
    AppearanceModel,
    learn_appearance,
)
from tracking.detections import APPEARANCE_COLUMNS
from tracking.reid.appearance_descriptor import BODY, KEYPOINTS

FISH, SEGMENTS, SAMPLES = 8, 8, 16
COUNT = FISH * SEGMENTS
WHO, WHEN = np.divmod(np.arange(COUNT), SEGMENTS)
SAME, APART = WHO[:, None] == WHO, WHEN[:, None] != WHEN


def recording(spread, block=BODY, light=0.0):
    """Fish whose descriptors in `block` differ by `spread`, under uneven light."""
    rng = np.random.default_rng(1)
    tracklet = np.arange(COUNT).repeat(SAMPLES)
    step = np.tile(np.arange(SAMPLES), COUNT)
    x, y = (
        rng.uniform(0, 1000, (2, COUNT))[:, tracklet]
        + rng.normal(0, 8, (2, COUNT))[:, tracklet] * step
    )
    flank = WHEN[tracklet] % 2
    values = rng.normal(size=(len(tracklet), len(APPEARANCE_COLUMNS))) + light * x[:, None] / 1000
    true = spread * rng.normal(size=(FISH, 2, 3)) @ rng.normal(size=(3, block.stop - block.start))
    values[:, block] += true[WHO[tracklet], flank * (block == KEYPOINTS)]
    frame = 1 + (WHEN[tracklet] * SAMPLES + step) * 8
    table = pd.DataFrame(values, columns=APPEARANCE_COLUMNS)
    return table.assign(frame=frame, x=x, y=y, angle=180.0 * flank, tracklet=tracklet)


def ratios(table):
    numbers = np.arange(COUNT)
    return learn_appearance({"side": table}, COUNT).log_ratio(numbers[:, None], numbers)


def test_fish_that_differ_are_told_apart_under_uneven_light():
    found = ratios(recording(1.0, light=10))
    assert found == pytest.approx(found.T)
    assert (found[SAME & APART] > 0).mean() > 0.95
    assert (found[~SAME] < 0).mean() > 0.9


@pytest.mark.parametrize("light", [0, 10])
def test_identical_fish_give_no_evidence(light):
    assert not ratios(recording(0.0, light=light)).any()


def test_marks_say_nothing_about_the_other_flank():
    found, one_flank = ratios(recording(1.0, KEYPOINTS)), WHEN[:, None] % 2 == WHEN % 2
    assert not found[~one_flank].any()
    assert (found[SAME & APART & one_flank] > 0).mean() > 0.95


def test_missing_descriptors_give_no_evidence():
    table = recording(1.0)
    for poor in (
        table.drop(columns=APPEARANCE_COLUMNS),
        table[:0],
        table[:3],
        table.assign(tracklet=-1),
    ):
        assert not ratios(poor).any()
    table.loc[table["tracklet"] == 5, APPEARANCE_COLUMNS] = np.nan
    found = ratios(table)
    assert found.any() and not found[5].any()


def test_the_ratio_is_that_of_two_gaussians_and_chains_pool():
    mean, precision = np.array([[0.9], [0.4], [0.1]]), np.array([[4.0], [2.0], [6.0]])
    noise = np.diag(1 / precision[:2, 0])
    one, two = (
        multivariate_normal(cov=c + noise).pdf(mean[:2, 0]) for c in (np.ones((2, 2)), np.eye(2))
    )
    model = AppearanceModel(mean, precision)
    assert model.log_ratio(0, 1) == pytest.approx(
        np.log((1 - OUTLIER_PROBABILITY) * one / two + OUTLIER_PROBABILITY)
    )
    chain = model.joined(np.array([0, -1, 0]))
    assert (chain.mean.item(), chain.precision.item()) == pytest.approx((0.42, 10))
