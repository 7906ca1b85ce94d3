"""Ultralytics' exports give the boxes here that they give in Ultralytics."""

import numpy as np
import pytest

from tracking.detection.learned.yolo import Yolo
from tracking.formats.onnx_header import read_onnx_header


@pytest.mark.parametrize("design", ["yolov8n", "yolo11n-pose", "yolo11n-seg", "yolo26n"])
def test_an_export_agrees_with_predict(design, tmp_path, monkeypatch):
    monkeypatch.setenv("YOLO_CONFIG_DIR", str(tmp_path))
    monkeypatch.setenv("YOLO_OFFLINE", "true")
    monkeypatch.setenv("YOLO_AUTOINSTALL", "false")
    monkeypatch.chdir(tmp_path)
    ultralytics, torch = pytest.importorskip("ultralytics"), pytest.importorskip("torch")
    pytest.importorskip("onnx")
    torch.manual_seed(0)
    model = ultralytics.YOLO(f"{design}.yaml")
    # Random weights find nothing, until their activations are normalised and their odds raised.
    for name, module in model.model.named_modules():
        if isinstance(module, torch.nn.BatchNorm2d):
            module.momentum = 1.0
        elif isinstance(module, torch.nn.Conv2d) and "cv3" in name and module.bias is not None:
            module.bias.data.fill_(-2.3)
    model.model.train()(torch.rand(4, 3, 128, 128))
    image = np.random.default_rng(0).integers(0, 255, (112, 128, 3), np.uint8)

    path = model.export(format="onnx", imgsz=128, simplify=False)
    ours = Yolo(read_onnx_header(path)).find(image)
    (theirs,) = model.predict(image[..., ::-1], imgsz=128, rect=False, verbose=False)
    boxes = theirs.boxes.data.numpy()
    boxes = boxes[(boxes[:, 2:4] > boxes[:, :2]).all(axis=1)][:5]
    assert len(boxes)
    first, size = ours[:5, 3:5] + 0.5, ours[:5, 5:7]
    assert np.hstack((first, first + size)) == pytest.approx(boxes[:, :4], abs=0.1)
    assert ours[:5, 2] == pytest.approx(boxes[:, 4], abs=2e-3)
    assert list(ours[:5, 7] - 1) == list(boxes[:, 5])
