from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracking.formats.frame_numbers import number_by_name, number_by_time


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    fps=st.sampled_from([5, 25, 30000 / 1001, 60, 240]),
    count=st.integers(100, 2000),
    loss=st.sampled_from([0, 0.002, 0.03, 0.3, 0.5]),
    burst=st.sampled_from([0, 3, 40]),
    jitter=st.sampled_from([0, 0.1, 0.2]),
    seed=st.integers(0, 99),
)
def test_numbers_survive_loss_jitter_and_rounding(fps, count, loss, burst, jitter, seed):
    rng = np.random.default_rng(seed)
    kept = rng.random(count) >= loss
    kept[30 : 30 + burst] = False
    places = np.flatnonzero(kept)
    times = (7 + (places + rng.uniform(-jitter, jitter, len(places))) / fps).round(3)
    found = number_by_time(times, stated=(len(times) - 1) / np.ptp(times))  # as MP4 states it
    np.testing.assert_array_equal(found.numbers, places - places[0] + 1)
    assert found.fps == pytest.approx(fps, rel=0.01)


def test_frames_that_are_late_or_arrive_together_are_not_losses():
    late = np.arange(200.0)
    late[50:54] = [53.7, 53.8, 53.85, 53.9]
    pairs = np.arange(200) // 2 * 2 + np.arange(200) % 2 * 0.1
    uneven = np.arange(600) + np.random.default_rng(0).uniform(-0.4, 0.4, 600)
    for times in (late, pairs, uneven, np.r_[np.arange(199), 198]):
        found = number_by_time(times / 30, 30)
        assert (found.numbers[-1], found.fps) == (len(times), 30)


@pytest.mark.parametrize("slow", [24, 20, 15])
@pytest.mark.parametrize("fast_frames", [60, 300])
def test_a_phone_that_slows_down_is_numbered_at_its_full_rate(slow, fast_frames):
    times = np.cumsum(np.r_[np.full(fast_frames, 1 / 30), np.full(200, 1 / slow)])
    found = number_by_time(times, 30)
    assert found.fps == 30 and (np.diff(found.numbers) > 0).all()
    assert np.abs(found.numbers - 1 - (times - times[0]) * 30).max() <= 0.7


def test_a_stall_may_end_out_of_phase():
    times = np.r_[np.arange(100), 140.5 + np.arange(100)] + np.tile([0.05, -0.05, 0, 0.1], 50)
    steps = np.diff(number_by_time(times / 30).numbers)
    assert np.flatnonzero(steps > 1).tolist() == [99] and steps[99] in (41, 42)


def test_a_gap_of_days_is_closed_and_a_short_one_kept():
    found = number_by_time(np.r_[0:50, 55:100, 10**8 : 10**8 + 50] / 25, 25)
    assert (found.numbers[-1], found.jumps, found.fps) == (150, (101,), 25)


@pytest.mark.parametrize(
    ("pattern", "values", "numbers"),
    [
        ("f{:04d}", [0, 1, 2, 5, 6], [1, 2, 3, 6, 7]),
        ("img_{}_cam2", [8, 9, 10, 12], [1, 2, 3, 5]),
        ("f{}", [10, 20, 30, 40], [1, 2, 3, 4]),
        ("f{}", [10, 20, 30, 50], [1, 2, 3, 5]),
        ("t{}ms", [0, 33, 67, 100], [1, 2, 3, 4]),
        ("20240101_{}", [120058, 120059, 120100, 120101], [1, 2, 3, 4]),
        ("{}", [1700000000, 1700000001, 1700000002, 1700000004], [1, 2, 3, 4]),
        ("IMG_{}", [3, 4, 9, 15, 40], [1, 2, 3, 4, 5]),
    ],
)
def test_only_a_counter_in_names_shows_holes(pattern, values, numbers):
    assert number_by_name([Path(pattern.format(v) + ".png") for v in values]).tolist() == numbers
