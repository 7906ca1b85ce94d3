"""Users' models, stood in for by ones whose output is a constant in each of the layouts."""

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.detection.learned.detector import SHIPPED, model_detector
from tracking.detection.learned.yolo import Yolo
from tracking.detection.options import DetectorOptions
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.footage import open_footage
from tracking.formats.images import write_image
from tracking.formats.onnx_header import read_onnx_header
from tracking.settings import Settings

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


def padded(*rows, to=22):
    return np.pad(np.array(rows, float), ((0, to - len(rows)), (0, 0)))


def on_grid(row, background, anchors=1):
    """One animal, and the `background` scores with a small box in every other cell."""
    cells = [(x, y, s) for s in (8, 16, 32) for y in range(0, 64, s) for x in range(0, 64, s)]
    table = np.array([[x + s / 2, y + s / 2, 5, 5, *background] for x, y, s in cells * anchors])
    table[0] = row
    return table


def as_corners(table):
    centres, sizes = table[:, :2], table[:, 2:4]
    return np.hstack((centres - sizes / 2, centres + sizes / 2, table[:, 4:]))


def edited(path, change):
    model = onnx.load(path)
    change(model.graph)
    onnx.save(model, path)
    return path


V8 = on_grid([20, 30, 10, 4, 0.1, 0.8], [0.01, 0.01])
FRACTIONS = [1 / 64] * 4 + [1, 1]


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
        (padded([15, 28, 25, 32, 0.8, 1], to=300), {"names": NAMES}, None),
        (padded([15, 28, 25, 32, 0.8, 1], to=300), {}, None),
        (padded([15, 28, 25, 32, 0.8, 1], to=300).T, {}, None),
        (padded([15, 28, 25, 32, 0.8, 1], to=1), {}, None),
        (padded([15, 28, 25, 32, 0.8, 1], to=300) * FRACTIONS, {}, None),
        (padded([15, 28, 25, 32, 0.8, 1, 24, 29, 1], to=300), {"task": "pose"}, (47.5, 25.5)),
        (on_grid([20, 30, 10, 4, 0.8, 0.1, 1], [0.01, 0.6, 0.4], anchors=3), {}, None),
        (on_grid([20, 30, 10, 4, 1, 0.1, 0.8], [1, 0.01, 0.01]), {}, None),
        (padded([15, 28, 25, 32, 0.8, 1], to=84), {"end2end": "True"}, None),
        (V8, {}, None),
        (V8, {"names": NAMES}, None),
        (V8.T, {}, None),
        ((V8 * FRACTIONS).T, {}, None),
        (as_corners(V8).T, {}, None),
    ],
    ids=[
        *("v8", "bare", "v5", "end-to-end", "segment", "pose"),
        *("v10", "v10-bare", "v10-transposed", "one-row", "v10-normalised", "end-to-end-pose"),
        *(
            "v5-bare",
            "v6",
            "few-cells",
            "v8-rows-bare",
            "v8-rows",
            "v8-bare",
            "v8-normalised",
            "v8-corners",
        ),
    ],
)
def test_every_layout_gives_the_box_in_the_images_pixels(tmp_path, answer, notes, head):
    model = Yolo(read_onnx_header(constant_model(tmp_path / "é.onnx", answer, **notes)))
    expected = [[*(head or (39.5, 27.5)), 0.8, 29.5, 23.5, 20, 8, 2]]
    assert model.find(IMAGE) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("scores", [[0.1, 0.8], [0.8, 1], [0.1, 0.8, 0], [0.1, 0.8] + [0] * 78])
@pytest.mark.parametrize("named", [False, True])
def test_rt_detr_boxes_are_fractions_of_the_stretched_image(tmp_path, scores, named):
    answer = padded([0.5, 0.25, 0.25, 0.125, *scores], to=300)
    notes = {"names": str(dict.fromkeys(range(len(scores)), "fish"))} if named else {}
    model = Yolo(read_onnx_header(constant_model(tmp_path / "m.onnx", answer, **notes)))
    for _ in range(2):
        assert model.find(IMAGE) == pytest.approx(
            np.array([[63.5, 15.5, 0.8, 47.5, 11.5, 32, 8, 2]])
        )


@pytest.mark.parametrize(
    ("answer", "notes", "message"),
    [
        (on_grid([20, 30, 10, 4, -3, 2], [-9, -9]).T, {}, "from -9 to 2, not from 0 to 1"),
        (padded([0.5, 0.5, 0.1, 0.1, -4.5, 2.5], to=300), {}, "logits"),
        (padded([15, 28, 25, 32, 80, 1], to=300), {}, "from 0 to 80"),
        (padded([20, 30, 10, 4, 0.8, 24, 29, 1], to=84).T, {}, "keypoints"),
        (padded([15, 28, 25, 32, 0, 0.8], to=300), {"names": NAMES}, "confidence, class"),
        (np.tile([0.4, 0.6, -0.2, 1.1, 0.01, 0.6, 0.4], (84, 1)), {}, "YOLOX"),
        (on_grid([20, 30, 10, 4, 0.8, 0.1, 1], [0.01, 0.6, 0.4]), {}, "objectness"),
        (padded([20, 30, 10, 4, 0, 0.8, 0, 0], to=84).T, {"names": NAMES}, "names 2 classes"),
        (np.ones((300, 4)), {}, "only 4 numbers"),
        (np.ones(1000), {}, r"outputs are \(1, 1000\)"),
        (np.full((300, 6), np.nan), {}, "NaN"),
    ],
)
def test_an_unknown_layout_is_refused_by_name(tmp_path, answer, notes, message):
    with pytest.raises(ShoalError, match=f"m.onnx.*{message}"):
        Yolo(read_onnx_header(constant_model(tmp_path / "m.onnx", answer, **notes))).find(IMAGE)


def test_several_tables_and_several_inputs_are_refused(tmp_path):
    def add_output(graph):
        graph.node.append(onnx.helper.make_node("Sigmoid", ["output0"], ["logits"]))
        graph.node.append(onnx.helper.make_node("Relu", ["output0"], ["boxes"]))
        del graph.output[:]
        for name in ("logits", "boxes"):
            graph.output.append(onnx.helper.make_tensor_value_info(name, 1, (1, 300, 4)))

    def add_input(graph):
        graph.input.append(onnx.helper.make_tensor_value_info("sizes", 7, (1, 2)))

    path = constant_model(tmp_path / "m.onnx", np.ones((300, 4)))
    with pytest.raises(ShoalError, match=r"outputs are \(1, 300, 4\), \(1, 300, 4\)"):
        Yolo(read_onnx_header(edited(path, add_output))).find(IMAGE)
    with pytest.raises(ShoalError, match=r"takes images \(float\), sizes \(int64\)"):
        model_detector(edited(path, add_input))


def test_a_model_that_finds_nothing_above_the_threshold_says_so(tmp_path):
    path = constant_model(tmp_path / "m.onnx", padded([20, 30, 10, 4, 0.2, 0]).T, names=NAMES)
    write_image(tmp_path / "1.png", IMAGE)
    with pytest.warns(ShoalWarning, match="found nothing"):
        assert model_detector(path)(open_footage(tmp_path), DetectorOptions()).empty
    lenient = DetectorOptions(settings=Settings(low_confidence=0.1))
    assert len(model_detector(path)(open_footage(tmp_path), lenient)) == 1


def test_the_header_has_the_input_and_the_metadata(tmp_path):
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
