"""Settings are validated, and each changes the outcome that it promises to."""

import numpy as np
import pandas as pd
import pytest

from tests.ideal_tank import Tank
from tests.painted import Frames, cover, misses, paint, straight, truth_of
from tracking.association.default import track_default
from tracking.association.observations import Observations
from tracking.detection.options import DetectorOptions
from tracking.detection.registry import DETECTORS
from tracking.detections import APPEARANCE_COLUMNS
from tracking.errors import ShoalError
from tracking.settings import Settings, load_settings


def test_the_text_of_the_command_line_is_read():
    given = {"max_gap": "0.5", "beam_width": "50", "use_appearance": "false", "min_area": "auto"}
    settings = load_settings(given)
    assert settings == Settings(max_gap=0.5, beam_width=50, use_appearance=False)
    assert load_settings(settings.model_dump()) == load_settings(settings) == settings
    assert load_settings(None) == Settings()
    assert all(field.description for field in Settings.model_fields.values())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max_gaps": 1}, "no setting 'max_gaps'. Did you mean 'max_gap'"),
        ({"max_gap": "long"}, "max_gap is 'long'. It should be a valid number."),
        ({"max_gap": "nan"}, "max_gap is 'nan'"),
        ({"beam_width": 10**6}, "less than or equal to 3000"),
        ({"low_confidence": 0.6, "high_confidence": 0.5}, "not below"),
        ("max_gap=1", "Give a dict"),
    ],
)
def test_a_bad_setting_is_named(given, message):
    with pytest.raises(ShoalError, match=message):
        load_settings(given)


PLAIN = [straight((60, y), (6, 0), 24) for y in (40, 90)]
THIRD = straight((60, 190), (6, 0), 24)


def with_third(contrast, length=44.0):
    """Frames of two plain fish and a third."""
    shades = [1 - contrast * cover(pose[:2], pose[2], length) for pose in THIRD]
    return [
        (frame * shade).astype(np.uint8) for frame, shade in zip(paint(PLAIN), shades, strict=True)
    ]


def detect(name, images, fps=30, **settings):
    return DETECTORS[name](Frames(images), DetectorOptions(fps=fps, settings=Settings(**settings)))


def finds_third(name, images, **settings):
    found = detect(name, images, **settings)
    assert np.median(misses(truth_of(PLAIN), found)) < 5
    return np.mean(misses(truth_of([THIRD]), found[found["confidence"] > 0.4]) < 8) > 0.7


@pytest.mark.parametrize(
    ("contrast", "length", "settings"),
    [(0.13, 44, {"min_contrast": 0.08}), (0.6, 9, {"min_area": 6})],
    ids=["faint", "small"],
)
def test_a_lower_limit_finds_a_fish_that_is_missed(contrast, length, settings):
    images = with_third(contrast, length)
    assert not finds_third("classical", images)
    assert finds_third("classical", images, **settings)


@pytest.mark.parametrize("name", ["classical", "learned"])
def test_higher_limits_leave_a_fish_out(name):
    images = with_third(0.38, 30)
    assert finds_third(name, images)
    assert not finds_third(name, images, min_contrast=0.4)
    assert not finds_third(name, images, min_area={"classical": 200, "learned": 300}[name])


def test_the_learned_detector_takes_its_thresholds_and_omits_descriptors():
    images = paint(PLAIN)[:8]
    assert "appearance_0" in detect("learned", images)
    found = detect(
        "learned", images, high_confidence=0.999, low_confidence=0.99, use_appearance=False
    )
    assert found.empty and "appearance_0" not in found


def test_a_short_time_constant_takes_up_a_stain_sooner():
    images = paint([straight((60, y), (4, 0), 48) for y in (40, 90)])
    for image in images[30:]:
        image[180:200, 100:130] = image[180:200, 100:130] * 0.79
    slow, fast = (detect("classical", images, 6, background_time_constant=t) for t in (None, 1))
    assert (fast["y"] > 150).sum() < 0.5 * (slow["y"] > 150).sum()


def boxes(paths, confidence=0.9):
    table = truth_of(paths).assign(confidence=confidence, width=20.0, height=8.0)
    return table.assign(left=table["x"] - 18, top=table["y"] - 4).drop(columns="id")


def in_2d(table, **settings):
    given = Observations({"main": table}, table["frame"].max(), 30, settings=Settings(**settings))
    return track_default(given).views["main"]


def test_fast_fish_need_a_higher_burst_speed():
    turns = np.random.default_rng(0).uniform(0, 7, (2, 40))
    steps = 70 * np.stack([np.cos(turns), np.sin(turns)], axis=2)  # 100 body lengths a second
    table = boxes(list(steps.cumsum(axis=1) + np.array([[[0, 0]], [[2000, 0]]])), 0.7)
    assert in_2d(table, burst_speed=100).groupby("id").size().tolist() == [40, 40]
    assert in_2d(table).groupby("id").size().tolist() != [40, 40]


def test_gaps_durations_and_confidences_in_one_view():
    table = boxes([straight((0, 0), (3, 0.5), 90), straight((0, 200), (3, 0.5), 20)])
    table = table[~table["frame"].between(40, 59)]
    assert in_2d(table).groupby("id").size().tolist() == [90, 20]
    assert in_2d(table, max_gap=0.5).groupby("id").size().tolist() == [39, 20, 31]
    assert in_2d(table, min_duration=1).groupby("id").size().tolist() == [90]
    table["confidence"] = np.where(table["y"] > 100, 0.2, 0.9)
    assert in_2d(table)["id"].nunique() == 1
    assert in_2d(table, high_confidence=0.15)["id"].nunique() == 2
    assert in_2d(table, low_confidence=0.95).empty


TANK = Tank(fps=30.0)


def in_3d(found, fish=None, **settings):
    given = Observations(found, 90, TANK.fps, TANK.rig, fish, Settings(**settings))
    return track_default(given)


def test_gaps_and_durations_in_3d():
    paths = TANK.swim(2, 90)
    paths[40:60, 0] = paths[20:, 1] = np.nan
    assert in_3d(TANK.see(paths[:, :1]), 1).world["frame"].nunique() == 90
    assert in_3d(TANK.see(paths[:, :1]), 1, max_gap=0.5).world["frame"].nunique() == 70
    paths[:, 0] = np.nan
    assert len(in_3d(TANK.see(paths)).world) == 20
    with pytest.warns(UserWarning, match="no 3D tracks"):
        assert in_3d(TANK.see(paths), min_duration=1).world.empty


def test_a_higher_burst_speed_follows_a_dart_in_3d_and_a_narrow_beam_loses_fish():
    paths = TANK.swim(1, 90)
    paths[45:, 0, 1] += np.minimum(np.arange(45), 2)
    slow, fast = (in_3d(TANK.see(paths, 3), 1, burst_speed=speed).world for speed in (2, 40))
    errors = [np.abs(world["y"] - paths[:, 0, 1])[42:50].max() for world in (slow, fast)]
    assert errors[1] < 0.7 * errors[0]
    paths = TANK.swim(8, 90)
    narrow, wide = (in_3d(TANK.see(paths, 6), 8, beam_width=width) for width in (1, 300))
    assert TANK.score(paths, narrow)["IDF1"] < TANK.score(paths, wide)["IDF1"]


def test_appearance_can_be_turned_off():
    """Two fish meet and turn back, which by motion alone looks like a crossing."""
    x = np.abs(np.arange(-200, 200)) * 2.0
    table = boxes([np.c_[500 - x, 0 * x], np.c_[500 + x, 0 * x]]).assign(angle=0.0)
    noise = np.random.default_rng(0).normal(size=(len(table), len(APPEARANCE_COLUMNS)))
    descriptors = pd.DataFrame(
        noise + 3 * (table.index >= 400)[:, None], columns=APPEARANCE_COLUMNS
    )
    table = pd.concat([table, descriptors], axis=1)[(table["frame"] - 201).abs() > 2]
    for use, stays in ((True, True), (False, False)):
        first = in_2d(table, use_appearance=use).query("id == 1")["x"]
        assert (first.max() < 510) == stays
