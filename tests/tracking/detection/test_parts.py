import itertools

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from tracking.detection.background_model import BackgroundModel, pixel_median
from tracking.detection.classical.blobs import find_blobs
from tracking.detection.classical.ghost_removal import clear_ghosts_among
from tracking.detection.classical.head_tail import _viterbi
from tracking.detection.classical.midline import (
    LENGTH,
    POSE_SIZE,
    fit_midline,
    point_on,
    sample_midline,
)
from tracking.detection.region import inside, region_corners
from tracking.errors import ShoalError

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 12))
def test_the_median_is_that_of_sorting(seed, count):
    images = np.random.default_rng(seed).integers(0, 256, (count, 5, 7), np.uint8)
    assert np.array_equal(pixel_median(list(images)), np.sort(images, axis=0)[count // 2])


@given(seeds)
def test_blobs_are_scipys_connected_components(seed):
    mask = np.random.default_rng(seed).random((30, 40)) < 0.35
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    expected = [
        ((x.start, y.start, x.stop - x.start, y.stop - y.start), (labels == number).sum())
        for number, (y, x) in enumerate(ndimage.find_objects(labels), start=1)
    ]
    blobs = find_blobs(mask.astype(np.uint8) * 90, np.zeros(mask.shape, np.uint8), 3)
    assert sorted((b.box, b.area) for b in blobs) == sorted(e for e in expected if e[1] >= 3)
    assert all(np.count_nonzero(blob.patch) == blob.area for blob in blobs)


@given(st.floats(0, 6.28), st.floats(0.1, 1.0))
def test_the_midline_of_an_arc_has_its_ends_and_length(start, turn):
    length, radius = 60, 30 / turn
    arc = radius * np.exp(1j * (start + np.linspace(-turn, turn, 50)))
    arc += 50 + 50j - arc[25]
    patch = np.zeros((100, 100), np.uint8)
    cv2.polylines(patch, [np.rint(np.c_[arc.real, arc.imag]).astype(np.int32)], False, 100, 2)
    pose = np.empty(POSE_SIZE)
    fit_midline(patch.astype(np.float32), pose)
    assert pose[LENGTH] == pytest.approx(length + 3, abs=4)
    for along in (-0.5, 0.5):
        assert np.abs(arc[[0, -1]] - complex(*point_on(pose, along)[:2])).min() < 4


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-1.5, 1.5))
def test_walking_along_a_pose_agrees_with_its_closed_form(angle, first, last):
    pose, places = np.array([10, 20, angle, first, last, 50, 5.0]), np.empty((14, 4))
    sample_midline(pose, places)
    expected = [point_on(pose, (station + 0.5) / 14 - 0.5)[:2] for station in range(14)]
    assert np.abs(places[:, :2] - expected).max() < 0.2


@given(seeds)
def test_viterbi_finds_the_best_of_all_sequences(seed):
    log_odds, cost = np.random.default_rng(seed).normal(0, 2, (2, 7))
    cost[0] = 0

    def score(states):
        return log_odds @ states - cost[1:] @ (np.diff(states) != 0)

    best = max(score(np.array(states)) for states in itertools.product((0, 1), repeat=7))
    assert score(_viterbi(log_odds, cost).astype(int)) == pytest.approx(best)


@pytest.mark.parametrize(("level", "cleared"), [(60, True), (165, False)])
def test_only_a_mark_as_strong_as_a_fish_is_a_ghost(level, cleared):
    empty = np.full((1, 60, 80), 200, np.uint8)
    background = BackgroundModel(empty.copy(), two_sided=True)
    background.picture[0, 25:31, 30:50] = level
    blobs = find_blobs(background.contrast(empty), np.full((60, 80), 5, np.uint8), 8)
    assert len(blobs) == 1
    clear_ghosts_among(background, empty, blobs, strength=160)
    assert np.array_equal(background.picture, empty) == cleared


@given(seeds)
def test_inside_agrees_with_opencv(seed):
    rng = np.random.default_rng(seed)
    corners, points = rng.uniform(0, 100, (6, 2)).astype(np.float32), rng.uniform(0, 100, (40, 2))
    expected = [cv2.pointPolygonTest(corners, tuple(point), False) > 0 for point in points]
    assert inside(points, corners).tolist() == expected


def test_a_rectangle_holds_exactly_its_pixels():
    pixels = np.argwhere(np.ones((20, 20))).astype(float)
    assert inside(pixels, region_corners([2, 3, 5, 4], (20, 20))).sum() == 20


@pytest.mark.parametrize(
    ("numbers", "cause"),
    [
        ([1, 2, 3], "no shape"),
        ([0, 0, np.nan, 5], "no shape"),
        ([0, 0, -5, 5], "no area"),
        ([0, 0, 1, 1, 2, 2], "no area"),
        ([700, 0, 5, 5], "outside the 640×480"),
    ],
)
def test_a_region_that_holds_nothing_is_refused(numbers, cause):
    with pytest.raises(ShoalError, match=cause):
        region_corners(numbers, (640, 480))
