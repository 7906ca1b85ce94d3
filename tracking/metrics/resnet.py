"""ResNet-18 (He et al., 2016) up to its pooled features, from timm's or torchvision's weights.

The weights become an ONNX graph, which OpenCV runs as it does a user's. PyTorch is not needed.
"""

from pathlib import Path
from typing import Any

import numpy as np

from tracking.errors import ShoalError, require
from tracking.formats.hub import hub_weights

RESNET = "timm/resnet18.a1_in1k"
"""Trained on ImageNet; 47 MB, under the Apache License 2.0."""
SIDE = 224
"""Of the square pictures that it takes, px."""

_EPSILON = 1e-5  # of batch normalisation
_WIDTHS = (64, 128, 256, 512)


def resnet_file() -> Path:
    """The weights of `RESNET`, which are downloaded on first use."""
    require("safetensors", "learn")
    return hub_weights(RESNET, "VCOM", "give it as --model")


def resnet_onnx(path: Path) -> bytes:
    """The network of a safetensors file, from 1×3×224×224 to 512 features."""
    safetensors = require("safetensors", "learn")
    from onnx import TensorProto, helper
    from safetensors.numpy import load_file

    try:
        graph = _Graph(load_file(path))
        features = graph.resnet18()
    except (safetensors.SafetensorError, OSError, KeyError, TypeError, ValueError):
        raise ShoalError(
            f"{path} is damaged, or is not a ResNet-18. Give the weights of {RESNET}."
        ) from None
    ends = {"image": [1, 3, SIDE, SIDE], features: [1, _WIDTHS[-1], 1, 1]}
    first, last = ([helper.make_tensor_value_info(n, TensorProto.FLOAT, ends[n])] for n in ends)
    whole = helper.make_graph(graph.nodes, "resnet18", first, last, graph.constants)
    return helper.make_model(whole, opset_imports=[helper.make_opsetid("", 13)]).SerializeToString()


class _Graph:
    """Collects ONNX nodes. Each method returns the name of its output."""

    def __init__(self, weights: dict[str, np.ndarray]) -> None:
        self._weights = weights
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def resnet18(self) -> str:
        if "layer1.2.conv1.weight" in self._weights:
            raise ValueError("a deeper ResNet")
        x = self._node("Relu", self._convolved("image", "conv1", "bn1", (64, 3, 7, 7), 2))
        x = self._node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
        for number, width in enumerate(_WIDTHS, start=1):
            x = self._block(x, f"layer{number}.0", width, stride=min(number, 2))
            x = self._block(x, f"layer{number}.1", width, stride=1)
        return self._node("GlobalAveragePool", x)

    def _block(self, x: str, name: str, width: int, stride: int) -> str:
        widening = width, width // stride
        y = self._convolved(x, f"{name}.conv1", f"{name}.bn1", (*widening, 3, 3), stride)
        y = self._node("Relu", y)
        y = self._convolved(y, f"{name}.conv2", f"{name}.bn2", (width, width, 3, 3), 1)
        if stride > 1:
            shortcut = f"{name}.downsample"
            x = self._convolved(x, f"{shortcut}.0", f"{shortcut}.1", (*widening, 1, 1), stride)
        return self._node("Relu", self._node("Add", x, y))

    def _convolved(self, x: str, name: str, norm: str, shape: tuple[int, ...], stride: int) -> str:
        """A convolution, with the batch normalisation after it folded in."""
        from onnx.numpy_helper import from_array

        weight, bias, mean, variance = (
            self._weights[f"{norm}.{part}"].astype(float)
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = weight / np.sqrt(variance + _EPSILON)
        folded = {
            f"{name}.w": self._weights[f"{name}.weight"].reshape(shape) * gain[:, None, None, None],
            f"{name}.b": bias - mean * gain,
        }
        self.constants += [from_array(each.astype(np.float32), n) for n, each in folded.items()]
        layout = {"kernel_shape": shape[2:], "strides": [stride] * 2, "pads": [shape[2] // 2] * 4}
        return self._node("Conv", x, *folded, **layout)

    def _node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        from onnx.helper import make_node

        self.nodes.append(make_node(kind, inputs, [name := f"x{len(self.nodes)}"], **attributes))
        return name
