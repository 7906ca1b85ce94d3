import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from synth.twin.background import empty_view, noise_level
from synth.twin.cover import cover_mask
from synth.twin.cut_outs import cut_outs
from synth.twin.excerpt import Excerpt, busiest_start
from synth.twin.forecast import forecast
from synth.twin.haze import fit_haze
from synth.twin.labels import confirmed_boxes
from synth.twin.motion import measure_motion, overlapping
from synth.twin.portraits import portraits
from tracking.formats.footage import open_footage
from tracking.formats.images import write_image
from tracking.tables import VIEW_COLUMNS

SHAPE = (160, 320)


def ellipse(x, y, angle=0.0, half=(30, 8)):
    return cv2.ellipse(np.zeros(SHAPE, np.uint8), (x, y), half, angle, 0, 360, 1, -1) > 0


def row(frame, id, x, y, angle=0.0, half=(30, 8)):
    left, top, width, height = cv2.boundingRect(ellipse(x, y, angle, half).view(np.uint8))
    head = (x + 1j * y) + 0.85 * half[0] * np.exp(1j * np.radians(angle))
    return frame, id, head.real, head.imag, left - 0.5, top - 0.5, width, height


def table(rows):
    return pd.DataFrame(rows, columns=VIEW_COLUMNS)


def painted(ground, mask, colour):
    return np.where(mask[..., None], np.uint8(colour), ground)


def plain(level=180):
    return np.full((*SHAPE, 3), level, np.uint8)


@given(st.integers(-60, 60), st.integers(-40, 40), st.integers(0, 359), st.integers(0, 359))
def test_overlaps_are_those_of_the_drawn_bodies_unless_they_graze(dx, dy, first, second):
    places = (160, 80, first), (160 + dx, 80 + dy, second)
    thin, fat = (
        (ellipse(*places[0], half) & ellipse(*places[1], half)).any()
        for half in ((26, 4), (35, 16))
    )
    assume(thin == fat)
    rows = table([row(1, id, *place) for id, place in enumerate(places)])
    assert overlapping(rows).tolist() == [thin, thin]


def test_speed_and_length_are_in_pixels_and_seconds():
    rows = table([row(f, 1, 40 + 3 * f, 20 + 4 * f) for f in range(1, 21) if f != 9])
    summary = measure_motion(rows, 20, 30.0, by_heads=False).summary()
    assert summary["speed"] == pytest.approx(150)
    assert summary["length"] == pytest.approx(np.hypot(61, 17))
    assert (summary["count"], summary["occlusion"]) == (0.95, 0)


def test_fish_that_rest_are_not_left_in_the_empty_view():
    rng = np.random.default_rng(0)
    ground = cv2.blur(rng.integers(120, 220, (*SHAPE, 3), np.uint8), (9, 9))
    places = {f: [(60 if f < 9 else 200, 40), (250, 120)] for f in range(1, 12)}
    rows = table([row(f, n, *at) for f, both in places.items() for n, at in enumerate(both)])
    pictures = {f: painted(ground, ellipse(*a) | ellipse(*b), 20) for f, (a, b) in places.items()}
    error = np.abs(empty_view(pictures, rows).astype(int) - ground).max(axis=2)
    assert error[:90].max() == 0  # behind the fish that leaves
    assert error.max() < 25  # and painted in behind the one that never does


def test_noise_is_its_standard_deviation():
    rng = np.random.default_rng(0)
    noisy = {n: np.rint(plain() + rng.normal(0, 5, (*SHAPE, 3))).astype(np.uint8) for n in range(4)}
    assert noise_level(noisy, plain()) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("blur", [1.5, 3.0])
def test_a_cut_out_has_the_contrast_and_blur_that_it_was_drawn_with(blur):
    half = (70, 30)
    picture = cv2.GaussianBlur(painted(plain(), ellipse(160, 80, 0, half), 80), (0, 0), blur)
    (fish,) = cut_outs(picture, plain(), table([row(1, 1, 160, 80, 0, half)]), 9)
    assert fish.contrast == pytest.approx(100 / 255, rel=0.1)
    assert fish.blur == pytest.approx(blur, rel=0.2)


@pytest.mark.parametrize("angle", [20, 160, 200])
def test_a_portrait_has_its_head_to_the_left_and_its_back_up(angle):
    rows = table([row(1, 1, 160, 80, angle)])
    body = ellipse(160, 80, angle)
    picture = painted(plain(), body, (60, 60, 60))
    head = ellipse(round(rows.x[0]), round(rows.y[0]), 0, (9, 9))
    picture[body & head, 0] = 250
    picture[body & ~ellipse(160, 86, angle), 2] = 250
    (portrait,) = portraits(cut_outs(picture, plain(), rows, 9), rows, 30.0)
    red, _, blue = (
        np.argwhere((each > 220) & (portrait.mask.T > 0.5)) for each in portrait.picture.T
    )
    assert red[:, 0].mean() < 64
    assert blue[:, 1].mean() < 120


def test_a_bar_that_fish_pass_behind_is_cover_and_one_behind_them_is_not():
    ground, fish = plain(), []
    ground[:, 100:106] = ground[:, 220:226] = 250
    for x in [*range(92, 116, 4), *range(212, 236, 4)]:
        picture = painted(ground, ellipse(x, 80, 0, (40, 14)), 40)
        picture[:, 100:106] = 250
        fish += cut_outs(picture, ground, table([row(1, 1, x, 80, 0, (40, 14))]), 9)
    cover = cover_mask(fish, ground.shape)
    assert cover[78:82, 101:105].all()
    assert not cover[:, :99].any() and not cover[:, 107:].any()


@pytest.mark.parametrize("depth", [0.0, 0.7])
def test_the_haze_is_found_from_small_fish_fading(depth):
    fish = []
    for size in range(16, 60, 3):
        left = np.exp(-depth * 37 / size)
        level = np.sqrt(135**2 * left + 180**2 * (1 - left))
        place = 160, 80, 0, (size, size // 3)
        fish += cut_outs(
            painted(plain(), ellipse(*place), level), plain(), table([row(1, 1, *place)]), 9
        )
    assert fit_haze(fish, plain()).depth == pytest.approx(depth, abs=0.2)


def test_the_busiest_stretch_is_found_and_numbered_from_one(tmp_path):
    for frame in range(1, 31):
        picture = painted(plain(), ellipse(25 * frame - 420, 80) & (19 <= frame <= 26), frame)
        write_image(tmp_path / f"{frame}.png", picture)
    footage = open_footage(tmp_path)
    skipped = busiest_start(footage, 30, 10)
    assert 16 <= skipped <= 18
    part = Excerpt(footage, skipped, 10)
    assert [(n, image.min()) for n, image in part.pick([5, 11])] == [(5, skipped + 5)]
    assert len(list(part.planes())) == 10 == len(list(part.frames()))


def test_only_boxes_that_swim_or_that_two_detectors_see_are_confirmed():
    frames = range(1, 21)
    swims = [row(f, 1, 40 + 3 * f, 20) for f in frames]
    agreed, alone = ([row(f, id, x, 120) for f in frames] for id, x in ((2, 60), (3, 200)))
    boxes = confirmed_boxes([table(swims + agreed + alone), table(agreed)], 30.0)
    assert boxes.groupby("id")["faint"].agg(["size", "mean"]).values.tolist() == [
        [20, 0],
        [20, 0],
        [20, 1],
    ]


@given(st.floats(0, 1), st.integers(0, 50), st.floats(0, 0.5), st.booleans())
def test_a_forecast_is_ordered_and_falls_with_length_and_symptoms(score, switches, worse, closed):
    symptoms = {"guessed": 0.1, "untracked": 0.1, "breaks": 0.0, "fish_seconds": 50.0}
    trials = [{"seconds": 10.0, "scores": {"IDF1": score, "IDSW": switches}, "symptoms": symptoms}]
    same = forecast(trials, symptoms, 10, closed=closed)
    harder = forecast(trials, {k: v + worse for k, v in symptoms.items()}, 600, closed=closed)
    for each in (same, harder):
        assert 0 <= each["IDF1"][0] <= each["IDF1"][1] <= each["IDF1"][2] <= 1
        assert each["switches_per_minute"] == sorted(each["switches_per_minute"])
    assert harder["IDF1"][1] <= same["IDF1"][1]
    assert abs(same["IDF1"][1] - score) < 0.15
    assert same["switches_per_minute"][0] <= 6 * switches <= same["switches_per_minute"][2]
