"""The contract between detectors and trackers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.detections import APPEARANCE_COLUMNS, KINDS, as_stored, check_detections
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.tracks import read_detections, write_detections
from tracking.pipeline import track
from tracking.reid.appearance_descriptor import KEYPOINTS

TWO = pd.DataFrame({"frame": [2.0, 1.0], "x": [5, 6], "y": [7, 8]}, index=[10, 11])


def test_a_table_becomes_canonical_and_keeps_the_users_columns():
    table = check_detections(TWO.assign(note=["b", "a"], trail=[3, np.nan], merged=True), "Mine")
    assert table.to_dict("list") == {
        "frame": [1, 2],
        "x": [6, 5],
        "y": [8, 7],
        "confidence": [1, 1],
        "merged": [1, 1],
        "blob_track": [-1, 3],
        "note": ["a", "b"],
    }
    assert table["frame"].dtype == np.int64
    assert len(APPEARANCE_COLUMNS) == KEYPOINTS.stop


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frame": [1, 1.5]}, "row 11: frame is not a whole number"),
        ({"frame": [1, np.nan]}, "row 11: frame is not a whole number"),
        ({"frame": [0, 1]}, "row 10: frames start at 0"),
        ({"frame": [1, -4]}, "row 11: frame is not from 1"),
        ({"x": [1, np.inf]}, "row 11: x is absurdly large"),
        ({"angle": [1, "north"]}, "row 11: angle is not a number"),
        ({"hidden": [2, 0]}, "row 10: hidden is neither 0 nor 1"),
        ({"left": 0, "top": 0, "width": [1, -1], "height": 1}, "row 11: the box has a negative"),
    ],
)
def test_a_bad_cell_is_named(change, message):
    with pytest.raises(ShoalError, match=f"Mine, {message}"):
        check_detections(TWO.assign(**change), "Mine")


def test_a_box_stands_in_for_the_head_and_half_a_head_is_reported():
    boxes = TWO[["frame"]].assign(left=10, top=20, width=6, height=4)
    assert check_detections(boxes, "Mine")[["x", "y"]].to_numpy().tolist() == [[13, 22]] * 2
    with pytest.warns(ShoalWarning, match="row 11: part of the position"):
        assert len(check_detections(TWO.assign(x=[1, np.nan]), "Mine")) == 1


def test_a_file_of_an_earlier_release_opens(tmp_path):
    (tmp_path / "a.csv").write_text("frame,x,y,confidence,merged,trail,look_3\n1,2,3,0.5,0,7,1.5\n")
    table = read_detections(tmp_path / "a.csv")
    assert table[["blob_track", "appearance_3"]].to_numpy().tolist() == [[7, 1.5]]


@settings(max_examples=6, deadline=None)
@given(st.integers(0, 10**6))
def test_a_file_gives_back_exactly_the_table(tmp_path_factory, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("stored")
    table = pd.DataFrame(10 ** rng.uniform(-4, 3.5, (40, len(KINDS))), columns=list(KINDS))
    table[["frame", "blob_track", "class"]] = rng.integers(1, 9, (40, 3))
    table[["merged", "hidden"]] = rng.integers(0, 2, (40, 2))
    table.loc[::2, APPEARANCE_COLUMNS] = np.nan
    table = check_detections(as_stored(table), "Mine")
    write_detections({"top": table}, folder)
    pd.testing.assert_frame_equal(read_detections(folder / "top.csv"), table, check_exact=True)


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    small = {f"cameras.{name}.size": [676, 380] for name in ("top", "front")}
    scene = load_scene("zebrafish-tank", small | {"fish.count": 3, "frames": 12, "fps": 15})
    return generate(scene, tmp_path_factory.mktemp("again") / "tank").path


@pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")
@pytest.mark.parametrize("detector", ["classical", "learned"])
@pytest.mark.parametrize("video", ["", "front.mp4"], ids=["two cameras", "one camera"])
def test_a_results_own_detections_give_the_same_tracks(tank, tmp_path, detector, video):
    first = track(tank / video, tmp_path / "result", detector=detector)
    files = {name: tmp_path / "result" / "detections" / f"{name}.csv" for name in first.views}
    second = track(tank / video, detections=files)
    assert all(read_detections(file)["appearance_0"].notna().any() for file in files.values())
    for name, view in first.views.items():
        assert len(view) > 12
        pd.testing.assert_frame_equal(view, second.views[name], check_exact=True)
    if not video:
        pd.testing.assert_frame_equal(first.world, second.world, check_exact=True)
