"""Backdrops drawn from a folder. Each is one flat colour, by which the render gives it away."""

import json
import shutil

import numpy as np
import pytest

from synth import generate, load_scene, render_frames
from synth.datasets.plan import Plan
from synth.scene import backdrops
from synth.scene.loading import load_recipe
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.video import VideoWriter

COLOURS = {"red.png": (200, 30, 30), "GREEN.PNG": (30, 200, 30), "dive 2/blå.png": (30, 30, 200)}
SCENE = """
frames = 1
sea.backdrops = "mine"
fish.count = 0
sensor = { shot_noise = 0, read_noise = 0 }
cameras.main = { size = [64, 32], position = [0, 0, 860], look_at = [0, 100, 860] }
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project/mine/dive 2").mkdir(parents=True)
    (tmp_path / "project/scene.toml").write_text(SCENE)
    return tmp_path / "project"


@pytest.fixture
def filled(project):
    for name, colour in COLOURS.items():
        write_image(project / "mine" / name, np.full((40, 40, 3), colour, np.uint8))
    for name in ("._red.png", "notes.txt", "Thumbs.db"):
        (project / "mine" / name).write_text("no picture")
    return project


def pictures(scene):
    return [frame.views["main"].image for frame in render_frames(scene, threads=1)]


def drawn(project):
    scenes = (load_scene(project / "scene.toml", seed=seed) for seed in range(12))
    return [scene.sea.footage.relative_to(project / "mine").as_posix() for scene in scenes]


def test_each_seed_shows_the_picture_that_it_names(filled):
    assert set(drawn(filled)) == set(COLOURS)
    for seed, name in enumerate(drawn(filled)):
        (picture,) = pictures(load_scene(filled / "scene.toml", seed=seed))
        assert (picture == COLOURS[name]).all()


def test_a_scene_moves_with_its_folder(filled, tmp_path):
    before = drawn(filled)
    assert drawn(shutil.move(filled, tmp_path / "elsewhere")) == before


def test_a_sequence_keeps_its_backdrop_when_the_folder_grows(filled, tmp_path):
    generate(filled / "scene.toml", tmp_path / "out", images="none", threads=1)
    recorded = json.loads((tmp_path / "out/sequence.json").read_text())["scene"]["sea"]["footage"]
    assert recorded == str(filled / "mine" / drawn(filled)[0])
    for number in range(20):
        shutil.copy(filled / "mine/red.png", filled / f"mine/{number}.png")
    assert str(load_scene(tmp_path / "out").sea.footage) == recorded


def test_a_picture_of_another_shape_is_cropped_and_not_stretched(project):
    tall = np.zeros((128, 64, 3), np.uint8)
    tall[48:80] = 150
    write_image(project / "mine/tall.png", tall)
    assert (pictures(load_scene(project / "scene.toml"))[0] == 150).all()


def test_a_video_runs_on_from_the_drawn_frame_and_loops(project):
    with VideoWriter(project / "mine/clip.mp4", (64, 32), 10, 95) as video:
        for number in range(5):
            video.write(np.full((32, 64, 3), 40 * number + 40, np.uint8))
    starts = set()
    for seed in range(4):
        scene = load_scene(project / "scene.toml", {"frames": 6}, seed=seed)
        shown = [round(picture.mean() / 40) - 1 for picture in pictures(scene)]
        assert shown == [(scene.sea.footage_start - 1 + n) % 5 for n in range(6)]
        starts.add(shown[0])
    assert len(starts) > 1


def test_a_dataset_of_tanks_and_seas_keeps_the_seas(filled):
    plan = Plan(load_recipe("random-world", {"sea.backdrops": filled / "mine"}))
    assert all(plan.scene(index).sea.footage.is_file() for index in range(15))


@pytest.mark.parametrize(
    ("path", "message"),
    [("mine", "holds no pictures"), ("gone", "no folder"), ("scene.toml", "is a file")],
)
def test_what_is_no_folder_of_pictures_is_refused(project, path, message):
    with pytest.raises(ShoalError, match=rf"sea\.backdrops: .*{message}"):
        load_scene(project / "scene.toml", {"sea.backdrops": project / path})


def test_a_huge_folder_is_refused(filled, monkeypatch):
    monkeypatch.setattr(backdrops, "MAX_ENTRIES", 3)
    with pytest.raises(ShoalError, match="more than 3 files"):
        load_scene(filled / "scene.toml")


def test_a_broken_picture_is_named(project):
    (project / "mine/cut.jpg").write_text("no picture")
    with pytest.raises(ShoalError, match=r"cut\.jpg"):
        pictures(load_scene(project / "scene.toml"))
