"""The shipped head on the real backbone, which the first run downloads."""

import json
from functools import partial

import cv2
import numpy as np
import pytest

import tracking
from synth.datasets.plan import Plan
from synth.render.stream import render_individuals
from synth.scene.loading import load_recipe
from tracking.detection.general.backbone_file import VARIABLE
from tracking.detection.general.loading import SHIPPED_HEAD, load_general
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.tables import BOX_COLUMNS

pytest.importorskip("torch")
QUICK = (260, 800)


@pytest.fixture(scope="module")
def model():
    return load_general()


@pytest.fixture(scope="module")
def view():
    """A cod in a preset that the head was not trained on."""
    changes = {"frames": 1, "seed": 5, "fish.count": 1, "fish.length": 9, "fish.species": "cod"}
    changes |= {"cameras.top.size": [480, 270], "cameras.front.size": [480, 270]}
    render = partial(render_individuals, images=True, maps=(), threads=1)
    return next(Plan(load_recipe("zebrafish-tank", changes)).start(0, render).frames).views["front"]


def overlap(first, second):
    low = np.maximum(first[:2], second[:2])
    shared = (np.minimum(first[:2] + first[2:], second[:2] + second[2:]) - low).clip(0).prod()
    return shared / (first[2:].prod() + second[2:].prod() - shared)


def test_it_finds_rendered_fish_and_their_heads(model, view):
    found = model.find(view.image, 0.5, QUICK)
    assert len(found) == len(view.labels) == 1
    for label in view.labels:
        overlaps = [overlap(box, np.array(label.box)) for box in found[BOX_COLUMNS].to_numpy()]
        assert max(overlaps) > 0.6
        head = found[["x", "y"]].to_numpy()[np.argmax(overlaps)]
        assert np.hypot(*(head - label.keypoints[0, :2])) < 0.35 * max(label.box[2:])


def test_black_bars_only_shift_the_boxes(model, view):
    image = np.maximum(view.image, 20)
    plain = model.find(image, 0.1, QUICK[:1])
    barred = model.find(cv2.copyMakeBorder(image, 40, 9, 25, 0, 0), 0.1, QUICK[:1])
    assert len(plain)
    assert barred.to_numpy() == pytest.approx(
        plain.to_numpy() + np.array([25, 40, 0, 25, 40, 0, 0])
    )


@pytest.mark.parametrize("shape", [(1, 1), (3, 4000), (200, 300)])
@pytest.mark.parametrize("grey", [0, 128, 255])
def test_a_blank_picture_of_any_shape_has_no_fish(model, shape, grey):
    assert model.find(np.full((*shape, 3), grey, np.uint8), 0.5, QUICK[:1]).empty


def test_it_finds_a_real_bream(model, real_data):
    folder = real_data / "strangers" / "bream-clip"
    notes = json.loads((folder / "coco.json").read_text())["annotations"]
    (box,) = [note["bbox"] for note in notes if note["image_id"] == 90]
    found = model.find(cv2.imread(str(folder / "images/000090.jpg"))[..., ::-1], 0.5, QUICK)
    assert len(found) == 1
    assert overlap(found[BOX_COLUMNS].to_numpy()[0], np.array(box)) > 0.6


def test_without_the_backbone_general_says_what_to_do_and_auto_falls_back(tmp_path, monkeypatch):
    write_image(tmp_path / "a.png", np.full((64, 64, 3), 90, np.uint8))
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(ShoalError, match=r"no model\.safetensors\. Put that file"):
        tracking.detect(tmp_path / "a.png", detector="general")
    with pytest.warns(UserWarning, match="`learned` was used"):
        tracking.detect(tmp_path / "a.png", tmp_path / "out")
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    assert (run["detector"], run["fallback"]) == ("learned", True)


@pytest.mark.parametrize(
    "content", [b"", b"not a model", SHIPPED_HEAD.read_bytes()[:5000]], ids=len
)
def test_damaged_weights_are_named(tmp_path, monkeypatch, content):
    (file := tmp_path / "model.safetensors").write_bytes(content)
    with pytest.raises(ShoalError, match=r"model\.safetensors is damaged"):
        load_general(file)
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(ShoalError, match="Download that model again"):
        load_general()
