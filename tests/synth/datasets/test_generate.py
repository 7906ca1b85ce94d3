import json

import cv2
import numpy as np
import pandas as pd
import pytest
import trimesh

from synth.datasets.check import check
from synth.datasets.generate import generate
from synth.datasets.plan import fitted_scene
from synth.datasets.stored import StoredSequence
from synth.render.stream import render_frames
from synth.scene.loading import load_recipe, load_scene
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import read_image
from tracking.sequence import Sequence


def test_what_is_read_back_is_what_was_rendered(sequence):
    stored = StoredSequence(sequence)
    read = zip(stored.shots("front"), stored.instants(), strict=True)
    for frame, (shot, instant) in zip(render_frames(load_scene(sequence)), read, strict=True):
        view = frame.views["front"]
        assert np.array_equal(read_image(sequence / f"front/{frame.number:06d}.png"), view.image)
        np.testing.assert_allclose(instant.points[:, 0], frame.heads, atol=1e-4)
        np.testing.assert_allclose(instant.points[:, 1:], frame.spines, atol=1e-3)
        assert [mark.box for mark in shot.mirrors] == [label.box for label in view.mirrors]
        for mark, label in zip(shot.marks, view.labels, strict=True):
            assert (mark.id, mark.box, mark.flank) == (label.id, label.box, label.flank)
            np.testing.assert_allclose(mark.keypoints, label.keypoints, atol=0.006)
            assert np.array_equal(mark.mask((160, 96), visible=True), label.mask)
            assert np.array_equal(mark.mask((160, 96), visible=False), label.full_mask)


def test_the_tables_start_as_promised_and_open_as_a_sequence(sequence):
    world, view = (pd.read_csv(sequence / "truth" / f"{name}.csv") for name in ("tracks_3d", "top"))
    assert ",".join(world) == "frame,id,x,y,z"
    assert ",".join(view).startswith("frame,id,x,y,left,top,width,height,visibility,occluded,")
    opened = Sequence.open(sequence)
    assert (opened.cameras, opened.frames, opened.fps) == (["top", "front"], 8, 10)
    assert set(opened.truth().views) == {"top", "front"}


def test_the_maps_hold_the_visible_masks_and_nearer_depths(sequence):
    ids = cv2.imread(str(sequence / "truth/ids/top/000001.png"), cv2.IMREAD_UNCHANGED)
    depth = np.load(sequence / "truth/depth/top/000001.npz")["depth"]
    expected = np.zeros((128, 192), np.uint16)
    for mark in next(StoredSequence(sequence).shots("top")).marks:
        x, y, width, height = mark.patch
        expected[y : y + height, x : x + width][mark.mask((192, 128), visible=True)] = mark.id
    assert ids.dtype == np.uint16 and ids.any() and np.array_equal(ids, expected)
    assert 0 < np.median(depth[ids > 0]) < 6 <= np.median(depth[ids == 0])


def test_a_sequence_is_made_again_from_its_record_on_any_threads(dataset, contents, tmp_path):
    first = dataset / "sequences" / "000002"
    generate(first / "sequence.json", tmp_path / "again", threads=3)
    again, original = contents(tmp_path / "again"), contents(first)
    del again[".shoal.json"]
    records = [json.loads(files.pop("sequence.json")) for files in (again, original)]
    del records[1]["draw"]  # which only a dataset's sequences have
    assert again == original and records[0] == records[1]


def test_a_moving_camera_has_poses_and_a_dropped_frame_repeats_the_last(tmp_path):
    camera = {"size": [96, 54], "velocity": [15, 0, 0]}
    overrides = {"frames": 6, "fish.count": 6, "cameras.main": camera, "sensor.dropped_frames": 0.5}
    generate(load_scene("brackish", overrides), tmp_path / "sea", images="none")
    frames = pd.read_csv(tmp_path / "sea/truth/frames/main.csv")
    poses = pd.read_csv(tmp_path / "sea/truth/poses/main.csv").to_numpy()[:, 1:].reshape(-1, 3, 4)
    travelled = np.array([-pose[:, :3].T @ pose[:, 3] for pose in poses])[:, 0]
    shown = frames["frame"].where(frames["dropped"] == 0).ffill()
    assert frames["dropped"].any()
    np.testing.assert_allclose(travelled - travelled[0], shown - 1, atol=1e-5)  # 1 cm a frame
    assert check(tmp_path / "sea") == []


def test_an_empty_tank_is_a_valid_sequence(crowded, tmp_path):
    generate(load_scene(crowded, {"fish.count": 0, "frames": 1}), tmp_path / "empty")
    assert json.loads((tmp_path / "empty/sequence.json").read_text())["animals"] == []
    assert check(tmp_path / "empty") == []


def test_a_fault_of_a_mesh_is_told_once(crowded, tmp_path):
    shape = trimesh.creation.icosphere(2).apply_scale([4, 0.6, 1])
    (tmp_path / "fish.obj").write_text("mtllib gone.mtl\n" + shape.export(file_type="obj"))
    scene = load_scene(crowded, {"fish.species": tmp_path / "fish.obj", "frames": 1})
    with pytest.warns(ShoalWarning, match="gone.mtl") as said:
        generate(scene, tmp_path / "out", images="none")
    assert len(said) == 1


@pytest.mark.parametrize(("asked", "frames"), [({}, 8), ({"frames": 3}, 3)])
def test_a_replay_is_as_long_as_its_recording_unless_told(crowded, sequence, asked, frames):
    recipe = load_recipe(crowded, asked | {"behaviour.replay": sequence})
    assert fitted_scene(recipe).frames == frames


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"cameras.top.look_at": [6, 5, -90]}, "sees no water"),
        ({"rig": "gone.json"}, "gone.json"),
        ({"behaviour.replay": "gone.csv"}, "gone.csv"),
        ({"fish.species": "zebrafsh"}, "Did you mean 'zebrafish'"),
        ({"cameras.truth": {"position": [6, 5, -9], "look_at": [6, 5, 0]}}, "Rename the camera"),
        ({"cameras.Top": {"position": [6, 5, -9], "look_at": [6, 5, 0]}}, "Rename the camera"),
    ],
)
def test_a_bad_scene_gets_a_message_and_leaves_nothing(crowded, tmp_path, overrides, words):
    with pytest.raises(ShoalError, match=words):
        generate(load_scene(crowded, overrides), tmp_path / "new" / "out")
    assert not list(tmp_path.iterdir())


def test_the_command_reports_a_misspelt_key_in_one_line(shoal, tmp_path):
    done = shoal("generate", "brackish", "--out", tmp_path / "a", "--set", "fsp=3", fails=True)
    assert done.stderr.count("\n") == 1 and "Did you mean 'fps'?" in done.stderr
    assert not list(tmp_path.iterdir())
