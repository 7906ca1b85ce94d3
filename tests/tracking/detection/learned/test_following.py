"""Heads between key frames, against the paths on which fish were painted."""

import numpy as np
import pytest

from tests.painted import Frames, paint, straight
from tracking.detection.learned.detector import detect_fish
from tracking.detection.learned.pyramid import Pyramid
from tracking.detection.options import DetectorOptions

FRAMES = 39  # the last is no multiple of the step


def errors(paths, monkeypatch):
    """Each fish's distance from a detection in each frame, the rows, and the second looks."""
    looks, find_in = [], Pyramid.find_in
    monkeypatch.setattr(Pyramid, "find_in", lambda *given: looks.append(1) or find_in(*given))
    options = DetectorOptions(fps=60, in_3d=True)
    found = detect_fish(Frames(paint(paths)), options).query("hidden == 0")
    heads = [found.loc[found["frame"] == n + 1, ["x", "y"]].to_numpy() for n in range(FRAMES)]
    apart = [
        [np.hypot(*(at - pose[:2]).T).min(initial=99) for pose, at in zip(path, heads, strict=True)]
        for path in paths
    ]
    return np.array(apart), len(found), len(looks)


def test_a_head_that_sways_between_key_frames_is_measured_without_the_network(monkeypatch):
    path = straight((60, 120), (5, 0), FRAMES)
    path[:, 1] += 3 * np.sin(np.arange(FRAMES) * np.pi / 4)  # 0 at every key frame
    apart, rows, looks = errors([path], monkeypatch)
    assert (rows, looks) == (FRAMES, 0)
    assert apart.max() < np.median(apart[0, ::4]) + 1.2


@pytest.mark.parametrize("frame", [17, 18, 19])
def test_a_dart_between_key_frames_is_looked_at(monkeypatch, frame):
    darting = straight((60, 70), (3, 0), FRAMES)
    darting[frame:, 0] += 30
    apart, rows, looks = errors([darting, straight((270, 180), (-4, 0), FRAMES)], monkeypatch)
    assert rows == 2 * FRAMES
    assert 0 < looks <= 4
    assert apart.max() < 4
