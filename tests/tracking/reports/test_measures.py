import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from tests.painted import straight, truth_of
from tracking.reports.measures import doubtful_crossings, with_measures
from tracking.reports.tracks import write_report
from tracking.tables import Tracks


def test_speed_is_per_second_and_skips_gaps():
    table = truth_of([straight((0, 0), (3, 4), 40), straight((0, 900), (1, 0), 40)])
    speed = with_measures(table[table["frame"] != 20], fps=30).groupby("id")["speed"]
    assert speed.min().tolist() == speed.max().tolist() == pytest.approx([150, 30])


@given(st.integers(0, 2**32 - 1))
def test_the_nearest_neighbour_is_in_the_same_frame(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(0, 29, (20, 3)), columns=["x", "y", "z"])
    measured = with_measures(table.assign(frame=rng.integers(1, 9, 20), id=range(1, 21)), 30)
    for _, rows in measured.groupby("frame"):
        points = rows[["x", "y", "z"]]
        nearest = (cdist(points, points) + np.diag([np.inf] * len(rows))).min(axis=1)
        assert rows["spacing"].fillna(np.inf).tolist() == pytest.approx(nearest)


def test_a_crossing_is_doubtful_only_if_close_and_unsure():
    table = truth_of([straight((0, 0), (5, 3), 80), straight((0, 240), (5, -3), 80)])
    unsure = (table["id"] == 2) & table["frame"].isin([5, 40, 41, 42])
    found = doubtful_crossings(with_measures(table.assign(confidence=1 - 0.9 * unsure), 30), 30)
    assert found.to_numpy().tolist() == [pytest.approx([40, 42, 1, 2, 0.1])]


def test_the_report_does_not_grow_with_the_recording(tmp_path):
    sizes = []
    for frames in (5_000, 50_000):
        paths = np.random.default_rng(0).normal(0, 0.1, (4, frames, 3)).cumsum(axis=1)
        tracks = Tracks(truth_of(paths).assign(z=paths[..., 2].ravel()))
        write_report(tmp_path / "r.html", tracks, title="x", frames=frames, fps=60, previews={})
        sizes.append((tmp_path / "r.html").stat().st_size)
    assert sizes[1] - sizes[0] < 50_000
