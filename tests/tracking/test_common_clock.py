"""Cameras that start apart, on paths that are known."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ideal_tank import Tank
from tracking.common_clock import CommonClock, find_lags
from tracking.errors import ShoalError, collected_warnings
from tracking.formats.rig import read_rig
from tracking.formats.tracks import read_detections
from tracking.pipeline import track
from tracking.sequence import Sequence

pytestmark = pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")

TANK = Tank()
LONG = TANK.see(TANK.swim(4, 3000))


def part(table, first, last):
    """What a camera that filmed only these frames would have."""
    table = table[table["frame"].between(first, last)]
    return table.assign(frame=table["frame"] - first + 1)


def tracked(found, **arguments):
    sequence = Sequence(Path("tank"), list(found), rig=TANK.rig, fps=TANK.fps)
    with collected_warnings() as issued:
        tracks = track(sequence, detections=found, fish=4, **arguments)
    return tracks, issued


def problems(issued):
    return [(each.code, each.camera) for each in issued if each.code]


@pytest.mark.parametrize("delay", [-40.0, 2.4, 7.5])
def test_a_time_offset_is_measured_and_allowed_for(delay):
    paths = TANK.swim(4, 400)
    found = TANK.see(paths)
    found["front"] = TANK.see(TANK.swim(4, 400, delay=delay), seed=1)["front"]
    result, (warning,) = tracked(found)
    assert f"frames {'later' if delay > 0 else 'earlier'} than 'top'" in str(warning)
    assert warning.code is None
    assert result.notes["time_offset"] == {"top": 0, "front": pytest.approx(delay, abs=0.15)}
    assert TANK.score(paths, result)["median_error"] < 0.04
    own = found["front"].merge(result.views["front"], on=["frame", "x", "y"])
    assert len(own) > 0.85 * len(found["front"])


@settings(max_examples=8)
@given(late=st.integers(0, 2700), overlap=st.integers(240, 300), first=st.booleans())
def test_any_offset_is_found_if_the_recordings_overlap(late, overlap, first):
    early, other = ("front", "top") if first else ("top", "front")
    found = {early: part(LONG[early], 1, late + overlap), other: part(LONG[other], late + 1, 3000)}
    with collected_warnings() as issued:
        lags = find_lags(found, TANK.rig, 60, {}, None)
    assert (lags, issued) == ({"top": 0, "front": late if first else -late}, [])


@pytest.mark.parametrize("offset", [{}, {"front": 10.1}, {"top": -10}])
def test_tracks_cover_only_what_both_cameras_filmed(offset):
    found = {"top": part(LONG["top"], 1, 900), "front": part(LONG["front"], 601, 1200)}
    result, issued = tracked(found, offset=offset)
    assert problems(issued) == []
    assert (result.world["frame"].min(), result.world["frame"].max()) == (586, 900)
    assert result.views["front"]["frame"].min() == 1
    paths = TANK.swim(4, 900)
    paths[:600] = np.nan
    assert TANK.score(paths, result)["IDF1"] > 0.97


@pytest.mark.parametrize(
    ("front", "offsets", "most"),
    [((1501, 2100), {}, None), ((121, 720), {"front": -2}, None), ((121, 720), {}, 1)],
    ids=["no overlap", "wrong sign", "beyond max_offset"],
)
def test_an_offset_that_cannot_be_found_is_a_problem(front, offsets, most):
    found = {"top": part(LONG["top"], 1, 600), "front": part(LONG["front"], *front)}
    with collected_warnings() as issued:
        find_lags(found, TANK.rig, 60, offsets, most)
    assert problems(issued) == [("not-synchronised", "front")]


def test_frames_lost_without_a_trace_in_the_timestamps_are_a_problem():
    front = LONG["front"][~LONG["front"]["frame"].between(2001, 2020)]
    front = front.assign(frame=front["frame"] - 20 * (front["frame"] > 2000))
    with collected_warnings() as issued:
        find_lags({"top": LONG["top"], "front": front}, TANK.rig, 60, {}, None)
    assert problems(issued) == [("not-synchronised", "front")]
    assert abs(issued[0].frame - 2000) <= 120


def test_fish_at_rest_prove_nothing_about_the_clocks():
    found = TANK.see(np.repeat(TANK.swim(4, 1), 600, axis=0))
    with collected_warnings() as issued:
        assert find_lags(found, TANK.rig, 60, {}, None) == {"top": 0, "front": 0}
    assert issued == []


def test_only_long_gaps_that_every_camera_has_are_left_empty():
    lost = {"top": np.r_[10:15, 40:100], "front": np.r_[10:15, 55:120] + 5}
    clock = CommonClock({"top": 0, "front": 5}, {"top": 200, "front": 205}, lost, 60)
    assert set(clock.span) - set(clock.filmed("top", "front")) == set(range(55, 100))
    assert set(clock.span) - set(clock.filmed("top")) == set(range(40, 100))


def test_an_offset_past_the_end_is_refused():
    with pytest.raises(ShoalError, match="do not overlap"):
        tracked({name: part(table, 1, 100) for name, table in LONG.items()}, offset={"front": 60})


def test_real_detections_are_synchronised_across_a_minute(real_data):
    folder = real_data / "3d-zef" / "ZebraFish-01"
    top, front = (read_detections(folder / "det" / f"yolov4_cam{c}.csv") for c in "TF")
    found = {"top": top, "front": part(front, 3601, 7188)}
    assert abs(find_lags(found, read_rig(folder), 60, {}, None)["front"] + 3600) <= 1
