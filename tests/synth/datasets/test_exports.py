import json
import shutil

import numpy as np
import pandas as pd
import pytest

from synth.datasets.exports import batches
from synth.datasets.exports.export import FORMATS, export
from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.errors import ShoalError
from tracking.formats.images import read_image
from tracking.formats.jsonfile import write_json
from tracking.formats.tracks import read_tracks, write_tracks
from tracking.geometry.triangulation import triangulate
from tracking.metrics.evaluate import evaluate
from tracking.sequence import Sequence

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")

BOX = ["left", "top", "width", "height"]
VISIBLE = [f"visible_{name}" for name in BOX]


@pytest.fixture(scope="module")
def front(sequence):
    table = pd.read_csv(sequence / "truth" / "front.csv")
    assert (table["visibility"] < 0.8).any() and not table["x"].between(-1, 160).all()
    return table


@pytest.fixture(scope="module")
def shown(front):
    return front[(front["visibility"] > 0) & (front["faint"] == 0)]


@pytest.fixture(scope="module")
def result(sequence, tmp_path_factory):
    """A tracker's result that equals the truth."""
    folder = tmp_path_factory.mktemp("results") / "run"
    write_tracks(read_tracks(sequence), folder)
    run = {"input": "tank", "cameras": ["top", "front"], "frames": 8, "tracker": "../mine"}
    write_json(folder / "run.json", run)
    return folder


def test_mot_counts_pixels_from_one_and_forgives_what_is_not_asked(sequence, front, tmp_path):
    export(sequence, tmp_path, "mot", min_visibility=0.8)
    folder = tmp_path / "Shoal-train" / "tank-front"
    rows = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    fish = rows[rows[:, 7] != 12]
    assert np.array_equal(fish[:, 2:6], front[BOX].to_numpy() + np.array([1.5, 1.5, 0, 0]))
    asked = (front["visibility"] >= 0.8) & (front["faint"] == 0)
    assert np.array_equal(fish[:, 6:8], np.where(asked.to_numpy()[:, None], [1, 1], [0, 8]))
    above = np.loadtxt(folder.with_name("tank-top") / "gt" / "gt.txt", delimiter=",")
    mirrors = above[above[:, 7] == 12]
    assert len(mirrors) and mirrors[:, 1].min() > 16 and not mirrors[:, 6].any()
    assert (tmp_path / "seqmaps/Shoal-train.txt").read_text() == "name\ntank-top\ntank-front\n"
    assert Sequence.open(folder).footage["main"].count == 8


@pytest.mark.parametrize("format", ["mot", "3d-zef"])
def test_the_size_of_a_batch_does_not_show(sequence, contents, tmp_path, monkeypatch, format):
    export(sequence, tmp_path / "whole", format)
    monkeypatch.setattr(batches, "_FRAMES", 1)
    export(sequence, tmp_path / "pieces", format)
    assert contents(tmp_path / "pieces") == contents(tmp_path / "whole")


def test_the_clicks_of_3d_zef_triangulate_to_its_points_through_its_rig(sequence, tmp_path):
    export(sequence, tmp_path, "3d-zef")
    rows = np.loadtxt(tmp_path / "gt" / "gt.txt", delimiter=",")
    rows = rows[(rows[:, [5, 12]] > 0).all(axis=1)]
    opened = Sequence.open(tmp_path)
    points, _ = triangulate(opened.rig, {"top": rows[:, 5:7], "front": rows[:, 12:14]})
    assert opened.frames == 8 and len(rows) > 10
    assert np.abs(points - rows[:, 2:5]).max() < 0.02


@pytest.mark.parametrize(("boxes", "columns"), [("visible", VISIBLE), ("full", BOX)])
def test_coco_has_the_chosen_boxes_from_the_images_corner(
    sequence, shown, tmp_path, boxes, columns
):
    export(sequence, tmp_path, "coco", boxes=boxes, min_visibility=0.3)
    coco = json.loads((tmp_path / "annotations" / "train.json").read_text())
    labels = [entry for entry in coco["annotations"] if entry["video_id"] == 2]
    labels = [entry for entry in labels if not entry["iscrowd"]]
    expected = shown[shown["visibility"] >= 0.3]
    assert np.array_equal(
        [e["bbox"] for e in labels], expected[columns] + np.array([0.5, 0.5, 0, 0])
    )
    inside = expected["x"].between(-0.5, 159.5) & expected["y"].between(-0.5, 95.5)
    heads = (expected[["x", "y"]] + 0.5).where(inside, 0)
    np.testing.assert_allclose([e["keypoints"][:2] for e in labels], heads, atol=0.011)
    assert all(
        (tmp_path / "images/train" / image["file_name"]).is_file() for image in coco["images"]
    )
    owners = {(entry["track_id"], entry["video_id"]) for entry in coco["annotations"]}
    assert len(owners) == len(dict(owners))


@pytest.mark.parametrize("format", ["yolo", "yolo-pose", "yolo-seg"])
def test_yolo_rows_are_shares_of_the_image(sequence, shown, tmp_path, format):
    export(sequence, tmp_path, format)
    files = sorted(tmp_path.glob("labels/train/tank-front-*.txt"))
    rows = [np.array(line.split(), float) for f in files for line in f.read_text().splitlines()]
    for row, (left, top, width, height) in zip(rows, shown[VISIBLE].to_numpy(), strict=True):
        if format == "yolo-seg":
            points = row[1:].reshape(-1, 2) * (160, 96)
            corners, slack = [points.min(axis=0), points.max(axis=0)], 0.9
        else:
            centre, size = row[1:5].reshape(2, 2) * (160, 96)
            corners, slack = [centre - size / 2, centre + size / 2], 1e-3
        expected = np.array([[left, top], [left + width, top + height]]) + 0.5
        np.testing.assert_allclose(corners, expected, atol=slack)
        assert row[0] == 0 and row.min() >= 0
    flips = "flip_idx: [0, 1, 3, 2, 4, 5, 6]" in (tmp_path / "data.yaml").read_text()
    sigmas = f"kpt_oks_sigmas: {[0.05] * 7}" in (tmp_path / "data.yaml").read_text()
    assert flips == sigmas == (format == "yolo-pose")


def test_deeplabcut_counts_frames_from_zero(sequence, result, tmp_path):
    truth = pd.read_csv(sequence / "truth" / "tracks_3d.csv")
    for source in (sequence, result):
        export(source, tmp_path, "dlc", overwrite=True)
        table = pd.read_csv(tmp_path / "tank-3d.csv", header=[0, 1, 2, 3], index_col=0)
        assert table.columns.names == ["scorer", "individuals", "bodyparts", "coords"]
        assert table.index.tolist() == list(range(8))
        assert np.array_equal(table["shoal"]["fish2"]["head"], truth[truth["id"] == 2].iloc[:, 2:])


def test_crops_are_filed_by_individual_and_flank(sequence, shown, tmp_path):
    export(sequence, tmp_path, "reid")
    clear = shown[shown["visibility"] >= 0.9]
    assert len(list(tmp_path.glob("*/tank-front-*"))) == len(clear)
    row = clear.iloc[0]
    crop = read_image(tmp_path / f"tank-{row.id:04d}-{row.flank}/tank-front-{row.frame:06d}.png")
    assert row.visible_width < crop.shape[1] < row.visible_width + 0.3 * max(crop.shape)


def test_a_dataset_keeps_its_splits_and_its_video_becomes_images(dataset, tmp_path):
    export(dataset, tmp_path, "yolo")
    for split, sequences in (("train", {"000001", "000002"}), ("val", {"000003"})):
        images, labels = (
            sorted(tmp_path.glob(f"{kind}/{split}/*")) for kind in ("images", "labels")
        )
        assert [path.stem for path in images] == [path.stem for path in labels]
        assert len(images) == 8 * len(sequences) and {p.name[:6] for p in images} == sequences


def test_results_export_to_match_their_truth(sequence, result, tmp_path):
    for format in ("mot", "3d-zef", "coco"):
        export(sequence, tmp_path / format, format, boxes="full")
        export(result.parent, tmp_path / f"{format}-result", format)
    tracks = tmp_path / "mot-result/trackers/Shoal-train/mine/data/tank-top.txt"
    (scores,) = evaluate(tmp_path / "mot/Shoal-train/tank-top", tracks).values()
    assert scores["HOTA"] == pytest.approx(1)
    assert evaluate(tmp_path / "3d-zef", tmp_path / "3d-zef-result/tank.txt")["3d"]["MOTA"] == 1
    truth = json.loads((tmp_path / "coco/annotations/train.json").read_text())["annotations"]
    found = json.loads((tmp_path / "coco-result/train.json").read_text())
    boxes = [{(e["image_id"], *e["bbox"]) for e in entries} for entries in (truth, found)]
    assert boxes[0] and boxes[0] <= boxes[1]
    with pytest.raises(ShoalError, match="export as: mot"):
        export(result, tmp_path / "yolo", "yolo-seg")


def test_every_format_takes_an_empty_tank(crowded, tmp_path):
    generate(load_scene(crowded, {"fish.count": 0, "frames": 1}), tmp_path / "empty", images="jpg")
    for format in FORMATS:
        export(tmp_path / "empty", tmp_path / format, format)
    assert (tmp_path / "yolo/labels/train/empty-top-000001.txt").read_text() == ""
    assert json.loads((tmp_path / "coco/annotations/train.json").read_text())["annotations"] == []


def test_a_damaged_sequence_is_named_and_nothing_is_left(sequence, tmp_path):
    copy = shutil.copytree(sequence, tmp_path / "copy")
    masks = copy / "truth/masks/front.jsonl"
    masks.write_text(masks.read_text().replace('"visible":"', '"visible":"5'))
    for format in ("coco", "yolo-seg"):
        with pytest.raises(ShoalError, match=r"front\.jsonl"):
            export(copy, tmp_path / "out", format)
    assert [path.name for path in tmp_path.iterdir()] == ["copy"]
