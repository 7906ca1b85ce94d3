"""The parts of a picture that the network looks at, and its results there against OpenCV's."""

import cv2
import numpy as np
import onnx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.painted import paint, straight
from tracking.detection.learned.centernet import CenterNet, decode
from tracking.detection.learned.detector import SHIPPED, model_detector
from tracking.detection.learned.heatmaps import network_input
from tracking.detection.learned.onnx_runtime import OnnxRuntime
from tracking.detection.learned.search_cells import MARGIN, cells_under, changed_cells
from tracking.detection.learned.sparse_network import FIRST_SLOT, SparseNetwork
from tracking.errors import ShoalError
from tracking.formats.onnx_header import read_onnx_header

HEADER = read_onnx_header(SHIPPED)


@settings(max_examples=10, deadline=None)
@given(st.integers(1, 4), st.integers(1, 6), st.booleans(), st.booleans())
def test_all_cells_give_the_maps_that_opencv_does(rows, columns, still, follows):
    noise = np.random.default_rng(rows).integers(0, 256, (3, 16 * rows, 16 * columns), np.uint8)
    picture, background, previous = (cv2.blur(each, (2, 2)) for each in noise)
    planes = picture, background if still else None, previous if follows else None
    values = SparseNetwork(HEADER, 16)(*planes, np.ones((rows, columns), bool)).values
    maps = values[FIRST_SLOT:].reshape(rows, columns, 4, 4, 16).transpose(4, 0, 2, 1, 3)
    expected = OnnxRuntime(HEADER)(network_input(*planes))[0][0]
    assert np.abs(maps.reshape(expected.shape) - expected).max() < 2e-3


def test_a_few_cells_show_the_fish_that_the_whole_picture_does():
    paths = [straight((100, 70), (4, 3), 2), straight((301, 200), (4, 0), 2)]
    previous, picture = paint(paths)
    (background,) = paint([straight((-99, -99), (0, 0), 1)], noise=0)
    cells = changed_cells(picture, background)
    assert cells.mean() < 0.25
    few = CenterNet(HEADER).find(picture, background, previous, cells)
    whole = decode(OnnxRuntime(HEADER)(network_input(picture, background, previous))[0][0])
    few, whole = (each[np.argsort(each.points[:, 2, 0])] for each in (few, whole))
    assert len(few) == 2
    assert few.points == pytest.approx(whole.points, abs=1)
    assert few.confidence == pytest.approx(whole.confidence, abs=0.05)
    assert not len(CenterNet(HEADER).find(picture, background, previous, np.zeros_like(cells)))


def _unknown_step(graph):
    graph.node[2].op_type = "Sigmoid"


def _other_padding(graph):
    next(each for each in graph.node[0].attribute if each.name == "pads").ints[0] = 0


def _turned_filters(graph):
    next(each for each in graph.initializer if each.name == "down4.filters").dims[:2] = 16, 32


def _sum_of_two_sizes(graph):
    next(each for each in graph.node if each.op_type == "Add").input[1] = "down2"


@pytest.mark.parametrize(
    "change", [_unknown_step, _other_padding, _turned_filters, _sum_of_two_sizes]
)
def test_a_model_that_was_changed_is_refused(tmp_path, change):
    model = onnx.load(SHIPPED)
    change(model.graph)
    onnx.save(model, tmp_path / "changed.onnx")
    with pytest.raises(ShoalError, match=r"changed\.onnx was changed"):
        model_detector(tmp_path / "changed.onnx")


@given(st.tuples(*[st.integers(-60, 500)] * 2), st.tuples(*[st.integers(0, 90)] * 2))
def test_cells_hold_a_box_with_its_margin_and_no_more(corner, sides):
    box = np.array([corner, np.add(corner, sides)], float)
    y, x = np.indices((320, 480))
    (left, top), (right, bottom) = box + np.array([[-MARGIN], [MARGIN]])
    inside = (left <= x) & (x <= right) & (top <= y) & (y <= bottom)
    expected = inside.reshape(20, 16, 30, 16).any(axis=(1, 3))
    assert np.array_equal(cells_under(box[None], (20, 30)), expected)


def test_a_faint_fish_is_a_change_but_noise_and_flicker_are_not():
    empty = np.full((320, 480), 100, np.uint8)
    picture = np.random.default_rng(0).normal(106, 2, empty.shape)
    picture[100:105, 200:240] -= 9
    changed = changed_cells(picture.round().astype(np.uint8), empty)
    assert changed[6, 12:15].all()
    assert changed.sum() == changed[4:9, 10:17].sum()
