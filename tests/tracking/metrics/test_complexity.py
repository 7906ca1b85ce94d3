import sys

import cv2
import numpy as np
import pandas as pd
import pytest

from tracking.errors import ShoalError
from tracking.formats import mot
from tracking.formats.images import write_image
from tracking.metrics import motcom, resnet
from tracking.metrics.complexity import complexity
from tracking.metrics.occlusion import occlusion_scores


def boxes(*paths):
    """A fish per path, which gives the left of its 10 px box in each frame."""
    rows = [(f, i, x) for i, path in enumerate(paths, 1) for f, x in enumerate(path, 1)]
    table = pd.DataFrame(rows, columns=["frame", "id", "left"]).sort_values(["frame", "id"])
    return table.assign(top=10.0, width=10.0, height=10.0).reset_index(drop=True)


def filmed(folder, colours):
    """Two fish that change places in every frame, as a MOTChallenge folder."""
    view = boxes([10, 30] * 2, [30, 10] * 2)
    mot.write_mot_truth(folder / "gt" / "gt.txt", view)
    (folder / "img1").mkdir()
    for frame, rows in view.groupby("frame"):
        image = np.zeros((40, 200, 3), np.uint8)
        for left, colour in zip(rows["left"], colours, strict=True):
            image[10:21, left : left + 11] = colour
        write_image(folder / "img1" / f"{frame:06d}.png", image)
    return folder


def test_occlusion_scores_by_hand():
    view = boxes([0] * 10, [50, 50, 5, 5, 5, 50, 50, 9, 50, 50])
    expected = {"occlusion": 0.4, "OC": 4, "OL": 0.2, "TBO": 0.2, "IBO": 0.4, "IBO_by_event": 0.3}
    assert occlusion_scores(view, 10, 10) == pytest.approx(
        expected | {"Psi": 1.6, "Psi_by_event": 1.2}
    )


def test_no_occlusion_is_no_complexity():
    scores = occlusion_scores(boxes([0] * 900), 60, 900)
    assert (scores["OC"], scores["TBO"], scores["Psi"]) == (0, 15, 0)  # as the paper's Tst1


def test_ocom_and_mcom_by_hand():
    view = boxes([0] * 4, [0] * 4).assign(top=[10.0, 15] * 4)
    assert motcom.ocom(view) == 0.25
    assert motcom.ocom(view.assign(visibility=[1, 0.2] * 4)) == pytest.approx(0.4)
    assert motcom.mcom(view) == 0
    stray = (5 + 10 + 10) / 10 / 4
    expected = np.mean([stray / (stray + alpha / 100) for alpha in range(1, 101)])
    assert motcom.mcom(boxes([0, 5, 0, 5])) == pytest.approx(expected)


@pytest.mark.parametrize(("second", "expected"), [((0, 0, 255), 0), ((255, 0, 0), 1)])
def test_vcom_is_high_when_fish_look_alike(tmp_path, second, expected):
    scores = complexity(filmed(tmp_path, [(255, 0, 0), second]), fps=15)
    assert (scores["VCOM"], scores["VCOM_descriptor"]) == (expected, "built-in")
    assert scores["MOTCOM"] == pytest.approx((scores["MCOM"] + expected) / 3)
    assert "built-in descriptor" in scores["notes"][-1]


def test_vcom_with_a_users_network(tmp_path):
    onnx = pytest.importorskip("onnx")
    make = onnx.helper
    shapes = {"image": [1, 3, 224, 224], "colour": [1, 3, 1, 1]}
    ends = [[make.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s)] for n, s in shapes.items()]
    graph = make.make_graph([make.make_node("GlobalMaxPool", ["image"], ["colour"])], "g", *ends)
    onnx.save(
        make.make_model(graph, opset_imports=[make.make_opsetid("", 13)]), tmp_path / "é.onnx"
    )
    scores = complexity(filmed(tmp_path, [(255, 0, 0), (0, 0, 255)]), model=tmp_path / "é.onnx")
    assert (scores["VCOM"], scores["VCOM_descriptor"]) == (0, "é.onnx")
    with pytest.raises(ShoalError, match="not an ONNX network"):
        complexity(tmp_path, model=tmp_path / "gt" / "gt.txt")


@pytest.fixture(scope="module")
def resnet_weights():
    try:
        return resnet.resnet_file()
    except ShoalError as error:
        pytest.skip(str(error))


def test_vcom_takes_the_papers_network(tmp_path, monkeypatch, resnet_weights):
    """Colour tells these fish apart and their place misleads, and the network sees both."""
    monkeypatch.delenv("SHOAL_TRY_GENERAL")
    scores = complexity(filmed(tmp_path, [(255, 0, 0), (0, 0, 255)]), fps=15)
    assert 0.1 < scores["VCOM"] < 0.9
    assert scores["VCOM_descriptor"] == "timm/resnet18.a1_in1k"
    assert not any("VCOM" in note for note in scores["notes"])


def test_vcom_says_why_it_has_no_network(tmp_path, monkeypatch):
    monkeypatch.delenv("SHOAL_TRY_GENERAL")
    monkeypatch.setitem(sys.modules, "safetensors", None)
    scores = complexity(filmed(tmp_path, [(255, 0, 0), (0, 0, 255)]), fps=15)
    assert scores["VCOM_descriptor"] == "built-in"
    assert "'learn' extra" in scores["notes"][-1]


def test_weights_of_something_else_are_refused(tmp_path):
    save_file = pytest.importorskip("safetensors.numpy").save_file
    folder = filmed(tmp_path, [(255, 0, 0), (0, 0, 255)])
    save_file({"conv1.weight": np.zeros(3)}, tmp_path / "model.safetensors")
    (tmp_path / "cut.safetensors").write_bytes(b"\x10\0\0")
    for model in (tmp_path, tmp_path / "cut.safetensors"):
        with pytest.raises(ShoalError, match="is not a ResNet-18"):
            complexity(folder, model=model)


def test_blurring_after_scaling_gives_the_papers_picture():
    coarse = np.random.default_rng(0).integers(0, 256, (27, 48, 3), np.uint8)
    image = cv2.resize(coarse, (960, 540), interpolation=cv2.INTER_CUBIC)
    theirs = cv2.GaussianBlur(image, (201, 201), 38)
    theirs[203:262, 407:528] = image[203:262, 407:528]
    theirs = cv2.resize(theirs, (224, 224), interpolation=cv2.INTER_AREA)
    (ours,) = motcom.in_focus(image, np.array([[406.5, 202.5, 121, 59]]))
    assert np.abs(ours - theirs)[70:125, 80:140].max() < 8


def test_a_sequence_with_nobody_in_view(tmp_path):
    (tmp_path / "top.csv").write_text("frame,id,x,y,left,top,width,height,visibility,occluded\n")
    scores = complexity(tmp_path / "top.csv", fps=30)
    assert scores["occlusion"] == 0 and np.isnan(scores["MOTCOM"])


def test_zebrafish_01_matches_the_papers_table(real_data):
    cameras = complexity(real_data / "3d-zef" / "ZebraFish-01")["cameras"]
    table = {"top": [1.82, 0.41, 0.69, 0.29], "front": [1.42, 0.51, 0.89, 0.26]}
    for camera, expected in table.items():
        measured = [cameras[camera][name] for name in ("OC", "OL", "TBO", "IBO_by_event")]
        assert measured == pytest.approx(expected, abs=0.02)
