import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.render.image_processing import ImageProcessor
from synth.render.overlay import overlay_of
from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from synth.scene.optics import Caption, Sensor

TEXTURE = np.random.default_rng(0).integers(-12, 13, (48, 64, 1))
GREEN = np.uint8(TEXTURE + np.array([50, 90, 70]))
SMALL = {"cameras.front": None, "fish.count": 4, "frames": 3}
AUTOMATIC = {"auto_exposure": 1, "white_balance": 0.5, "auto_contrast": 0.7, "recompression": 40}


def processed(image, **keys):
    return ImageProcessor.metered(Sensor(**keys), image).apply(image)


def views(sensor, size=(240, 136), **options):
    scene = load_scene("zebrafish-tank", SMALL | {"sensor": sensor, "cameras.top.size": size})
    return [frame.views["top"] for frame in render_frames(scene, **{"threads": 1} | options)]


def test_exposure_and_white_balance_bring_the_mean_near_mid_grey():
    light = np.square(processed(GREEN, auto_exposure=1, white_balance=1) / 255).mean(axis=(0, 1))
    assert light == pytest.approx([0.17] * 3, abs=0.02)


def test_auto_contrast_stretches_within_its_limit():
    ramp = np.uint8(np.tile(np.linspace(60, 200, 64)[:, None], (48, 1, 3)))
    assert np.ptp(processed(ramp, auto_contrast=1)) == 255
    assert processed(GREEN, auto_contrast=1).std() == pytest.approx(2.5 * GREEN.std(), rel=0.03)


def test_sharpening_overshoots_an_edge():
    edge = np.full((16, 16, 3), 100, np.uint8)
    edge[:, 8:] = 150
    row = processed(edge, sharpening=1)[8, :, 0]
    assert (row[0], row[-1]) == (100, 150)
    assert row[7] < 90 < 160 < row[8]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(*[st.floats(0, 1)] * 4, st.floats(0.2, 5), st.sampled_from([0, 1, 128, 255]))
def test_tone_curves_never_fall(exposure, balance, contrast, s_curve, gamma, level):
    automatic = {"auto_exposure": exposure, "white_balance": balance, "auto_contrast": contrast}
    sensor = Sensor(**automatic, s_curve=s_curve, gamma=gamma)
    for image in (GREEN, np.full_like(GREEN, level)):
        assert (
            np.diff(ImageProcessor.metered(sensor, image).curves.astype(int), axis=0) >= 0
        ).all()


@pytest.mark.parametrize("resolution", [0.33, 0.5, 0.77])
def test_low_resolution_moves_nothing(resolution):
    y, x = np.indices((48, 64))
    spot = np.uint8(250 * np.exp(-((x - 45.3) ** 2 + (y - 14.6) ** 2) / 30))
    seen = processed(np.dstack([spot] * 3), resolution=resolution)[..., 0].astype(float)
    centre = (seen * x).sum() / seen.sum(), (seen * y).sum() / seen.sum()
    assert centre == pytest.approx((45.3, 14.6), abs=0.1)


def test_a_caption_counts_the_time_and_stays_in_the_picture():
    sensor = Sensor(caption=Caption(text="{time} {0} {", position=(1, 1), height=0.1))
    first, later = (overlay_of(sensor, (200, 100), "top", 1, time) for time in (0, 61))
    rows, columns = np.nonzero(first.covered)
    assert rows.min() > 75 and columns.max() > 190
    assert (first.image != later.image).any()
    assert not first.image[~first.covered].any()


def test_what_bars_and_text_cover_is_hidden():
    keys = {"bars": [0.4, 0.4], "caption": {"position": [0.5, 0.5], "height": 0.1}}
    bare, barred = views({}, maps=["ids"])[0], views(keys, maps=["ids"])[0]
    overlay = overlay_of(Sensor(**keys), (240, 136), "top", 1, 0)
    assert bare.maps["ids"][overlay.covered].any()
    assert np.array_equal(barred.maps["ids"], bare.maps["ids"] * ~overlay.covered)
    assert np.array_equal(barred.image[overlay.covered], overlay.image[overlay.covered])
    for whole, label in zip(bare.labels, barred.labels, strict=True):
        assert label.box == whole.box
        assert label.mask.sum() == (barred.maps["ids"] == label.id).sum()
        x, y = np.rint(label.head).astype(int)
        assert label.keypoints[0, 2] == (1 if overlay.covered[y, x] else whole.keypoints[0, 2])


def test_frames_and_labels_do_not_depend_on_stride_threads_or_pictures():
    last = views(AUTOMATIC)[2]
    assert np.array_equal(views(AUTOMATIC, stride=2, threads=2)[1].image, last.image)
    unseen = views(AUTOMATIC, images=False)[2]
    assert unseen.image is None
    assert [x.contrast for x in unseen.labels] == [x.contrast for x in last.labels]


def test_fish_that_the_tone_curve_crushes_are_faint():
    assert not any(label.faint for label in views({}, (480, 272))[0].labels)
    crushed = views({"gamma": 5, "colour_gains": [0.2, 0.2, 0.2]}, (480, 272))[0]
    assert crushed.image.max() < 12
    assert all(label.faint for label in crushed.labels)
