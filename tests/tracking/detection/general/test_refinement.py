import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.general.box_voting import BOX, SCORE
from tracking.detection.general.refinement import refined


def votes_for_white(pictures):
    """A perfect detector of one white box: forty votes from the box's centre."""
    batch = []
    for picture in pictures:
        left, top, width, height = cv2.boundingRect(np.uint8(picture[..., 0] > 127))
        row = [left, top, left + width, top + height, left, top, 0.9]
        batch.append([[*row, left + width / 2, top + height / 2]] * 40)
    return np.array(batch, float)


@given(st.integers(0, 300), st.integers(0, 300), st.integers(12, 400), st.floats(-0.1, 0.1))
def test_crops_at_any_zoom_pull_a_box_onto_its_fish(left, top, length, error):
    image = np.zeros((520, 720, 3), np.uint8)
    true = np.array([left, top, left + length, top + length // 2])
    image[true[1] : true[3], true[0] : true[2]] = 255
    rough = np.array([[*(true + error * length * np.array([1, 0, 1, 0])), left, top, 0.4]])
    (row,) = refined(image, rough, votes_for_white)
    assert row[BOX] == pytest.approx(true, abs=length * (0.35 * abs(error) + 0.015))
    assert row[SCORE] > 0.6


def test_what_is_not_found_again_is_doubted():
    rough = np.array([[20, 20, 60, 40, 20, 30, 0.6]])
    (row,) = refined(np.zeros((99, 99, 3), np.uint8), rough, votes_for_white)
    assert row[:SCORE] == pytest.approx(rough[0, :SCORE])
    assert row[SCORE] < 0.3
