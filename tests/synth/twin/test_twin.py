import json
import shutil

import numpy as np
import pandas as pd
import pytest

from synth.datasets.generate import generate
from synth.render.stream import render_frames
from synth.scene.loading import load_scene
from synth.twin import twin as stages
from synth.twin.labels import user_examples
from synth.twin.training_data import RealFrames
from synth.twin.twin import twin
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.footage import open_footage
from tracking.formats.images import write_image
from tracking.sequence import Sequence

SMALL = {"frames": 56, "fish.count": 3, "tank.size": [20, 15, 3], "sensor.blur": 0.7}
CAMERA = {"size": [240, 180], "position": [10, 7.5, -40], "look_at": [10, 7.5, 1.5]}

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twin") / "clip"
    generate(load_scene("shallow-top", SMALL | {"cameras.main": CAMERA}), folder)
    return folder


@pytest.fixture
def no_general(monkeypatch, tmp_path):
    monkeypatch.setenv("SHOAL_BACKBONE", str(tmp_path / "absent"))


def figures(folder):
    rows = pd.read_csv(folder / "truth" / "main.csv").sort_values(["id", "frame"])
    steps = rows.groupby("id")[["x", "y"]].diff()
    sizes, speeds = np.hypot(rows.width, rows.height), np.hypot(steps.x, steps.y)
    return sizes.median(), speeds.median(), rows.contrast.median()


def pictures(folder, images):
    folder.mkdir()
    for number, image in enumerate(images, start=1):
        write_image(folder / f"{number}.png", image)
    return folder


def first_picture(out):
    return next(render_frames(load_scene(out / "scene.toml"))).views["main"]


@pytest.mark.slow
def test_a_stopped_twin_resumes_moves_and_measures_as_its_clip(clip, tmp_path, monkeypatch):
    video = shutil.copy(clip / "main.mp4", tmp_path / 'tank "1" <b>.mp4')
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(stages, "fit_looks", lambda *_: 1 / 0)
        twin(video, tmp_path / "twin", fish=3)
    assert not (tmp_path / "twin" / "scene.toml").exists()
    monkeypatch.setattr(stages, "survey", None)  # the tracks are not made twice
    about = twin(video, tmp_path / "twin", fish=3)
    assert 0.5 < about["forecast"]["IDF1"][0] < about["forecast"]["IDF1"][2] <= 1
    assert "straight down" in about["assumptions"][0]
    moved = (tmp_path / "twin").rename(tmp_path / "moved")
    assert "<b>.mp4" not in (moved / "report.html").read_text(encoding="utf-8")
    generate(moved / "scene.toml", tmp_path / "again", images="none")
    assert figures(tmp_path / "again") == pytest.approx(figures(clip), rel=0.2)
    assert twin(video, moved, fish=3) == about
    with pytest.raises(ShoalError, match="--fish was 3 and is now 4"):
        twin(video, moved, fish=4)


def test_a_clip_without_fish_gives_its_background_and_says_why(tmp_path):
    ground = np.tile(np.linspace(60, 200, 96).astype(np.uint8)[:, None], (64, 1, 3))
    about = twin(pictures(tmp_path / "empty", [ground] * 6), tmp_path / "twin", fps=2)
    assert about["forecast"] is None and "No fish were found" in about["warnings"][0]
    view = first_picture(tmp_path / "twin")
    assert np.median(np.abs(view.image.astype(int) - ground)) <= 1


@pytest.mark.slow
def test_a_single_picture_gives_fish_of_its_size(clip, tmp_path, no_general):
    write_image(tmp_path / "one.png", next(open_footage(clip / "main.mp4").frames()))
    with pytest.warns(ShoalWarning, match="single picture"):
        about = twin(tmp_path / "one.png", tmp_path / "twin", fps=2)
    assert about["forecast"] is None
    sizes = [np.hypot(*label.box[2:]) for label in first_picture(tmp_path / "twin").labels]
    assert np.median(sizes) == pytest.approx(figures(clip)[0], rel=0.3)


def test_a_moving_camera_is_named(tmp_path):
    tiles = np.random.default_rng(0).integers(0, 255, (8, 30, 3), np.uint8)
    wide = tiles.repeat(8, axis=0).repeat(8, axis=1)
    folder = pictures(tmp_path / "pan", [wide[:, 13 * n :][:, :96] for n in range(8)])
    about = twin(folder, tmp_path / "twin", fps=2)
    assert any("'main' moves" in text for text in about["warnings"])


def test_bad_input_is_refused_before_anything_is_written(clip, tmp_path, no_general):
    video, out = clip / "main.mp4", tmp_path / "twin"
    labels = tmp_path / "coco.json"
    images = [{"id": 1, "file_name": "lost.png"}]
    labels.write_text(json.dumps({"images": images, "annotations": [], "categories": []}))
    for inputs, options, message in (
        ([f"a={video}", f"b={video}"], {}, "Give --rig"),
        (video, {"train": True}, "SHOAL_BACKBONE|learn"),
        (video, {"labels": labels}, "lost.png"),
        (video, {"fps": 5000}, "Give --fps"),
    ):
        with pytest.raises(ShoalError, match=message):
            twin(inputs, out, **options)
        assert not out.exists()


def test_a_model_is_kept_only_if_it_is_no_worse():
    pytest.importorskip("torch")
    from synth.twin.model_check import best_head

    def best(*rows):
        keys = ("model", "agreement", "false_fish")
        return best_head([dict(zip(keys, row, strict=True)) for row in rows])

    assert best(("old", 0.8, 1), ("new", 0.9, 0), ("half", 0.85, 0)) == "new"
    assert best(("old", 0.8, 0), ("new", 0.9, 1), ("half", 0.85, 0)) == "half"
    assert best(("old", 0.8, 1), ("new", 0.78, 0)) == "old"
    assert best(("old", np.nan, 1), ("new", np.nan, 0)) == "old"


def test_labels_on_the_clips_own_frames_are_one_class_and_can_judge_a_model(tmp_path):
    clip = pictures(tmp_path / "clip", [np.full((40, 60, 3), 9 * n, np.uint8) for n in range(8)])
    images = [{"id": n, "file_name": f"{n}.png"} for n in range(1, 9)]
    notes = [
        {"id": 9 * n + k, "image_id": n, "category_id": 1 + k // 3, "bbox": [12 * k, 5, 10, 20]}
        for n in range(1, 9)
        for k in range(4)
    ]
    kinds = [{"id": 1, "name": "Bream"}, {"id": 2, "name": "crab"}]
    (labels := tmp_path / "elsewhere" / "coco.json").parent.mkdir()
    labels.write_text(json.dumps({"images": images, "annotations": notes, "categories": kinds}))
    real = RealFrames([], [], [])
    assert len(real.hold_out(user_examples(labels, Sequence.open(clip)))) == 6
    assert real.can_judge
    boxes = real.held_out[0].boxes
    assert boxes["faint"].tolist() == [False, False, False, True]
    assert boxes.iloc[1, :4].tolist() == pytest.approx([11.5, 4.5, 10, 20])
