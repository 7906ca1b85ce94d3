"""Framing is checked on the rendered labels, which it never sees."""

from types import SimpleNamespace

import numpy as np
import pytest

from synth import load_scene, render_frames
from synth.behaviour.foliage import Foliage
from synth.behaviour.simulation import swim
from synth.bodies.individuals import make_individuals
from synth.habitats.geometry import patch_faces
from synth.scene.cameras import build_rig
from tracking.errors import ShoalError

WIDTH = 160
SEA = f"""
frames = 1
sea = {{ depth = 600, low = [-900, -900, 0], high = [900, 900, 600] }}
fish = {{ species = "zebrafish", count = 12, length = 8, variation = 0 }}
behaviour.framing = {{ smallest = 0.05, largest = 0.05, together = 0 }}

[cameras.main]
size = [{WIDTH}, 96]
field_of_view = 90
position = [0, 0, 300]
look_at = [0, -100, 300]
"""


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "sea.toml").write_text(SEA)
    return lambda **settings: load_scene(tmp_path / "sea.toml", settings)


def last_frame(scene):
    return list(render_frames(scene, images=False, stride=max(scene.frames - 1, 1), threads=1))[-1]


def labels(scene):
    return [label for label in last_frame(scene).views["main"].labels if label.visibility]


def distances(scene):
    return np.linalg.norm(last_frame(scene).heads - scene.cameras["main"].position, axis=1)


def test_animals_are_still_in_view_after_ten_seconds(scene):
    narrow = {"frames": 601, "cameras.main.field_of_view": 30, "behaviour.cohesion": 0}
    assert len(labels(scene(**narrow))) >= 7
    assert len(labels(scene(**narrow, **{"behaviour.framing": None}))) < 3


@pytest.mark.parametrize("share", [0.04, 0.16])
def test_the_broadside_animals_have_the_length_asked_for(scene, share):
    framed = scene(**{"behaviour.framing": {"smallest": share, "largest": share}})
    widths = [label.box[2] / WIDTH for label in labels(framed)]
    assert np.percentile(widths, 75) == pytest.approx(share, rel=0.35)


def test_turbid_water_of_a_named_type_brings_them_nearer(scene):
    far = {"behaviour.framing": {"smallest": 0.01, "largest": 0.01}}
    assert np.median(distances(scene(**far))) > 400
    assert distances(scene(**far, water={"type": "9C"})).max() < 130


def test_none_starts_behind_black_bars(scene):
    assert len(labels(scene(sensor={"bars": [0.3, 0]}))) >= 10


def test_near_cover_puts_them_before_the_ground(scene):
    def heights(chance):
        settings = {"cameras.main.position.2": 560, "cameras.main.look_at.2": 560}
        return (
            600
            - last_frame(scene(**settings, **{"behaviour.framing.near_cover": chance})).heads[:, 2]
        )

    assert heights(1).max() < 30 < 40 < heights(0).max()


def test_a_screen_of_leaves_has_the_optical_depth_of_half_its_area(scene):
    camera = build_rig(scene()).cameras["main"]
    x, z = np.mgrid[-150:151:4, 200:401:4]
    vertices = np.column_stack([x.ravel(), np.full(x.size, -100), z.ravel()]).astype(float)
    faces = patch_faces(*x.shape, False)
    screen = SimpleNamespace(vertices=vertices, faces=faces, sheet=np.ones(len(faces), bool))
    before_and_behind = np.array([[0.0, -70, 300], [0, -140, 300]])
    depths = Foliage([screen], camera, 1.333).optical_depth(before_and_behind)
    assert depths == pytest.approx([0, 0.5], abs=0.1)


def test_they_find_the_part_of_a_shallow_tank_that_a_close_camera_sees():
    close = {"size": [96, 96], "field_of_view": 9}
    settings = {"frames": 1, "fish.count": 5, "cameras.main": close, "behaviour.framing": {}}
    assert len(labels(load_scene("shallow-top", settings))) >= 4


def test_the_occlusion_dial_is_refused(scene):
    both = scene(**{"behaviour.occlusion": 0.2})
    with pytest.raises(ShoalError, match=r"behaviour\.framing=none"):
        swim(both, make_individuals(both))
