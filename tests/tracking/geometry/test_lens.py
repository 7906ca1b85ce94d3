import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.geometry.lens import Lens

K = np.array([[1400.0, 0, 955.0], [0, 1390.0, 545.0], [0, 0, 1]])


def opencv(lens, normalised):
    points = np.column_stack([normalised, np.ones(len(normalised))])
    return cv2.projectPoints(points, np.zeros(3), np.zeros(3), lens.K, lens.distortion)[0][:, 0]


def with_doublet(pole, gap):
    """A barrel lens whose rational factor has a pole at r² = `pole`, and a zero `gap` further."""
    k2, k1, _ = np.polymul([-0.05, 1], [-1 / (pole + gap), 1])
    return Lens(1920, 1080, K, [k1, k2, 0.002, -0.001, 0, -1 / pole])


@given(st.integers(0, 10**6))
def test_all_fourteen_coefficients_act_as_in_opencv_and_invert(seed):
    rng = np.random.default_rng(seed)
    limits = np.array([0.2, 0.05, 0.005, 0.005, 0.02, 0.1, 0.05, 0.02] + [0.005] * 4 + [0.05] * 2)
    lens = Lens(1920, 1080, K, rng.uniform(-limits, limits))
    normalised = rng.uniform(-0.5, 0.5, (50, 2))
    pixels = lens.distort(normalised)
    np.testing.assert_allclose(pixels, opencv(lens, normalised), atol=1e-9)
    np.testing.assert_allclose(lens.undistort(pixels), normalised, atol=1e-10)


def test_a_barrel_lens_stops_where_it_would_fold_back():
    lens = Lens(1920, 1080, K, [-0.3])
    fold = np.sqrt(1 / 0.9)  # where d/dr (r − 0.3 r³) is zero
    assert lens.field_radius == pytest.approx(fold, rel=0.005)
    far = np.array([[1.8, 0.0]])
    assert lens.sees(opencv(lens, far)).all()
    assert np.isnan(lens.distort(far)).all()
    beyond = K[0, 2] + K[0, 0] * 1.01 * (fold - 0.3 * fold**3)
    assert np.isnan(lens.undistort([[beyond, K[1, 2]]])).all()


def test_a_pole_that_nothing_cancels_ends_the_field():
    assert Lens(1920, 1080, K, [0, 0, 0, 0, 0, -1.0]).field_radius == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("gap", [2e-5, -2e-5, 0.0, 3e-4])
def test_a_nearly_cancelled_pole_is_bridged(gap):
    lens = with_doublet(0.4, gap)
    radii = np.linspace(0, 0.8, 40_001)
    normalised = np.column_stack([radii, np.zeros_like(radii)])
    pixels = lens.distort(normalised)
    assert (np.diff(pixels[:, 0]) > 0).all()
    np.testing.assert_allclose(lens.undistort(pixels), normalised, atol=1e-9)
    clear = np.abs(radii**2 - 0.4) > 0.06
    np.testing.assert_allclose(pixels[clear], opencv(lens, normalised[clear]), atol=1e-8)


def test_resizing_keeps_the_corners_of_the_image():
    lens = Lens(1920, 1080, K, [-0.1])
    np.testing.assert_allclose(
        lens.resized(480, 270).undistort([[-0.5, -0.5], [479.5, 269.5]]),
        lens.undistort([[-0.5, -0.5], [1919.5, 1079.5]]),
    )


@pytest.mark.parametrize(
    ("matrix", "distortion"), [(K.T, []), (-K, []), (K, [0] * 15), (K, [np.nan]), (K[:2], [])]
)
def test_nonsense_is_refused(matrix, distortion):
    with pytest.raises(ValueError, match=r"K|distortion"):
        Lens(1920, 1080, matrix, distortion)
