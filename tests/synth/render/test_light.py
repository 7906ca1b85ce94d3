"""Light, water and sensor against their closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from synth.bodies.props import sphere
from synth.render.reflection import pane_reflectance
from synth.render.sensor import soften
from synth.render.still import StillRenderer
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene


def open_water(water=None, sensor=None, light=None):
    return Scene(
        sea={"background": False, "low": (-50, -150, 400), "high": (50, -20, 500)},
        water={"colour": (0.4, 0.5, 0.6), "attenuation": (2, 1, 0.5), **(water or {})},
        light={"ambient": 1, "overhead": 0, **(light or {})},
        sensor={"shot_noise": 0, "read_noise": 0, **(sensor or {})},
        cameras={"main": {"size": (320, 240), "position": (0, 0, 450), "look_at": (0, -100, 450)}},
    )


def test_fresnel_at_known_angles():
    assert pane_reflectance(1.0, 1.0, 1.5, 1.5) == pytest.approx(0.04)
    assert pane_reflectance(1.0, 1.0, 1.5, 1.0) == pytest.approx(2 * 0.04 / 1.04)
    brewster = np.arctan(1.5)
    only_s = np.sin(2 * brewster - np.pi / 2) ** 2 / 2
    assert pane_reflectance(np.cos(brewster), 1.0, 1.5, 1.5) == pytest.approx(only_s)
    critical = np.arcsin(1 / 1.333)
    assert pane_reflectance(np.cos(critical + 1e-3), 1.333, 1.52, 1.0) == 1
    assert pane_reflectance(np.cos(critical - 0.1), 1.333, 1.52, 1.0) < 0.2


@given(st.floats(0.05, 1), st.floats(1.01, 2))
def test_reflectance_is_the_same_both_ways(cos_in, index):
    cos_out = np.sqrt(1 - (1 - cos_in**2) / index**2)
    back = pane_reflectance(cos_out, index, 1.0, 1.0)
    assert pane_reflectance(cos_in, 1.0, index, index) == pytest.approx(back, abs=1e-9)


@pytest.mark.parametrize("distance", [30, 80, 200])
def test_a_black_ball_fades_into_the_water_by_beer_lambert(distance):
    port, radius = 2.8, distance / 10
    ball = sphere((0, -port - distance - radius, 450), radius, (0, 0, 0))
    image = StillRenderer(open_water()).shoot([ball])["main"].image
    colour, attenuation = np.array([0.4, 0.5, 0.6]), np.array([2, 1, 0.5]) / 100
    assert image[120, 160] == pytest.approx(
        255 * colour * np.sqrt(1 - np.exp(-attenuation * distance)), abs=1.5
    )
    assert image[5, 5] == pytest.approx(255 * colour, abs=1)


def test_contrast_in_the_truth_is_that_of_the_picture_and_marks_the_lost():
    studio = StillRenderer(open_water(water={"attenuation": (2, 2, 2)}))
    empty = studio.shoot([])["main"].image
    for distance, faint in ((50, False), (100, False), (220, True)):
        view = studio.shoot(
            [sphere((0, -distance, 450), distance / 8, (0.1, 0.1, 0.1))], maps=("ids",)
        )["main"]
        difference = (view.image / 255 - empty / 255)[view.maps["ids"] == 1]
        assert view.labels[0].contrast == pytest.approx(
            np.sqrt(np.mean(difference**2)), rel=0.06, abs=0.002
        )
        assert view.labels[0].faint == faint


def test_noise_has_its_stated_strength_and_is_new_in_each_shot():
    studio = StillRenderer(
        open_water(water={"colour": (0.5,) * 3}, sensor={"shot_noise": 4, "read_noise": 3})
    )
    first, second = (studio.shoot([], shot=n)["main"].image.astype(float) for n in (1, 2))
    assert first.std() == pytest.approx(5, rel=0.03)
    assert first.mean() == pytest.approx(127.5, abs=0.7)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.02


def test_vignetting_gain_and_flicker():
    plain = StillRenderer(open_water()).shoot([])["main"].image / 255
    dimmed = (
        StillRenderer(open_water(sensor={"vignetting": 0.5, "gain": 2})).shoot([])["main"].image
        / 255
    )
    ratio = (dimmed / plain)[..., 1] ** 2
    assert (ratio[120, 160], ratio[0, 0]) == pytest.approx((2, 1), abs=0.1)
    studio = StillRenderer(
        open_water(light={"flicker": 0.2, "flicker_rate": 5}, sensor={"exposure": 0})
    )
    light = [(studio.shoot([], shot=n)["main"].image[0, 0, 2] / 153) ** 2 for n in range(12)]
    assert (min(light), max(light)) == pytest.approx((0.8, 1.2), abs=0.02)


@pytest.mark.parametrize("sigma", [0.8, 2.0, 4.0, 9.0])
def test_blur_keeps_light_and_has_its_width(sigma):
    image = np.zeros((126, 126), np.float32)
    image[:, 63:] = 1
    spread = np.diff(soften(image, sigma)[63])
    assert spread.sum() == pytest.approx(1, abs=1e-3)
    assert np.sqrt(spread @ (np.arange(125) - 62) ** 2) == pytest.approx(sigma, rel=0.08)


def test_defocus_is_the_thin_lens_circle():
    scene = open_water(water={"attenuation": (0, 0, 0)}, sensor={"blur": 0, "aperture": 1.5})
    studio, focal = StillRenderer(scene), build_rig(scene).cameras["main"].lens.K[0, 0]
    empty = studio.shoot([])["main"].image[120, :160, 2] / 255
    line = studio.shoot([sphere((0, -25, 450), 3, (0, 0, 0))])["main"].image[120, :160, 2] / 255
    spread = -np.diff((line / empty) ** 2)
    x = np.arange(len(spread)) - spread @ np.arange(len(spread))
    apparent, sharp = (2.8 + (distance - 2.8) / 1.333 for distance in (25, 100))
    assert np.sqrt(spread @ x**2) == pytest.approx(
        1.5 * focal * (1 / apparent - 1 / sharp) / 4, rel=0.12
    )


def test_motion_blur_smears_fish_without_changing_their_labels_or_their_light(tank):
    def top(exposure):
        settings = {
            "sensor.exposure": exposure,
            "light.shadows": False,
            "cameras.top.size": [1352, 760],
        }
        return next(render_frames(tank(settings, clean=True))).views["top"]

    empty = next(
        render_frames(tank({"fish.count": 0, "cameras.top.size": [1352, 760]}, clean=True))
    )
    sharp, smeared = top(0), top(100)
    lost = [empty.views["top"].image ** 2.0 - view.image**2.0 for view in (sharp, smeared)]
    assert [label.box for label in sharp.labels] == [label.box for label in smeared.labels]
    assert lost[1].sum() == pytest.approx(lost[0].sum(), rel=0.05)
    assert (lost[1] ** 2).sum() < 0.95 * (lost[0] ** 2).sum()


def test_shadows_fall_under_the_fish_and_only_darken(tank):
    settings = {
        "fish.count": 1,
        "light.overhead_size": 8,
        "light.overhead": 0.6,
        "light.ambient": 0.4,
    }
    scenes = [
        tank({**settings, "light.shadows": on, "tank.reflections": False}, clean=True)
        for on in (True, False)
    ]
    lit, flat = (next(render_frames(scene)) for scene in scenes)
    darker = flat.views["front"].image[..., 1].astype(int) - lit.views["front"].image[..., 1]
    assert darker.min() == 0 and darker.max() > 5
    y, x = np.unravel_index(darker.argmax(), darker.shape)
    origin, direction = build_rig(scenes[0]).cameras["front"].back_project([[x, y]])
    floor = origin + direction * (15 - origin[0, 2]) / direction[0, 2]
    assert np.linalg.norm(floor[0, :2] - lit.spines[0, :, :2], axis=1).min() < 0.6
