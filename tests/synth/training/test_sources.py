"""Every way of giving labels arrives at the same boxes."""

import json

import numpy as np
import pytest

from synth.bodies.species import CATEGORIES
from synth.datasets.exports.export import export
from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from synth.training.examples import IGNORED
from synth.training.sources import open_source
from tracking.errors import ShoalError
from tracking.formats.images import write_image


def read(source, classes=None):
    classes = list(CATEGORIES) if classes is None else classes
    return open_source(source, classes, sequences=1, overrides={}, workers=1)()


def corners(example):
    return np.hstack((example.outlines.min(axis=1), example.outlines.max(axis=1)))


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    out = tmp_path_factory.mktemp("training") / "sequence"
    scene = load_scene("backlit-bowl", {"frames": 6, "fish.count": 3, "cameras.right": None})
    return generate(scene, out, images="png")


@pytest.fixture
def coco(tmp_path):
    """Writes one image's labels with some entries changed, and returns the file."""
    (tmp_path / "set").mkdir()
    write_image(tmp_path / "set" / "é 1.png", np.zeros((60, 80), np.uint8))

    def write(image=(), note=(), name="Brown Trout"):
        document = {
            "images": [{"id": 1, "file_name": "é 1.png", "width": 80, "height": 60, **dict(image)}],
            "annotations": [
                {"image_id": 1, "category_id": 0, "bbox": [10, 20, 30, 8], **dict(note)}
            ],
            "categories": [{"id": 0, "name": name, "keypoints": ["tail", "Snout"]}],
        }
        (tmp_path / "set" / "labels.json").write_text(json.dumps(document), encoding="utf-16")
        return tmp_path / "set" / "labels.json"

    return write


@pytest.mark.parametrize("form", [None, "coco", "mot"])
def test_a_sequence_and_its_exports_give_its_truth(sequence, tmp_path, form):
    if form:
        export(sequence.path, tmp_path / form, form, boxes="full")
    examples = read(tmp_path / form if form else sequence.path)
    truth = sequence.truth().views["left"].set_index(["frame", "id"])
    low, size = truth[["left", "top"]], truth[["width", "height"]].to_numpy()
    assert np.vstack([corners(e)[:3] for e in examples]) == pytest.approx(
        np.hstack((low, low + size))
    )
    centres = (low + size / 2).to_numpy()
    assert examples[1].motions[:3] == pytest.approx(centres[:3] - centres[3:6])
    assert examples[0].previous is None
    if form != "mot":
        assert examples[0].heads[:3] == pytest.approx(truth[["x", "y"]][:3].to_numpy(), abs=0.01)


def test_coco_categories_join_the_known_classes_or_follow_them(coco):
    classes = list(CATEGORIES)
    (example,) = read(coco(note={"keypoints": [11, 24, 2, 38, 23, 2]}).parent, classes)
    assert (classes[6:], list(example.kinds)) == (["brown_trout"], [7])
    assert corners(example)[0] == pytest.approx([9.5, 19.5, 39.5, 27.5])
    assert example.heads[0] == pytest.approx([37.5, 22.5])
    assert list(read(coco(name="Small fish"))[0].kinds) == [5]
    assert list(read(coco(note={"iscrowd": 1}))[0].kinds) == [IGNORED]


@pytest.mark.parametrize("name", ["C:\\Users\\me\\é 1.png", "/data/é 1.png", "../../old/é 1.png"])
def test_coco_images_are_found_after_a_move(coco, name):
    assert len(read(coco(image={"file_name": name}))) == 1


def test_a_coco_name_cannot_lead_out_of_its_folder(coco, tmp_path_factory):
    outside = tmp_path_factory.mktemp("elsewhere") / "private.png"
    write_image(outside, np.zeros((60, 80), np.uint8))
    with pytest.raises(ShoalError, match="is missing"):
        read(coco(image={"file_name": str(outside)}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"note": {"bbox": [1, 2, 3]}}, "annotations.0.bbox"),
        ({"note": {"bbox": [10, 20, -3, 4]}}, "x, y, width, height"),
        ({"note": {"image_id": 9}}, "image_id is not listed"),
        ({"note": {"category_id": 9}}, "category_id is not listed"),
        ({"image": {"width": 160, "height": 120}}, "labelled as 160×120"),
    ],
)
def test_faulty_coco_is_named(coco, change, message):
    with pytest.raises(ShoalError, match=message):
        read(coco(**change))


def test_yolo_labels_are_trained_on(tmp_path):
    for folder in ("images", "labels"):
        (tmp_path / folder).mkdir()
    write_image(tmp_path / "images" / "a.png", np.zeros((60, 80), np.uint8))
    (tmp_path / "labels" / "a.txt").write_text("1 0.3125 0.4 0.375 0.1\n")
    (tmp_path / "data.yaml").write_text("train: images\nnames: [fish, crab]\n")
    for source in (tmp_path, tmp_path / "data.yaml"):
        (example,) = read(source)
        assert list(example.kinds) == [CATEGORIES["crab"]]
        assert corners(example)[0] == pytest.approx([9.5, 20.5, 39.5, 26.5])


def test_mot_frames_from_zero_are_not_shifted(tmp_path):
    for folder in ("img1", "gt"):
        (tmp_path / folder).mkdir()
    write_image(tmp_path / "img1" / "000001.png", np.zeros((60, 80), np.uint8))
    (tmp_path / "gt" / "gt.txt").write_text("0,1,5,5,20,10,1,1,1\n")
    with pytest.raises(ShoalError, match="from frame 0"):
        read(tmp_path)


def test_other_things_are_refused(tmp_path):
    with pytest.raises(ShoalError, match="no labels to train on"):
        read(tmp_path)
    with pytest.raises(ShoalError, match="does not exist"):
        read(tmp_path / "absent")
