"""Users' models, stood in for by ones whose output is a constant in each of the layouts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.learned.detector import SHIPPED, model_detector
from tracking.detection.learned.yolo import Yolo
from tracking.errors import ShoalError
from tracking.formats.onnx_header import read_onnx_header

onnx = pytest.importorskip("onnx")

IMAGE = np.zeros((64, 128, 3), np.uint8)  # halved, with 16 rows of border above
NAMES = "{0: 'fish', 1: 'crab'}"


def constant_model(path, answer, shape=(1, 3, 64, 64), **notes):
    helper, answer = onnx.helper, np.float32(answer)[None]
    nodes = [
        helper.make_node("GlobalAveragePool", ["images"], ["means"]),
        helper.make_node("Flatten", ["means"], ["row"]),
        helper.make_node("Gemm", ["row", "zeros", "answer"], ["flat"]),
        helper.make_node("Reshape", ["flat", "shape"], ["output0"]),
    ]
    values = {"zeros": np.zeros((3, answer.size), np.float32), "answer": answer.ravel()}
    values["shape"] = np.array(answer.shape, np.int64)
    graph = helper.make_graph(
        nodes,
        "constant",
        [helper.make_tensor_value_info("images", onnx.TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("output0", onnx.TensorProto.FLOAT, answer.shape)],
        [onnx.numpy_helper.from_array(value, name) for name, value in values.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)])
    helper.set_model_props(model, notes)
    onnx.save(model, path)
    return path


def padded(*rows):
    return np.pad(np.array(rows, float), ((0, 20), (0, 0)))


@pytest.mark.parametrize(
    ("answer", "notes", "head"),
    [
        (padded([20, 30, 10, 4, 0.1, 0.8], [20, 30.2, 10, 4, 0, 0.6]).T, {"names": NAMES}, None),
        (padded([20, 30, 10, 4, 0.1, 0.8]).T, {}, None),
        (padded([20, 30, 10, 4, 0.8, 0.1, 1]), {"names": NAMES}, None),
        (padded([15, 28, 25, 32, 0.8, 1]), {"names": NAMES, "end2end": "True"}, None),
        (padded([20, 30, 10, 4, 0, 0.8, 7, 7]).T, {"names": NAMES, "task": "segment"}, None),
        (
            padded([20, 30, 10, 4, 0, 0.8, 24, 29, 1]).T,
            {"names": NAMES, "task": "pose"},
            (47.5, 25.5),
        ),
    ],
    ids=["v8", "bare", "v5", "end-to-end", "segment", "pose"],
)
def test_every_layout_gives_the_box_in_the_images_pixels(tmp_path, answer, notes, head):
    model = Yolo(read_onnx_header(constant_model(tmp_path / "é.onnx", answer, **notes)))
    expected = [[*(head or (39.5, 27.5)), 0.8, 29.5, 23.5, 20, 8, 2]]
    assert model.find(IMAGE) == pytest.approx(np.array(expected))


def test_a_model_may_find_nothing(tmp_path):
    path = constant_model(tmp_path / "m.onnx", np.zeros((6, 20)), names=NAMES)
    assert Yolo(read_onnx_header(path)).find(IMAGE).shape == (0, 8)


def test_the_header_agrees_with_the_onnx_package(tmp_path):
    path = constant_model(tmp_path / "m.onnx", np.zeros((6, 9)), ("n", 3, "h", 320), task="é")
    header = read_onnx_header(path)
    assert (header.shape, header.metadata) == ((0, 3, 0, 320), {"task": "é"})
    notes = {entry.key: entry.value for entry in onnx.load(SHIPPED).metadata_props}
    assert read_onnx_header(SHIPPED).metadata == notes


@pytest.mark.parametrize(
    ("notes", "message"),
    [
        ({"task": "classify"}, "its task is 'classify'"),
        ({"shoal_format_version": "2", "shoal_classes": '["fish"]'}, "format_version"),
        ({"shoal_format_version": "1"}, "lost its list of classes"),
    ],
)
def test_other_models_are_refused(tmp_path, notes, message):
    with pytest.raises(ShoalError, match=message):
        model_detector(constant_model(tmp_path / "m.onnx", np.zeros((6, 9)), **notes))


def test_weights_in_another_file_are_not_followed(tmp_path):
    path = constant_model(tmp_path / "m.onnx", np.zeros((6, 900)))
    onnx.save(onnx.load(path), path, save_as_external_data=True, location="weights.bin")
    with pytest.raises(ShoalError, match="in another file"):
        model_detector(path)


@given(st.one_of(st.binary(max_size=12), st.integers(0, 10**6)))
def test_a_damaged_file_is_named(tmp_path_factory, damage):
    path = tmp_path_factory.mktemp("damaged") / "m.onnx"
    path.write_bytes(SHIPPED.read_bytes()[:damage] if isinstance(damage, int) else damage)
    with pytest.raises(ShoalError, match="not an ONNX model"):
        model_detector(path)
