"""VCOM's ResNet-18, with its real weights, against that of `transformers`."""

import re

import numpy as np
import pytest

from tracking.metrics import motcom
from tracking.metrics.resnet import resnet_file

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

THEIR_NAMES = {
    r"^conv1": "embedder.embedder.convolution",
    r"^bn1": "embedder.embedder.normalization",
    r"^layer(\d)": lambda found: f"encoder.stages.{int(found[1]) - 1}.layers",
    r"conv(\d)": lambda found: f"layer.{int(found[1]) - 1}.convolution",
    r"bn(\d)": lambda found: f"layer.{int(found[1]) - 1}.normalization",
    r"downsample\.0": "shortcut.convolution",
    r"downsample\.1": "shortcut.normalization",
}


def test_the_features_are_those_of_transformers():
    from safetensors.torch import load_file

    weights = {name: each for name, each in load_file(resnet_file()).items() if "fc." not in name}
    for pattern, theirs in THEIR_NAMES.items():
        weights = {re.sub(pattern, theirs, name): each for name, each in weights.items()}
    layout = {"depths": [2] * 4, "hidden_sizes": [64, 128, 256, 512], "layer_type": "basic"}
    model = transformers.ResNetModel(transformers.ResNetConfig(**layout)).eval()
    model.load_state_dict(weights)
    image = np.random.default_rng(0).integers(0, 256, (224, 224, 3), np.uint8)
    pixels = (image / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
    with torch.no_grad():
        expected = model(torch.tensor(pixels).float().permute(2, 0, 1)[None]).pooler_output
    ours = motcom.network(resnet_file())(image, np.array([[-0.5, -0.5, 224, 224]]))
    assert ours == pytest.approx(expected.flatten(1).numpy(), abs=1e-3)
