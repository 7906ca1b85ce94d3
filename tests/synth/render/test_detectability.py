"""Faintness of painted ellipses on plain and on mottled ground."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from synth.render.detectability import detectability, with_faint_marked
from synth.render.frame import Label
from synth.render.stream import render_frames


def mottled(seed, spread):
    field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(120, 160)), (0, 0), 1.2)
    return 128 + spread * field / field.std()


def picture(ground, skin):
    """The label of an ellipse of `skin`, the picture, the empty one and the map of owners."""
    owner = cv2.ellipse(np.zeros((120, 160), np.uint8), (80, 60), (12, 4), 20, 0, 360, 1, -1)
    image, empty = (np.uint8(np.dstack([g] * 3)) for g in (np.where(owner, skin, ground), ground))
    x, y, width, height = cv2.boundingRect(owner)
    box, mask = (x - 0.5, y - 0.5, width, height), owner[y : y + height, x : x + width] > 0
    contrast = np.sqrt(np.mean((skin - ground)[owner > 0] ** 2)) / 255
    label = Label(1, "fish", np.zeros((1, 3)), box, box, mask, mask, 1, False, contrast, False, "")
    return label, image, empty, owner


def is_faint(ground, skin):
    label, *pictures = picture(ground, skin)
    assert label.contrast > 0.02
    return with_faint_marked([label], *pictures, noise=0)[0].faint


def test_the_same_contrast_shows_on_plain_ground_and_is_lost_on_mottled():
    plain, grounds = mottled(0, 0), [mottled(seed, 20) for seed in range(30)]
    assert not is_faint(plain, plain - 8)
    assert np.mean([is_faint(ground, ground - 8) for ground in grounds]) >= 0.85
    assert not any(is_faint(ground, np.full_like(ground, 20)) for ground in grounds)


def test_the_index_is_contrast_over_clutter():
    def index(spread, step):
        ground = mottled(0, spread)
        label, image, _, _ = picture(ground, ground - step)
        return detectability([label], [label], image)[0]

    assert index(20, 40) == pytest.approx(index(10, 20), rel=0.15)
    assert index(0, 40) == pytest.approx(2 * index(0, 20), rel=0.02)


def test_clutter_that_a_camera_amplifies_is_judged_in_the_picture():
    ground = mottled(0, 20)
    label, image, _, owner = picture(ground, ground - 8)
    label = replace(label, contrast=0.2)
    unprocessed = picture(mottled(0, 1), 0)[2]
    assert not with_faint_marked([label], image, unprocessed, owner, 0)[0].faint
    assert with_faint_marked([label], image, None, owner, 0)[0].faint


def test_faintness_is_the_same_without_pictures(sea):
    scene = sea({"frames": 1, "fish.count": 40, "sensor.shot_noise": 25})
    full, bare = (next(render_frames(scene, images=i)).views["main"] for i in (True, False))
    assert any(label.faint and label.contrast > 0.02 for label in full.labels)
    assert [label.faint for label in bare.labels] == [label.faint for label in full.labels]
    assert bare.image is None
