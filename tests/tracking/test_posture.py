from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.painted import LENGTH, cover, paint, straight
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.rig import read_rig
from tracking.formats.tracks import read_tracks
from tracking.pipeline import track
from tracking.posture.curves import arc_length
from tracking.posture.lengths import lengths_in_3d
from tracking.posture.silhouette import trace_midline
from tracking.posture.spatial_midlines import lift_midlines, projected
from tracking.posture.tail_beats import half_beats, tail_beat
from tracking.sequence import Sequence

ALONG = np.linspace(0, 1, 16)
RELEASED = Path(__file__).parents[1] / "released"


def traced(covered, others=()):
    background = np.full((*covered.shape, 3), 180, np.uint8)
    image = (background * (1 - 0.6 * covered[..., None])).astype(np.uint8)
    box, head = np.array([120.0, 80, 80, 80]), np.array([160.0, 120])
    return trace_midline(image, background, box, 114, head, np.reshape(others, (-1, 2)))


@given(st.floats(0, 6.28), st.floats(40, 70))
def test_a_painted_fish_is_traced_from_snout_to_tail(angle, length):
    true = (160, 120) + np.outer(0.08 - ALONG, [np.cos(angle), np.sin(angle)]) * length
    line = traced(cover((160, 120), angle, length))
    assert np.linalg.norm(line - true, axis=1).mean() < 0.025 * length


def test_fish_that_touch_are_left_out():
    assert traced(np.maximum(cover((160, 120), 0), cover((140, 140), 1.5)), [140, 140]) is None


def test_a_result_has_midlines_and_lengths_even_of_a_resting_fish(tmp_path):
    paths = [straight((60, 60), (4, 2), 20), straight((200, 190), (0, 0), 20, angle=2.0)]
    rows = []
    (tmp_path / "clip").mkdir()
    for frame, image in enumerate(paint(paths), start=1):
        write_image(tmp_path / f"clip/{frame}.png", image)
        for x, y, angle in (path[frame - 1] for path in paths):
            ends = (x, y) + np.outer([0.08, -0.92], [np.cos(angle), np.sin(angle)]) * LENGTH
            rows.append((frame, x, y, *ends.min(axis=0), *np.ptp(ends, axis=0)))
    found = pd.DataFrame(rows, columns=["frame", "x", "y", "left", "top", "width", "height"])
    options = {"detections": {"main": found}, "fps": 30, "posture": True}
    track(tmp_path / "clip", tmp_path / "out", scale=[100, 10], **options)
    fish = pd.read_csv(tmp_path / "out/fish.csv")
    assert list(fish) == list(pd.read_csv(RELEASED / "2/fish.csv"))
    np.testing.assert_allclose(fish["length"], [LENGTH / 10] * 2, rtol=0.04)
    assert ((fish["length_low"] < LENGTH / 10) & (fish["length_high"] > LENGTH / 10)).all()
    headings = pd.read_csv(tmp_path / "out/posture/main.csv").groupby("id")["heading"].median()
    np.testing.assert_allclose(headings, np.degrees([np.arctan(0.5), 2]), atol=3)
    assert list(read_tracks(tmp_path / "out").views) == ["main"]
    with pytest.raises(ShoalError, match="needs pictures"):
        track(replace(Sequence.open(tmp_path / "clip"), footage={}), tmp_path / "no", **options)


def test_bent_fish_are_lifted_and_a_fin_unseen_from_above_counts():
    rig, rng = read_rig(RELEASED / "1/sequence"), np.random.default_rng(1)
    places = np.linspace(0, 1, 151)
    yaw = rng.uniform(-0.5, 0.5, (40, 1)) + rng.uniform(-0.6, 0.6, (40, 1)) * places
    yaw[30:] += np.pi / 2  # the second fish never shows its side
    pitch = rng.uniform(-0.3, 0.3, (40, 1)) + 0 * places
    steps = np.dstack([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    true = rng.uniform((8, 8, 4), (20, 20, 11), (40, 1, 3)) + np.cumsum(steps, axis=1) * 4 / 150
    top, front = true[:, :136:9], true[:, ::10]
    views = {
        "top": projected(rig.cameras["top"], top),
        "front": projected(rig.cameras["front"], front),
    }
    views["front"][0] = views["front"][1]
    lifted = lift_midlines(rig, views, true[:, 10])
    assert np.isnan(lifted.lines[0]).all()
    assert np.linalg.norm(lifted.lines - top, axis=2)[1:].mean() < 0.03
    assert np.median(arc_length(lifted.lines[1:])) == pytest.approx(3.6, rel=0.01)
    keys = pd.DataFrame({"frame": np.arange(40) * 10, "id": 1 + np.arange(40) // 30})
    first, second = lengths_in_3d(
        keys, lifted.lines, lifted.lengths, 30, np.full(40, 0.01)
    ).values()
    assert (first.length, second.length) == pytest.approx((4, 4), rel=0.015)
    assert second.length_high - second.length_low > first.length_high - first.length_low


@pytest.mark.parametrize(("frequency", "fps"), [(3, 30), (11, 60), (25, 200), (13, 30)])
def test_the_beat_of_a_travelling_wave(frequency, fps):
    frames = np.delete(np.arange(3 * fps), np.s_[20:33])
    wave = 0.1 * np.maximum(ALONG - 0.25, 0) ** 2 / 0.75**2
    aside = wave * np.sin(2 * np.pi * (frames[:, None] * frequency / fps - ALONG))
    turned = (-ALONG + 1j * aside) * np.exp(1j * frames[:, None] / fps)
    found = tail_beat(half_beats(frames, np.dstack([turned.real, turned.imag]), fps), fps)
    if fps < 3 * frequency:
        assert np.isnan(found).all()
    else:
        assert found[0] == pytest.approx(frequency, rel=0.01)
        assert found[1] == pytest.approx(0.1, rel=0.25)
