"""The convolutions of a model from `shoal train`, as arrays for `sparse_network`."""

from typing import Any

import numpy as np

from tracking.detection.learned.heatmaps import INPUTS, MULTIPLE, STRIDE
from tracking.detection.learned.simd import LANES
from tracking.errors import ShoalError
from tracking.formats.onnx_header import OnnxHeader

KERNEL, STEP, SIDE, CHANNELS, PLUS, RELU, WEIGHTS, LAST_USE = range(8)
"""The columns of the table, whose first row is the input and whose others are layers.

They are: the filter's side and stride; the side of one cell's output and its channels; the row
whose output is added, or 0; whether a ReLU follows; where the weights start; and the last row that
reads the output.
"""

_ORDER = ["Conv", "BatchNormalization", "Resize", "Add", "Relu"]  # within a layer
_NEAREST = {"mode": b"nearest", "nearest_mode": b"floor"}
_NEAREST["coordinate_transformation_mode"] = b"asymmetric"


def read_layers(header: OnnxHeader, maps: int) -> tuple[np.ndarray, np.ndarray]:
    """The table, and all layers' weights with batch normalisation folded in, on a vector's edge."""
    try:
        table, weights = _layers(header.graph, maps)
    except (KeyError, IndexError, TypeError, ValueError):
        raise ShoalError(
            f"{header.path} was changed after `shoal train` wrote it. Use the file Shoal wrote."
        ) from None
    room = np.empty(len(weights) + LANES, np.float32)
    aligned = room[-room.ctypes.data // room.itemsize % LANES :][: len(weights)]
    aligned[:] = weights
    return table, aligned


def _layers(graph: Any, maps: int) -> tuple[np.ndarray, np.ndarray]:
    """Every shape is checked here, since the kernels check none."""
    stored = {
        each.name: _floats(each) for each in graph.initializer if each.data_type == each.FLOAT
    }
    rows, matrices = [[0, 0, MULTIPLE, INPUTS, 0, 0, 0, 0]], [np.empty((0, INPUTS))]
    names, stage = [graph.input[0].name], len(_ORDER)
    for node in graph.node:
        given = {
            each.name: list(each.ints) or each.s or each.f or each.i for each in node.attribute
        }
        (source, *others), row = node.input, rows[-1]
        before, stage = stage, _ORDER.index(node.op_type)
        _require(source == names[-1] and (stage > before or not stage))
        if node.op_type == "Conv":
            matrix, side, step = _convolution([stored[name] for name in others], given, row)
            rows.append([side, step, row[SIDE] // step, matrix.shape[1], 0, 0, 0, 0])
            row[LAST_USE] = len(matrices)
            matrices.append(matrix)
            names.append("")
        elif node.op_type == "BatchNormalization":
            scale, shift, mean, variance = (stored[name].reshape(row[CHANNELS]) for name in others)
            gain = scale / np.sqrt(variance + given.get("epsilon", 1e-5))
            matrices[-1] *= gain
            matrices[-1][0] += shift - mean * gain
        elif node.op_type == "Resize":
            doubles = given == _NEAREST and stored[others[1]].tolist() == [1, 1, 2, 2]
            _require(doubles and row[KERNEL] == row[STEP] == 1 and row[SIDE] < MULTIPLE)
            row[SIDE] *= 2
        elif node.op_type == "Add":
            row[PLUS] = names.index(others[0], 1, -1)
            _require(rows[row[PLUS]][SIDE : CHANNELS + 1] == row[SIDE : CHANNELS + 1])
            rows[row[PLUS]][LAST_USE] = len(rows) - 1
        else:
            row[RELU] = 1
        names[-1] = node.output[0]
    _require(rows[-1][SIDE : CHANNELS + 1] == [MULTIPLE // STRIDE, maps] and not rows[-1][PLUS])
    matrices[-1] = np.pad(matrices[-1], ((0, 0), (0, -maps % LANES)))
    table = np.array(rows, np.int64)
    table[-1, CHANNELS] = matrices[-1].shape[1]
    _require(not (table[1:, CHANNELS] % LANES).any())
    table[1:, WEIGHTS] = np.cumsum([matrix.size for matrix in matrices[:-1]])
    return table, np.concatenate([matrix.ravel() for matrix in matrices])


def _convolution(
    weights: list[np.ndarray], given: dict[str, Any], source: list[int]
) -> tuple[np.ndarray, int, int]:
    """The bias above the filters, (1 + side² × inputs, outputs); the side; and the stride."""
    filters, *bias = weights
    outputs, inputs, side, _ = filters.shape
    step = given.get("strides", [1])[0]
    _require((side, step) in ((1, 1), (3, 1), (3, 2), (4, 2)) and source[SIDE] >= step)
    _require(inputs == source[CHANNELS] and filters.shape[3] == side and outputs > 0)
    usual = {"strides": [1, 1], "pads": [0] * 4, "dilations": [1, 1], "group": 1}
    wanted = usual | {"strides": [step] * 2, "pads": [(side - 1) // 2] * 4}
    _require(all(given.get(name, usual[name]) == wanted[name] for name in usual))
    first = bias[0].reshape(outputs) if bias else np.zeros(outputs)
    matrix = np.vstack([first, filters.transpose(2, 3, 1, 0).reshape(-1, outputs)])
    return matrix.astype(np.float32), side, step


def _floats(tensor: Any) -> np.ndarray:
    values = np.frombuffer(tensor.raw_data, "<f4") if tensor.raw_data else tensor.float_data
    return np.reshape(values, tensor.dims)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
