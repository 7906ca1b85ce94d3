"""Which detections are believed, on made-up tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.learned.hysteresis import hysteresis_threshold
from tracking.detection.options import DetectorOptions

STEP = 6


def swimmer(confidences, top=0, first=1, contrast=60):
    """A box of 40×10 that swims to the right and says so. None is a frame where it is missed."""
    frame = first + np.arange(len(confidences))
    rows = pd.DataFrame({"frame": frame, "confidence": np.array(confidences, float)}).dropna()
    rows = rows.assign(left=STEP * rows["frame"], top=top, width=40, height=10, contrast=contrast)
    rows = rows.assign(x=rows["left"] + 38, y=top + 5, previous_dx=-STEP, previous_dy=0, angle=0)
    return rows.astype(float).assign(frame=rows["frame"], **{"class": 1})


def kept(*swimmers, fish=None, video=True):
    table = pd.concat(swimmers).sort_values(["frame", "confidence"], ascending=[True, False])
    return hysteresis_threshold(
        table.reset_index(drop=True), DetectorOptions(fish=fish), video=video
    )


def test_a_sure_detection_vouches_for_its_own_past_and_future_only():
    found = kept(swimmer([0.5, 0.5, 0.9, 0.9, 0.9, 0.5, 0.5]), swimmer([0.6] * 7, top=300))
    assert list(found["top"]) == [0] * 7


def test_what_lasts_long_and_is_sure_once_is_no_fish():
    assert kept(swimmer([0.6] * 15 + [0.8] + [0.6] * 15)).empty


def test_unrelated_images_have_one_threshold():
    stills = [swimmer([c], 200 * n, n) for n, c in enumerate((0.6, 0.6, 0.45), start=1)]
    assert list(kept(*stills, video=False)["frame"]) == [1, 2]


def test_a_known_count_is_filled_and_not_exceeded():
    found = kept(swimmer([0.9] * 3), swimmer([0.6], 300, 2), swimmer([0.5], 600, 2), fish=2)
    assert list(found["top"]) == [0, 0, 300, 0]


@pytest.mark.parametrize("first", [1, 292], ids=["early", "where two spells meet"])
def test_a_fish_behind_another_is_found_on_its_path(first):
    seen = [0.9] * 6
    found = kept(swimmer(seen + [None] * 5 + seen, 0, first), swimmer([0.9] * 17, 8, first))
    hidden = found[found["top"] == 0]
    assert list(hidden["frame"]) == list(range(first, first + 17))
    assert hidden["x"].to_numpy() == pytest.approx(STEP * hidden["frame"] + 38)
    assert hidden["previous_dx"].to_numpy() == pytest.approx(-STEP)
    assert list(hidden["hidden"]) == [0] * 6 + [1] * 5 + [0] * 6
    assert hidden["angle"].to_numpy() == pytest.approx(0)


def test_no_fish_is_made_up_in_open_water():
    assert len(kept(swimmer([0.9] * 6 + [None] * 5 + [0.9] * 6))) == 12


def test_a_faint_doubtful_reflection_is_dropped_but_a_pale_fish_is_not():
    shoal = [swimmer([0.85] * 20, 100 * n, contrast=60 + n) for n in range(12)]
    reflection = swimmer([0.6] * 9 + [0.8] * 2 + [0.6] * 9, 2000, contrast=25)
    found = kept(*shoal, reflection, swimmer([0.85] * 20, 3000, contrast=25))
    assert found["top"].value_counts().reindex([2000, 3000], fill_value=0).tolist() == [0, 20]


@given(st.lists(st.lists(st.none() | st.floats(0.25, 1), max_size=12), min_size=1, max_size=4))
def test_the_answer_is_ordered_and_has_no_more_fish_than_there_are(confidences):
    found = kept(*(swimmer(each, 200 * n) for n, each in enumerate(confidences)))
    assert found["frame"].is_monotonic_increasing
    assert not found.duplicated(["frame", "top"]).any()
    assert found[["x", "y", "confidence"]].notna().all(axis=None)
