"""The network as an ONNX file, which both detects and can be trained further."""

import json
from collections.abc import Mapping
from pathlib import Path

import onnx
import torch
from onnx import helper, numpy_helper

from synth.training.network import INPUT, LAYERS, OUTPUT, ConvLayer, Network
from tracking.detection.learned.centernet import class_names
from tracking.detection.learned.heatmaps import CLASSES_KEY, INPUTS, VERSION, VERSION_KEY
from tracking.errors import ShoalError
from tracking.formats.jsonfile import plain
from tracking.formats.onnx_header import read_onnx_header
from tracking.version import __version__

_OPSET, _IR_VERSION = 13, 7  # old enough for OpenCV 4
_STATISTICS = ("weight", "bias", "running_mean", "running_var")
_DOUBLE = "double"


def write_model(network: Network, path: Path, recipe: Mapping[str, object]) -> None:
    """Write the network for pictures of any size, with a note of how it was trained."""
    nodes, source = [], INPUT
    for layer in LAYERS:
        nodes += _nodes(layer, source)
        source = layer.name
    last = [source, "maps.weight", "maps.bias"]
    nodes.append(helper.make_node("Conv", last, [OUTPUT], kernel_shape=[1, 1]))
    weights = _weights(network) | {_DOUBLE: torch.tensor([1.0, 1.0, 2.0, 2.0])}
    shapes = {INPUT: [1, INPUTS, "height", "width"]}
    shapes[OUTPUT] = [1, network.maps.out_channels, "rows", "columns"]
    ends = [
        [helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s)] for n, s in shapes.items()
    ]
    tensors = [numpy_helper.from_array(w.detach().cpu().numpy(), n) for n, w in weights.items()]
    model = helper.make_model(
        helper.make_graph(nodes, "shoal", *ends, tensors),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
        producer_name="shoal",
        producer_version=__version__,
    )
    notes = {VERSION_KEY: VERSION, CLASSES_KEY: network.classes, "shoal_recipe": recipe}
    helper.set_model_props(model, {key: json.dumps(plain(value)) for key, value in notes.items()})
    path.write_bytes(model.SerializeToString())


def model_classes(path: Path) -> list[str]:
    """The classes of a model that can be trained further."""
    header = read_onnx_header(path)
    if VERSION_KEY not in header.metadata:
        raise ShoalError(f"{path} was not made by `shoal train`, so training cannot start from it.")
    return class_names(header)


def start_network(classes: list[str], origin: Path | None, seed: int) -> Network:
    """A network with random weights, or with those of a model whose classes come first."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        network = Network(classes)
    if origin:
        _load_weights(network, origin)
    return network


def _load_weights(network: Network, path: Path) -> None:
    stored = {t.name: t for t in onnx.load_model_from_string(path.read_bytes()).graph.initializer}
    try:
        with torch.no_grad():
            for name, weight in _weights(network).items():
                values = torch.tensor(numpy_helper.to_array(stored[name]))
                (weight[: len(values)] if name.startswith("maps.") else weight).copy_(values)
    except (KeyError, RuntimeError, ValueError):
        raise ShoalError(
            f"{path} was changed after `shoal train` wrote it. Start from the original."
        ) from None


def _weights(network: Network) -> dict[str, torch.Tensor]:
    weights = {"maps.weight": network.maps.weight, "maps.bias": network.maps.bias}
    for name, block in network.blocks.items():
        weights[f"{name}.filters"] = block.filters
        weights |= {f"{name}.{part}": getattr(block.norm, part) for part in _STATISTICS}
    return weights


def _nodes(layer: ConvLayer, source: str) -> list[onnx.NodeProto]:
    shape = {"kernel_shape": [layer.kernel] * 2, "strides": [layer.stride] * 2}
    steps: list[tuple[str, list[str], dict]] = [
        ("Conv", [f"{layer.name}.filters"], shape | {"pads": [layer.padding] * 4}),
        ("BatchNormalization", [f"{layer.name}.{part}" for part in _STATISTICS], {}),
    ]
    if layer.doubled:
        how = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        steps.append(("Resize", ["", _DOUBLE], how | {"mode": "nearest"}))
    if layer.plus:
        steps.append(("Add", [layer.plus], {}))
    nodes = []
    for operation, others, attributes in steps:
        result = f"{layer.name}.{operation}"
        nodes.append(helper.make_node(operation, [source, *others], [result], **attributes))
        source = result
    return [*nodes, helper.make_node("Relu", [source], [layer.name])]
