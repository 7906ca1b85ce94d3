import cv2
import numpy as np
import pytest

from tests.painted import LENGTH, Frames, misses, paint, straight, truth_of
from tracking.detection.classical.detector import detect_classical
from tracking.detection.options import DetectorOptions
from tracking.errors import ShoalWarning

COUNT = 42
APART = [
    straight((60, 30), (5, 0.5), COUNT),
    straight((270, 110), (-5, 0), COUNT),
    straight((70, 200), (4, -0.7), COUNT),
]


def detect(images, **options):
    return detect_classical(Frames(images), DetectorOptions(**options))


@pytest.fixture(scope="module")
def images():
    return paint(APART)


def assert_found(paths, found, within=1.5):
    truth = truth_of(paths)
    assert len(found[found["confidence"] > 0.4]) == len(truth)
    assert misses(truth, found).max() < within


def test_heads_headings_and_boxes(images):
    found = detect(images)
    assert_found(APART, found)
    leftward = found[(found["y"] - 110).abs() < 5]
    assert (np.cos(np.radians(leftward["angle"])) < -0.99).all()
    assert leftward["width"].between(0.95 * LENGTH, 1.25 * LENGTH).all()
    assert (leftward["x"] - leftward["left"]).between(2, 8).all()


def test_bright_fish_on_a_dark_ground(images):
    assert_found(APART, detect([(200 - image.clip(0, 200)) for image in images]))


def test_large_frames_give_heads_in_their_own_pixels(images):
    large = [cv2.resize(image, None, fx=4, fy=4) for image in images]
    assert_found([(path + 0.5) * 4 - 0.5 for path in APART], detect(large), within=6)


def test_light_that_fades_and_flickers():
    images = paint(APART, light=lambda frame: (1 - frame / 90) * (1 + 0.08 * (frame % 2)))
    assert_found(APART, detect(images))


def test_faint_fish_in_heavy_noise(images):
    rng = np.random.default_rng(1)
    noisy = [(100 + 0.3 * i + rng.normal(0, 7, i.shape)).astype(np.uint8) for i in images]
    assert np.quantile(misses(truth_of(APART), detect(noisy)), 0.95) < 4


@pytest.mark.parametrize("negative", [False, True])
def test_a_fish_that_rests_most_of_the_time(negative):
    dash = straight((100, 110), (16, 0), 9)
    paths = [APART[0], APART[2], np.r_[np.tile(dash[0], (COUNT - 9, 1)), dash]]
    images = [~image if negative else image for image in paint(paths)]
    assert_found(paths, detect(images))


def test_a_fish_that_never_moves_is_found_by_the_count():
    paths = [APART[0], APART[2], straight((150, 110), (0, 0), COUNT, angle=0.3)]
    images = paint(paths)
    assert_found(paths, detect(images, fish=3))
    assert_found(paths[:2], detect(images, fish=2))


def test_a_resting_fish_is_not_learnt_as_background():
    paths = [np.r_[path, np.tile(path[-1], (60, 1))] for path in APART[:2]]
    assert_found(paths, detect(paint(paths), fps=1.0))


def test_fish_in_a_current_keep_their_heads():
    swept = straight((270, 110), (-4, 0), COUNT, angle=0.0)
    paths = [APART[0], swept, APART[2]]
    assert_found(paths, detect(paint(paths)))


def test_crossing_fish_are_cut_apart_and_keep_their_blob_tracks():
    paths = [straight((60, 60), (4, 2), COUNT), straight((60, 150), (4, -2), COUNT)]
    found = detect(paint(paths))
    assert_found(paths, found, within=4)
    assert found["merged"].sum() >= 10
    assert found.loc[found["merged"] == 1, "appearance_0"].isna().all()
    for _, track in found.groupby("blob_track"):
        assert track["y"].is_monotonic_increasing or track["y"].is_monotonic_decreasing


def test_fish_that_are_never_seen_apart_are_still_two():
    pair = [straight((70, 110), (4, 0), COUNT, 0.5), straight((70, 92), (4, 0), COUNT, -0.5)]
    paths = [APART[0], APART[2], *pair]
    assert_found(paths, detect(paint(paths)), within=4)


def test_only_the_region_is_searched(images):
    found = detect(images, region=np.array([[0, 80], [320, 80], [320, 140], [0, 140]], float))
    assert_found(APART[1:2], found)


def test_an_empty_scene_has_no_fish():
    with pytest.warns(ShoalWarning, match="no fish"):
        assert detect(paint([straight((-500, 0), (0, 0), 15)])).empty
