import json

import cv2
import numpy as np
import pytest

from synth.training.train import train
from tracking.detection.learned.centernet import CenterNet
from tracking.detection.learned.detector import SHIPPED
from tracking.detection.learned.onnx_runtime import OnnxRuntime
from tracking.errors import ShoalError
from tracking.formats.images import write_image
from tracking.formats.onnx_header import read_onnx_header
from tracking.pipeline import detect
from tracking.sequence import Sequence

torch = pytest.importorskip("torch")
onnx = pytest.importorskip("onnx")


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    """COCO labels of something that the shipped network has never been asked for."""
    folder, rng = tmp_path_factory.mktemp("rings"), np.random.default_rng(0)
    images, notes = [], []
    for number in range(1, 5):
        picture = np.full((192, 192), 170, np.uint8)
        for x, y in (rng.integers(-15, 15, (2, 2)) + np.array([[50], [140]])).tolist():
            cv2.circle(picture, (x, y), 14, 60, 3)
            notes.append({"image_id": number, "category_id": 1, "bbox": [x - 16, y - 16, 33, 33]})
        write_image(folder / f"{number}.png", picture)
        images.append({"id": number, "file_name": f"{number}.png"})
    labels = {"images": images, "annotations": notes, "categories": [{"id": 1, "name": "ring"}]}
    (folder / "labels.json").write_text(json.dumps(labels))
    return folder


def test_opencv_computes_what_torch_does():
    from synth.training.model_file import model_classes, start_network

    onnx.checker.check_model(str(SHIPPED), full_check=True)
    network = start_network(model_classes(SHIPPED), SHIPPED, 0).eval()
    planes = np.random.default_rng(0).standard_normal((4, 48, 80), np.float32)
    (answer,) = OnnxRuntime(read_onnx_header(SHIPPED))(planes)
    assert answer == pytest.approx(network(torch.tensor(planes[None])).detach().numpy(), abs=5e-3)


@pytest.mark.slow
def test_fine_tuning_teaches_a_new_shape(rings, tmp_path):
    classes = train(rings, tmp_path / "model", steps=70)
    assert classes[6:] == ["ring"]
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    found = detect(Sequence.open(rings / "1.png"), detector=str(tmp_path / "model"))["main"]
    boxes = [
        note["bbox"] for note in json.loads((rings / "labels.json").read_text())["annotations"]
    ]
    found = found.nlargest(2, "confidence").sort_values("left")
    centres = found[["left", "top"]].to_numpy() + found[["width", "height"]].to_numpy() / 2
    assert centres == pytest.approx(np.array(boxes)[:2, :2] + 16, abs=5)
    assert CenterNet(read_onnx_header(tmp_path / "model" / "model.onnx")).classes == classes


def test_an_interrupted_run_ends_with_the_same_bytes(rings, tmp_path, monkeypatch):
    from synth.training import checkpoint
    from synth.training.trainer import Trainer

    train(rings, tmp_path / "whole.onnx", steps=4, start="none")
    descend, taken = Trainer._descend, []

    def failing_once(fitting, batch):
        taken.append(fitting.step)
        if len(taken) == 3:
            raise KeyboardInterrupt
        return descend(fitting, batch)

    monkeypatch.setattr(checkpoint, "SAVE_SECONDS", 0)
    monkeypatch.setattr(Trainer, "_descend", failing_once)
    out = tmp_path / "resumed.onnx"
    with pytest.raises(KeyboardInterrupt):
        train(rings, out, steps=4, start="none")
    assert not out.exists()
    with pytest.raises(ShoalError, match="steps was 4 and is now 5"):
        train(rings, out, steps=5, start="none")
    train(rings, out, steps=4, start="none")
    assert taken == [0, 1, 2, 2, 3]
    assert out.read_bytes() == (tmp_path / "whole.onnx").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["resumed.onnx", "whole.onnx"]


def test_refusals_come_first_and_leave_nothing(rings, tmp_path):
    theirs = tmp_path / "theirs.onnx"
    theirs.write_text("precious")
    for settings, message in [
        ({}, "exists"),
        ({"overwrite": True}, "not written by this command"),
        ({"steps": 0}, "--steps must be from 1"),
        ({"start": theirs}, "not an ONNX model"),
    ]:
        with pytest.raises(ShoalError, match=message):
            train(rings, theirs, **{"steps": 10**6} | settings)
    assert list(tmp_path.iterdir()) == [theirs]
    assert theirs.read_text() == "precious"
