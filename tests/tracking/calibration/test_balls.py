import cv2
import numpy as np
import pytest

from tracking.calibration.balls import find_balls, match_ball, parse_colours
from tracking.errors import ShoalError


def test_a_shaded_ball_on_a_rod_is_found_at_its_centre():
    centre = np.array([100.3, 60.6])
    y, x = (np.mgrid[:480, :800] + 0.5) / 4 - 0.5
    inside = np.hypot(x - centre[0], y - centre[1]) < 18
    light = np.full((480, 800, 3), 0.4)
    light[inside] = np.outer(0.75 + (x[inside] - centre[0]) / 80, [0.7, 0.02, 0.02])
    light[(x > 112) & (np.abs(y - 60) < 2)] = 0.1
    light[(x < 40) & (y > 20) & (y < 50) & (x > 10)] = [0.7, 0.02, 0.02]  # red, but not round
    blurred = cv2.GaussianBlur(
        cv2.resize(light, (200, 120), interpolation=cv2.INTER_AREA), (0, 0), 1
    )
    red, green = find_balls((255 * np.sqrt(blurred)).astype(np.uint8), ["red", "green"])
    np.testing.assert_allclose(red, [centre], atol=0.15)
    assert len(green) == 0


def test_a_small_ball_survives_subsampled_colour():
    image = np.full((60, 60, 3), 150, np.uint8)
    cv2.circle(image, (487, 469), 16 * 8, (200, 40, 40), cv2.FILLED, cv2.LINE_AA, 4)
    jpeg = cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 60])[1], 1)
    np.testing.assert_allclose(find_balls(jpeg, ["red"])[0], [[487 / 16, 469 / 16]], atol=1)


def test_mirror_images_are_passed_over(tank):
    ball_and_mirrors = np.array([[-3.0, 4, 6], [3, -4, 6], [3, 4, 6]])
    pixels = tank.pixels(ball_and_mirrors)
    chosen = match_ball(tank.rig, pixels)
    assert all((chosen[name] == pixels[name][2]).all() for name in pixels)
    unseen = match_ball(tank.rig, {**pixels, "top": np.empty((0, 2))})
    assert np.isnan(list(unseen.values())).all()


@pytest.mark.parametrize("text", ["red", "red,orange", "red,grey"])
def test_balls_need_two_distinct_colours(text):
    with pytest.raises(ShoalError, match="--balls"):
        parse_colours(text)
