"""The sensor's noise against its stated curve, and against every pattern that could be learnt."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.render.noise import add_noise
from synth.render.sparse_picture import dense, touch, untouched
from synth.render.stream import render_frames


def noisy(picture, shot, read, gain=1.0, seed=0):
    add_noise(picture, shot, read, gain, False, np.random.default_rng(seed))
    return picture.image.astype(float)


@pytest.mark.parametrize(("shot", "read", "gain"), [(1.2, 0.4, 1), (0, 2, 1.1), (6, 1, 0.7)])
def test_each_level_gets_its_mean_and_its_strength(shot, read, gain):
    levels = np.array([30, 60, 128, 200])
    empty = np.tile(np.uint8(levels)[:, None, None], (40, 333, 3))
    image = noisy(untouched(empty), shot, read, gain).reshape(40, 4, -1)
    sigma = np.hypot(np.hypot(shot, read * 160 / (levels + 32)), 12**-0.5)  # with the rounding's
    assert image.std(axis=(0, 2)) == pytest.approx(sigma, rel=0.1)
    assert image.mean(axis=(0, 2)) == pytest.approx(levels * gain**0.5, abs=0.15)


def test_the_strongest_noise_and_flicker_do_not_wrap_around():
    dark, bright = (untouched(np.full((50, 200, 3), level, np.uint8)) for level in (0, 255))
    assert np.mean(noisy(dark, 50, 50) == 0) == pytest.approx(0.5, abs=0.03)
    assert noisy(bright, 1, 0, gain=2).min() == 255
    assert not noisy(bright, 0, 0, gain=0).any()


@given(st.integers(1, 70), st.lists(st.tuples(st.integers(0, 70), st.integers(0, 70)), max_size=4))
@settings(derandomize=True, deadline=None, max_examples=40)
def test_a_sparse_picture_gives_the_bytes_of_a_dense_one(width, spans):
    empty = np.random.default_rng(width).integers(0, 256, (2, width, 3), np.uint8)
    sparse, whole = untouched(empty), dense(empty.copy(), empty)
    for left, right in np.minimum(spans, width).astype(int).tolist():
        touch(sparse, 1, left, right)
        for picture in (sparse, whole):
            picture.image[1, left:right] //= 2
    assert np.array_equal(noisy(sparse, 2, 1), noisy(whole, 2, 1))


def test_no_picture_is_reused_while_a_part_of_it_is_held():
    empty = np.zeros((20, 20, 3), np.uint8)
    held = untouched(empty).image[5:, :, 1]
    assert not any(np.shares_memory(held, untouched(empty).image) for _ in range(10))


def test_noise_tells_neither_the_place_nor_the_frame_nor_where_the_fish_are(tank):
    scene = {"frames": 24, "fish.count": 15, "sensor.read_noise": 0}
    quiet, loud = (
        [frame.views["front"] for frame in render_frames(tank(scene | {"sensor.shot_noise": shot}))]
        for shot in (0, 4)
    )
    noise = np.array([(b.image - 1.0 * a.image)[..., 1] for a, b in zip(quiet, loud, strict=True)])
    noise /= noise.std()
    assert noise.mean(axis=0).std() == pytest.approx(24**-0.5, rel=0.02)  # no fixed pattern

    # No shift in space, within a frame or to the next, makes the noise repeat.
    spectra = np.fft.rfft2(noise[:4])
    for lag in (0, 1):
        correlation = np.fft.irfft2(spectra[0] * spectra[lag].conj()).ravel() / noise[0].size
        assert np.abs(correlation[1 - lag :]).max() < 0.015

    on_fish = np.zeros(noise.shape, bool)
    for mask, view in zip(on_fish, loud, strict=True):
        for label in view.labels:
            (left, top), (height, width) = label.corner, label.mask.shape
            mask[top : top + height, left : left + width] |= label.mask
    assert on_fish.sum() > 20_000
    assert noise[on_fish].std() == pytest.approx(noise[~on_fish].std(), rel=0.02)
    for axis in range(3):
        assert abs((noise * np.roll(noise, 1, axis))[on_fish].mean()) < 0.03
