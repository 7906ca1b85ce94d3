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
    image = np.random.default_rng(0).integers(0, 255, (112, 128, 3), np.uint8)
    bordered = np.pad(image, ((8, 8), (0, 0), (0, 0)), constant_values=114).transpose(2, 0, 1)
    model.model.train()(torch.cat((torch.rand(3, 3, 128, 128), torch.tensor(bordered[None]) / 255)))

    path = model.export(format="onnx", imgsz=128, simplify=False)
    ours = Yolo(read_onnx_header(path)).find(image)
    (theirs,) = model.predict(image[..., ::-1], imgsz=128, rect=False, verbose=False)
    boxes = theirs.boxes.data.numpy()
    boxes = boxes[(boxes[:, 2:4] > boxes[:, :2]).all(axis=1)][:5]
    assert len(boxes)
    first, size = ours[:, 3:5] + 0.5, ours[:, 5:7]
    rows = np.column_stack((first, first + size, ours[:, 2], ours[:, 7] - 1))
    for box in boxes:
        assert (np.abs(rows - box) < [0.2, 0.2, 0.2, 0.2, 0.002, 0.5]).all(axis=1).any()
