import pandas as pd

from tracking.association.baselines.centertrack import track_centres
from tracking.association.observations import Observations


def tracks(rows, fish=None):
    """Rows are frame, x, the step since the frame before, and confidence."""
    table = pd.DataFrame(rows, columns=["frame", "x", "step", "confidence"], dtype=float)
    table = table.assign(y=50, left=table["x"] - 20, top=45, width=40, height=10, previous_dy=0)
    table = table.assign(frame=table["frame"].astype(int), previous_dx=-table["step"])
    return track_centres(Observations({"main": table}, 100, 10, fish=fish)).views["main"]


def test_offsets_carry_identities_through_a_crossing_that_nearness_gets_wrong():
    crossing = [(1, 90, 0, 0.9), (1, 110, 0, 0.8), (2, 112, 22, 0.9), (2, 88, -22, 0.8)]
    assert list(tracks(crossing).query("id == 1")["x"]) == [90, 112]
    blind = [(frame, x, 0, confidence) for frame, x, _, confidence in crossing]
    assert list(tracks(blind).query("id == 1")["x"]) == [90, 88]


def test_a_lost_track_is_reborn_for_a_while():
    rows = [(1, 100, 0, 0.9), (5, 110, 0, 0.8), (50, 110, 0, 0.9)]
    assert list(tracks(rows)["id"]) == [1, 1, 2]


def test_a_known_count_bounds_the_identities():
    rows = [(1, 100, 0, 0.9), (2, 500, 0, 0.9), (2, 900, 0, 0.8), (90, 20, 0, 0.9)]
    assert tracks(rows, fish=1)[["id", "x"]].to_numpy().tolist() == [[1, 100], [1, 500], [1, 20]]


def test_a_weak_detection_continues_a_track_but_starts_none():
    rows = [(1, 100, 0, 0.9), (2, 102, 2, 0.2), (2, 400, 0, 0.2)]
    assert list(tracks(rows)["x"]) == [100, 102]


def test_no_detections_give_no_tracks():
    assert tracks([]).empty
