"""The fisheye lens, against OpenCV and the equidistant closed form."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracking.geometry.fisheye import FisheyeLens

K = np.array([[400.0, 0, 630], [0, 405, 485], [0, 0, 1]])


def directions(angle, azimuth):
    return np.column_stack(
        [np.sin(angle) * np.cos(azimuth), np.sin(angle) * np.sin(azimuth), np.cos(angle)]
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32 - 1))
def test_the_coefficients_act_as_in_opencv_and_invert(seed):
    rng = np.random.default_rng(seed)
    terms = rng.uniform(-1, 1, 4) * [0.05, 0.01, 0.002, 0.0003]
    lens, rays = FisheyeLens(1280, 960, K, terms), directions(*rng.uniform(0, [1.4, 7], (50, 2)).T)
    pixels = cv2.fisheye.projectPoints(rays[None], np.zeros(3), np.zeros(3), K, terms)[0][0]
    np.testing.assert_allclose(lens.project(rays), pixels, atol=1e-6)
    np.testing.assert_allclose(lens.unproject(pixels), rays, atol=1e-9)


@pytest.mark.parametrize("degrees", [0, 60, 90, 110])
def test_the_radius_is_the_angle_also_behind_the_camera(degrees):
    lens, angle = FisheyeLens(1280, 960, K), np.radians([degrees])
    pixel = [[630 + 400 * angle[0], 485]]
    np.testing.assert_allclose(lens.project(directions(angle, 0)), pixel)
    np.testing.assert_allclose(lens.unproject(pixel), directions(angle, 0), atol=1e-9)


def test_the_field_ends_where_the_model_would_fold_back():
    lens = FisheyeLens(1280, 960, K, [-1 / 3, 0, 0, 0])  # θ − θ³/3 peaks at 2/3, for θ = 1
    assert np.isnan(lens.project(directions(np.array([0.99, 1.01]), 0))[:, 0]).tolist() == [0, 1]
    assert np.isnan(lens.unproject([[630 + 264, 485], [630 + 268, 485]])[:, 0]).tolist() == [0, 1]


def test_a_cropped_and_halved_fisheye_is_still_one():
    lens, rays = FisheyeLens(1280, 960, K, [0.02, 0, 0, 0]), directions(np.array([0.3, 1.1]), 1)
    smaller = lens.cropped(100, 40, 800, 600).resized(400, 300)
    expected = (lens.project(rays) - [100, 40] + 0.5) / 2 - 0.5
    np.testing.assert_allclose(smaller.project(rays), expected)
