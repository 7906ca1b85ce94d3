"""Files that each released format version wrote still open whole. Never edit `released/`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import synth
import tracking
from tracking.calibration.initial_rig import read_start
from tracking.formats.images import read_image
from tracking.formats.lens import read_lens
from tracking.identities.stored import read_crops
from tracking.review.session import Review

FIRST = Path(__file__).parent / "released" / "1"


def test_scene():
    for file in ("scene.toml", "sequence/sequence.json"):
        scene = synth.load_scene(FIRST / file)
        assert scene.tank.size == (29, 29, 15)
        assert list(scene.cameras) == ["top", "front"]


def test_sequence_and_its_rig():
    sequence = tracking.Sequence.open(FIRST / "sequence")
    assert [len(list(footage.frames())) for footage in sequence.footage.values()] == [12, 12]
    truth = sequence.truth()
    assert truth.world.iloc[0].tolist() == [1, 1, 17.4973, 22.9291, 10.4094]
    heads = {name: view[["x", "y"]] for name, view in truth.views.items()}
    points, _ = tracking.triangulate(sequence.rig, heads)
    np.testing.assert_allclose(points, truth.world[["x", "y", "z"]], atol=1e-3)
    assert synth.check(FIRST / "sequence") == []


def test_result():
    scores = tracking.evaluate(FIRST / "sequence", FIRST / "result")
    assert (sorted(scores), scores["3d"]["TP"], scores["3d"]["MOTA"]) == (
        ["3d", "front", "top"],
        24,
        1,
    )


def test_dataset(tmp_path):
    synth.export(FIRST / "dataset", tmp_path / "coco", "coco")
    assert len(json.loads((tmp_path / "coco/annotations/train.json").read_text())["images"]) == 2


@pytest.mark.parametrize("file", ["lens.json", "lens.yml"])
def test_lens(file):
    assert read_lens(FIRST / file)[0].K[0, 0] == pytest.approx(80 / np.tan(np.radians(42.5)))


@pytest.mark.parametrize(
    ("file", "opener"),
    [
        ("sequence/sequence.json", lambda root: tracking.Sequence.open(root / "sequence")),
        ("sequence/sequence.json", lambda root: synth.load_scene(root / "sequence/sequence.json")),
        ("sequence/rig.json", lambda root: tracking.read_rig(root / "sequence")),
        ("result/run.json", lambda root: tracking.read_tracks(root / "result")),
        ("dataset/dataset.json", lambda root: synth.export(root / "dataset", root / "out", "mot")),
        ("lens.json", lambda root: read_lens(root / "lens.json")),
    ],
)
def test_a_newer_version_is_refused_by_name(tmp_path, file, opener):
    root = Path(shutil.copytree(FIRST, tmp_path / "copy"))
    (root / file).write_text(
        json.dumps(json.loads((root / file).read_text()) | {"format_version": 999})
    )
    with pytest.raises(tracking.ShoalError, match="999"):
        opener(root)


def test_corners():
    start = read_start(FIRST / "corners.json", dict.fromkeys(["top", "front"], FIRST / "lens.json"))
    assert start.rig.cameras["top"].centre == pytest.approx([15.8, 15.2, -32.2], abs=0.1)


def test_head_of_the_general_detector():
    pytest.importorskip("torch")
    from tracking.detection.general.head_file import read_head

    head = read_head(FIRST.with_name("head-1") / "head.safetensors")
    assert head.outputs.bias[0].item() == pytest.approx(-4.157, abs=1e-3)


def test_a_reviewed_result_is_undone_and_lends_its_identities(tmp_path):
    result = Path(shutil.copytree(FIRST.with_name("review-1"), tmp_path / "result"))
    assert set(read_crops(result, ["main"], True)["main"].id) == {1, 2, 3}
    review, original = Review(result), (result / "review/original/main.csv").read_bytes()
    assert review.state()["verdicts"] == {"right": 0, "swap": 1, "skip": 0}
    assert (result / "main.csv").read_bytes() != original
    review.undo()
    assert (result / "main.csv").read_bytes() == original


def test_a_twin_renders_its_fish_before_its_background():
    folder = FIRST.with_name("twin-1")
    view = next(synth.render_frames(synth.load_scene(folder / "scene.toml"))).views["main"]
    difference = view.image.astype(int) - read_image(folder / "backgrounds/main.png")
    assert len(view.labels) == 3
    assert np.median(abs(difference)) <= 2 < 20 < abs(difference).max()
