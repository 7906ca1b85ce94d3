"""The multi-view tracker as a whole, on paths that are known."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.association.multi_view import windows
from tracking.detections import APPEARANCE_COLUMNS
from tracking.errors import ShoalError, ShoalWarning
from tracking.geometry.rig import Rig, WaterVolume
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track
from tracking.tables import BOX_COLUMNS, VIEW_COLUMNS, WORLD_COLUMNS

pytestmark = pytest.mark.filterwarnings("error")


def without(table, fish, first, last):
    return table[~((table["fish"] == fish) & table["frame"].between(first, last))]


@pytest.mark.parametrize("fish", [4, None])
@pytest.mark.parametrize(
    "setup",
    [{}, {"names": ("top", "front", "side")}, {"scale": 20.0}, {"scale": 0.1}, {"fps": 10.0}],
)
def test_other_rigs_sizes_and_rates_need_no_settings(make_tank, setup, fish):
    tank = make_tank(**setup)
    paths = tank.swim(4, 200)
    result = tank.track(tank.see(paths), 200, fish)
    scores = tank.score(paths, result)
    assert scores["IDF1"] == 1
    assert scores["median_error"] < 0.06 * tank.scale
    assert result.notes["fish"] == 4


@pytest.mark.parametrize("shape", [None, "cylinder"])
def test_the_water_may_be_unknown_or_round(make_tank, shape):
    tank = make_tank()
    paths = 0.6 * tank.swim(3, 150) + [6, 6, 3]
    water = shape and WaterVolume(tank.rig.water.low, tank.rig.water.high, shape)
    tank.rig = replace(tank.rig, water=water)
    assert tank.score(paths, tank.track(tank.see(paths), 150))["IDF1"] == 1


def test_a_hidden_fish_is_carried_along_the_other_ray_and_rows_say_so(tank):
    paths = tank.swim(1, 200)
    found = tank.see(paths)
    found = {"top": without(found["top"], 0, 140, 149), "front": without(found["front"], 0, 50, 79)}
    found["front"] = without(found["front"], 0, 140, 149)
    result = tank.track(found, 200, 1)
    world = result.world.set_index("frame")
    expected = pd.Series("all_views", range(1, 201))
    expected.loc[50:79], expected.loc[140:149] = "one_view", "interpolated"
    assert world["source"].tolist() == expected.tolist()
    assert world["confidence"][65] < world["confidence"][51] < world["confidence"][20] <= 1
    assert tank.score(paths, result)["MOTA"] == 1
    top = tank.rig.cameras["top"]
    off_ray = top.project(world.loc[50:79, ["x", "y", "z"]]) - top.project(paths[49:79, 0])
    assert np.abs(off_ray).max() < 3


def test_views_keep_the_detections_heads_and_boxes_and_fill_gaps(tank):
    found = tank.see(tank.swim(1, 100))
    whole = found["top"].assign(left=lambda t: t.x - 9, top=lambda t: t.y - 4, width=50, height=20)
    result = tank.track({"top": without(whole, 0, 40, 44), "front": found["front"]}, 100)
    assert list(result.world) == [*WORLD_COLUMNS, "source", "confidence"]
    assert list(result.views["top"]) == [*VIEW_COLUMNS, "source", "confidence"]
    error = (result.views["top"] - whole)[["x", "y", *BOX_COLUMNS]].astype(float).abs().max(axis=1)
    assert error.drop(range(39, 44)).max() == 0
    assert 0 < error.max() < 5
    assert result.views["front"][BOX_COLUMNS].isna().all(axis=None)


@pytest.mark.parametrize("fish", [3, None])
def test_mirror_images_are_not_fish(tank, fish):
    paths = tank.swim(3, 200) * [0.3, 1, 1]
    mirrored = np.concatenate([paths, paths * [-1, 1, 1], paths * [1, 1, -1]], axis=1)
    found = tank.see(mirrored)
    found["top"] = found["top"][found["top"]["fish"] < 6]  # the surface mirrors only from below
    assert tank.score(paths, tank.track(found, 200, fish))["MOTA"] == 1


def test_fish_that_come_and_go_are_not_forced_into_a_count(tank):
    paths = tank.swim(3, 600)
    paths[250:, 1] = paths[:420, 2] = np.nan
    result = tank.track(tank.see(paths), 600)
    assert result.notes["fish"] is None
    assert tank.score(paths, result)["IDF1"] == 1


def test_a_known_fish_keeps_its_number_over_a_long_absence(tank):
    paths = tank.swim(2, 600)
    paths[150:400, 1] = np.nan
    result = tank.track(tank.see(paths), 600, 2)
    assert result.world["id"].nunique() == 2
    assert tank.score(paths, result)["IDF1"] == 1


def test_a_stray_frame_number_costs_no_search(tank, monkeypatch):
    paths, searched, build_ray_tracklets = tank.swim(2, 100), [], windows.build_ray_tracklets
    found = tank.see(paths)
    found["top"] = pd.concat([found["top"], found["top"][:1].assign(frame=1_000_000)])
    monkeypatch.setattr(
        windows,
        "build_ray_tracklets",
        lambda *given: searched.append(1) or build_ray_tracklets(*given),
    )
    result = tank.track(found, 1_000_000, 2)
    with pytest.warns(ShoalWarning, match="the truth labels 100 frames"):
        assert tank.score(paths, result)["IDF1"] > 0.9
    assert len(searched) == 2


def test_too_high_a_count_does_not_split_a_fish(tank):
    paths = tank.swim(3, 600)
    assert tank.score(paths, tank.track(tank.see(paths), 600, 5))["IDF1"] == 1


def test_windows_and_the_order_of_rows_leave_no_trace(tank, monkeypatch):
    paths = tank.swim(5, 400)
    found = {name: without(table, 2, 95, 105) for name, table in tank.see(paths).items()}
    whole = tank.track(found, 400, 5)
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in found.items()}
    pd.testing.assert_frame_equal(tank.track(shuffled, 400, 5).world, whole.world)
    monkeypatch.setattr(windows, "WINDOW_FRAMES", 100)
    assert tank.score(paths, tank.track(found, 400, 5))["IDF1"] == 1


def bouncing_pair(tank):
    """Fish 0 and 1 meet at frame 300 and, hidden, turn back as if they had passed each other."""
    paths = tank.swim(6, 600, seed=2)
    along = (np.arange(600) - 299)[:, None] / 60
    aside = np.sin(np.abs(along) / 2) * [8, 0.5, 0.3]
    paths[:, 0], paths[:, 1] = [15, 15, 7] + aside + along * [0, 1, 0], [15, 15, 7] - aside
    paths[:, 1] += along * [0, 1, 0]
    found = tank.see(paths)
    return paths, {c: without(without(t, 0, 290, 310), 1, 290, 310) for c, t in found.items()}


def test_a_doubtful_crossing_is_listed_and_lowers_the_confidence(tank):
    paths, found = bouncing_pair(tank)
    result = tank.track(found, 600, 6)
    [crossing] = result.notes["doubtful"]
    start = result.world[result.world["frame"] == 1].set_index("id")[["x", "y", "z"]]
    pair = [np.linalg.norm(start - paths[0, fish], axis=1).argmin() + 1 for fish in (0, 1)]
    assert crossing["ids"] == sorted(pair)
    assert 290 <= crossing["frame"] <= 315
    confidence = result.world[result.world["id"] == pair[0]].set_index("frame")["confidence"]
    assert confidence[313] < confidence[330] - 0.01


def with_descriptors(found):
    """Each of six fish has a look of its own, which every detection shows through as much noise."""
    rng, described = np.random.default_rng(0), {}
    for name, table in found.items():
        values = rng.normal(size=(6, len(APPEARANCE_COLUMNS)))[table["fish"]]
        values = pd.DataFrame(
            values + rng.normal(size=values.shape), table.index, APPEARANCE_COLUMNS
        )
        described[name] = table.assign(angle=0.0).join(values)
    return described


def test_descriptors_mend_a_crossing_that_motion_gets_wrong(tank):
    paths, found = bouncing_pair(tank)
    assert tank.score(paths, tank.track(found, 600, 6))["IDSW"] == 2
    result = tank.track(with_descriptors(found), 600, 6)
    assert tank.score(paths, result)["IDSW"] == 0
    assert not result.notes["doubtful"]


@pytest.mark.parametrize("window", [1800, 200])
def test_descriptors_mend_an_exchange_among_five(tank, monkeypatch, window):
    """Five fish meet hidden, and each leaves on the course of the next but one."""
    monkeypatch.setattr(windows, "WINDOW_FRAMES", window)
    paths = tank.swim(6, 600, seed=2)
    seconds = (np.arange(600) - 299)[:, None] / 60
    for fish in range(5):
        turn = 2 * np.pi / 5 * (fish + 2 * (seconds > 0))
        course = np.hstack([np.cos(turn), np.sin(turn), 0.3 * np.sin(turn + 1)])
        paths[:, fish] = [15, 15, 7] + 9 * np.sin(seconds / 2) * course
    found = tank.see(paths)
    found = {c: t[(t["fish"] == 5) | ~t["frame"].between(293, 307)] for c, t in found.items()}
    assert tank.score(paths, tank.track(found, 600, 6))["IDSW"] == 5
    assert tank.score(paths, tank.track(with_descriptors(found), 600, 6))["IDSW"] == 0


@pytest.mark.parametrize("value", [np.nan, 1.0])
def test_descriptors_that_tell_nothing_change_nothing(tank, value):
    found = bouncing_pair(tank)[1]
    blank = dict.fromkeys(["angle", *APPEARANCE_COLUMNS], value)
    result = tank.track({name: table.assign(**blank) for name, table in found.items()}, 600, 6)
    pd.testing.assert_frame_equal(result.world, tank.track(found, 600, 6).world)


def test_a_calibration_that_is_a_little_off_is_absorbed(tank):
    paths = tank.swim(6, 300)
    found = tank.see(paths)
    found["front"]["x"] += 8 + 0.01 * (found["front"]["y"] - 600)
    result = tank.track(found, 300)
    assert tank.score(paths, result)["IDF1"] == 1
    assert result.notes["ray_gap_px"] > 5


@pytest.mark.parametrize("fish", [4, None])
@pytest.mark.parametrize("fault", ["moved", "exchanged", "another recording"])
def test_a_wrong_calibration_is_reported(tank, fault, fish):
    found = tank.see(tank.swim(4, 300))
    if fault == "moved":
        found["front"]["x"] += 60
    elif fault == "exchanged":
        found = {"top": found["front"], "front": found["top"]}
    else:
        found["front"] = tank.see(tank.swim(4, 300, seed=5))["front"]
    with pytest.warns(ShoalWarning) as caught:
        tank.track(found, 300, fish)
    assert any("Check that the calibration belongs" in str(one.message) for one in caught)


@pytest.mark.parametrize("fish", [None, 0, 2])
def test_no_detections_give_empty_tables(tank, fish):
    result = tank.track({c: t.iloc[:0] for c, t in tank.see(tank.swim(1, 5)).items()}, 5, fish)
    assert list(result.world)[:5] == WORLD_COLUMNS
    assert [len(table) for table in (result.world, *result.views.values())] == [0, 0, 0]


def test_a_blind_camera_is_named_and_the_other_still_tracked(tank):
    found = tank.see(tank.swim(2, 100))
    with pytest.warns(ShoalWarning, match="only the camera 'front' has detections"):
        result = tank.track({"top": found["top"].iloc[:0], "front": found["front"]}, 100, 2)
    assert result.world.empty
    assert len(result.views["front"]) == 200


def test_a_camera_that_the_rig_lacks_is_refused(make_tank):
    tank = make_tank()
    found = tank.see(tank.swim(1, 5))
    tank.rig = Rig({"top": tank.rig.cameras["top"], "fronts": tank.rig.cameras["front"]})
    with pytest.raises(ShoalError, match=r"no camera 'front'\. Did you mean 'fronts'"):
        tank.track(found, 5)


@given(
    seed=st.integers(0, 10**6),
    frames=st.sampled_from([1, 2, 3, 10, 60]),
    fish=st.sampled_from([None, 1, 3, 7]),
    noise=st.sampled_from([0, 1, 300]),
    share=st.sampled_from([0.2, 0.7, 1]),
    still=st.booleans(),
)
def test_any_input_gives_well_formed_tracks(tank, seed, frames, fish, noise, share, still):
    paths = tank.swim(3, frames, seed)
    found = tank.see(paths[[0] * frames] if still else paths, noise, seed)
    found = {name: table.sample(frac=share, random_state=seed) for name, table in found.items()}
    with warnings.catch_warnings(action="ignore", category=ShoalWarning):
        world = tank.track(found, frames, fish).world
    assert not world.duplicated(["frame", "id"]).any()
    assert world["frame"].between(1, frames).all()
    assert world["confidence"].between(0, 1).all()
    assert tank.rig.water.contains(world[["x", "y", "z"]]).all()
    assert set(world["id"]) == set(range(1, world["id"].nunique() + 1))
    assert fish is None or world["id"].nunique() <= fish


@pytest.mark.parametrize("detector", ["yolov4", "yolox"])
@pytest.mark.parametrize(("number", "fish"), [("01", 2), ("02", None)])
def test_real_zebrafish(real_data, number, fish, detector):
    folder = real_data / f"3d-zef/ZebraFish-{number}"
    files = {c: folder / f"det/{detector}_cam{c[0].upper()}.csv" for c in ("top", "front")}
    scores = evaluate(folder, track(folder, fish=fish, detections=files))["3d"]
    assert scores["MOTA"] >= 0.97
    assert scores["IDF1"] >= 0.95
    assert scores["IDSW"] <= 2
