"""Normals, oriented boxes and point tracks on disk."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import synth
from tracking.errors import ShoalError

KINDS = ("normals", "boxes3d", "points")


@pytest.fixture(scope="module")
def scene(crowded):
    return synth.load_scene(crowded, {"frames": 2})


@pytest.fixture(scope="module")
def made(scene, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "tank"
    synth.generate(scene, folder, images="none", maps=KINDS)
    return folder


def test_what_is_read_is_what_was_rendered(scene, made):
    view = list(synth.render_frames(scene, maps=KINDS))[1].views["front"]
    for kind in KINDS:
        stored = synth.read_map(made, kind, "front", 2)
        np.testing.assert_equal(stored, (view.maps | view.records)[kind])
    assert synth.check(made, workers=1) == []


def test_a_released_sample_opens():
    folder = Path(__file__).parents[2] / "released" / "maps-1"
    assert synth.check(folder, workers=1) == []
    assert synth.read_map(folder, "points", "top", 1).pixels.shape == (1, 64, 2)


@pytest.mark.parametrize(
    ("kind", "name", "change", "fault"),
    [
        ("normals", "normals", lambda v: 2 * v, "unit length"),
        ("boxes3d", "axes", lambda v: -v, "not a rotation"),
        ("boxes3d", "centres", lambda v: v + 9, "not where its head is"),
        ("boxes3d", "corners", lambda v: v + 1, "rig.json puts"),
        ("boxes3d", "sizes", lambda v: v[1:], "damaged"),
        ("points", "flags", lambda v: 0 * v, "contradicts"),
        ("points", "positions", lambda v: v + 0.3, "rig.json puts"),
        ("points", "ids", lambda v: v + 1, "missing"),
    ],
)
def test_check_names_a_changed_file(made, tmp_path, kind, name, change, fault):
    path = shutil.copytree(made, tmp_path / "copy") / "truth" / kind / "top" / "000002.npz"
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {name: change(arrays[name])})
    (found,) = synth.check(tmp_path / "copy", workers=1)
    assert str(path) in found and fault in found


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (("uv", "top", 1), "--maps uv"),
        (("points", "tpo", 1), "top"),
        (("points", "top", 3), "to 2"),
    ],
)
def test_what_is_not_there_is_named(made, asked, message):
    with pytest.raises(ShoalError, match=message):
        synth.read_map(made, *asked)
