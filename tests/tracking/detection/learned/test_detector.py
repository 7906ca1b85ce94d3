"""The shipped network, on rendered and on real footage."""

import subprocess
import sys

import cv2
import numpy as np
import pandas as pd
import pytest

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.detection.background_model import static_background
from tracking.detection.learned.detector import SHIPPED
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.tracks import read_detections
from tracking.metrics.detection import detection_scores
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import detect, track
from tracking.sequence import Sequence

TOP = {"size": [384, 288], "field_of_view": 36, "position": [12, 9, -35], "look_at": [12, 9, 2]}
TRAY = {"frames": 12, "fps": 15, "fish.count": 4, "cameras.front": None, "cameras.top": TOP}
TRAY |= {"tank.size": [22, 16, 3], "tank.reflections": False, "behaviour.spacing": 2}


@pytest.fixture(scope="module")
def tray(tmp_path_factory):
    out = tmp_path_factory.mktemp("learned") / "tray"
    return generate(load_scene("zebrafish-tank", TRAY, seed=5), out, images="png")


def learned(path):
    return next(iter(detect(Sequence.open(path), detector="learned").values()))


def test_heads_boxes_and_motion_are_found(tray):
    found, truth = learned(tray.path), tray.truth().views["top"]
    scores = detection_scores(truth.drop(columns="class"), found, 5)
    assert min(scores["recall"], scores["precision"], scores["AP50"]) > 0.85
    truth = truth.assign(cx=truth["left"] + truth["width"] / 2).sort_values(["id", "frame"])
    pairs = truth.assign(step=truth.groupby("id")["cx"].diff()).merge(found, on="frame")
    pairs = pairs[np.hypot(pairs["x_x"] - pairs["x_y"], pairs["y_x"] - pairs["y_y"]) < 5]
    assert (pairs["step"] + pairs["previous_dx"]).abs().mean() < pairs["step"].abs().mean()
    assert found["appearance_0"].notna().any()


@pytest.mark.parametrize(("zoom", "negative"), [(0.45, False), (1, True), (7, False)])
def test_a_single_image_of_any_scale_or_sign(tray, tmp_path, zoom, negative):
    image = cv2.resize(next(tray.footage["top"].frames(grey=True)), None, fx=zoom, fy=zoom)
    write_image(tmp_path / "one.jpg", 255 - image if negative else image)
    found = learned(tmp_path / "one.jpg")
    heads = (tray.truth().views["top"].query("frame == 1")[["x", "y"]] + 0.5) * zoom - 0.5
    scores = detection_scores(heads.assign(frame=1), found, 10 * zoom)
    assert scores["TP"] >= 3
    assert scores["FP"] <= 1


@pytest.mark.parametrize("shape", [(1, 1), (7, 900), (200, 300)])
def test_a_blank_picture_has_no_fish(tmp_path, shape):
    write_image(tmp_path / "blank.png", np.full(shape, 120, np.uint8))
    assert learned(tmp_path / "blank.png").empty


def test_centertrack_brings_the_network_and_its_detections_can_be_scored(tray, tmp_path):
    tracks = track(tray, tmp_path / "out", tracker="centertrack")
    assert evaluate(tray.truth(), tracks)["top"]["IDF1"] > 0.8
    written = tmp_path / "out" / "detections" / "top.csv"
    assert "previous_dx" in read_detections(written)
    assert evaluate(tray.path, written)["top"]["recall"] > 0.85


def test_a_tracker_fills_a_gap_itself_and_says_so(tray):
    found = learned(tray.path)
    found.loc[found["frame"] == 6, "hidden"] = 1
    view = track(tray, fish=4, detections={"top": found}).views["top"]
    assert set(view.query("frame == 6")["source"]) == {"interpolated"}


def test_a_missing_model_is_named(tray):
    with pytest.raises(ShoalError, match=r"absent\.onnx"):
        track(tray, detector="absent.onnx")


def test_only_a_still_camera_has_an_empty_scene():
    ground = cv2.GaussianBlur(np.random.default_rng(0).uniform(-300, 556, (90, 300)), (0, 0), 3)
    ground = ground.clip(0, 255).astype(np.uint8)
    assert np.array_equal(static_background([ground] * 6).picture[0], ground)
    assert static_background([ground[:, 9 * i : 9 * i + 200] for i in range(6)]) is None
    assert static_background([ground] * 2) is None


def test_a_plain_arena_in_flickering_light_has_an_empty_scene():
    levels = [200, 203, 197, 200, 203, 197]
    assert static_background([np.full((96, 128), level, np.uint8) for level in levels]) is not None


def test_fish_that_never_move_are_found_in_every_frame(tray, tmp_path):
    image = next(tray.footage["top"].frames(grey=True))
    for number in range(1, 21):
        write_image(tmp_path / f"{number:02}.png", image)
    found = detect(Sequence.open(tmp_path), fish=4)["main"]
    heads = tray.truth().views["top"].query("frame == 1")[["x", "y"]]
    truth = pd.concat([heads.assign(frame=number) for number in range(1, 21)], ignore_index=True)
    assert detection_scores(truth, found, 5)["recall"] == 1


def test_the_weights_are_small_and_need_no_torch(tray):
    assert SHIPPED.stat().st_size < 5e6
    code = (
        "import sys; sys.modules.update(torch=None, synth=None);"
        "from tracking.pipeline import *;"
        "print(len(detect(Sequence.open(sys.argv[1]), detector='learned')['main']))"
    )
    image = tray.path / "top" / "000001.png"
    assert int(subprocess.check_output([sys.executable, "-c", code, image])) >= 3


def test_a_single_real_frame(real_data):
    folder = real_data / "fasttrack-zebrafish"
    theirs = pd.read_csv(folder / "tracking.txt", sep="\t").query("imageNumber == 0")
    truth = pd.DataFrame({"frame": 1, "x": theirs["xHead"], "y": theirs["yHead"]})
    found = learned(folder / "frames" / "frame_000001.png")
    assert detection_scores(truth, found, 18)["recall"] > 0.9
    assert len(found) <= 16
