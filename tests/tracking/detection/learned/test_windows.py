"""The parts of a picture that the network looks at."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.learned.search_windows import changed_cells, windows_around


@given(st.integers(0, 2**32), st.floats(0, 0.08))
def test_windows_hold_every_change_once_with_a_margin(seed, share):
    cells = np.random.default_rng(seed).random((20, 30)) < share
    covered = np.zeros((320, 480), int)
    for window in windows_around(cells):
        covered[window] += 1
        assert not np.any(np.array(covered[window].shape) % 16)
    assert covered.max() <= 1
    for row, column in 16 * np.argwhere(cells):
        assert covered[max(row - 16, 0) : row + 32, max(column - 16, 0) : column + 32].all()


def test_a_faint_fish_is_a_change_but_noise_and_flicker_are_not():
    empty = np.full((320, 480), 100, np.uint8)
    picture = np.random.default_rng(0).normal(106, 2, empty.shape)
    picture[100:105, 200:240] -= 9
    changed = changed_cells(picture.round().astype(np.uint8), empty)
    assert np.argwhere(changed).tolist() == [[6, 12], [6, 13], [6, 14]]
    (window,) = windows_around(changed)
    assert picture[window].size < 0.03 * picture.size
