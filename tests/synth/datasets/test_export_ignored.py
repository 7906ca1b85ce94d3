"""Ignored animals in each export, and the DeepLabCut project."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from synth.datasets.exports.export import export
from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.errors import ShoalError
from tracking.formats.images import read_image, read_samples
from tracking.metrics.evaluate import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")


@pytest.fixture(scope="module")
def marked(sequence, tmp_path_factory):
    """The sequence with one faint fish, the largest of the front's first frame, and its row."""
    copy = shutil.copytree(sequence, tmp_path_factory.mktemp("marked") / "tank")
    table = pd.read_csv(copy / "truth/front.csv").assign(faint=0)
    row = table[table["frame"] == 1]["visible_width"].idxmax()
    table.loc[row, "faint"] = 1
    table.to_csv(copy / "truth/front.csv", index=False, lineterminator="\n")
    return copy, table.loc[row]


def test_coco_has_a_faint_fish_as_a_crowd_and_its_pictures_in_both_places(marked, tmp_path):
    folder, row = marked
    export(folder, tmp_path, "coco")
    coco = json.loads((tmp_path / "annotations/train.json").read_text())
    (crowd,) = (e for e in coco["annotations"] if e["iscrowd"] and e["video_id"] == 2)
    assert crowd["bbox"][2:] == [row.visible_width, row.visible_height]
    assert crowd["num_keypoints"] == 0 and not any(crowd["keypoints"])
    assert all((tmp_path / "images" / image["file_name"]).is_file() for image in coco["images"])


@pytest.mark.parametrize(
    ("format", "name"),
    [
        ("yolo", "images/train/tank-front-000001.png"),
        ("dlc", "labeled-data/tank-front/img000000.png"),
    ],
)
def test_a_faint_fish_is_covered_or_skipped_and_others_are_untouched(
    marked, contents, tmp_path, format, name
):
    folder, row = marked
    before = contents(folder)
    export(folder, tmp_path / "cover", format)
    image, source = read_image(tmp_path / "cover" / name), read_image(folder / "front/000001.png")
    ids = read_samples(folder / "truth/ids/front/000001.png")
    own = ids == row.id
    assert own.any() and (image[own] == 114).all()
    assert np.array_equal(image[(ids > 0) & ~own], source[(ids > 0) & ~own])
    assert contents(folder) == before
    export(folder, tmp_path / "skip", format, ignored="skip")
    gone = set(contents(tmp_path / "cover")) - set(contents(tmp_path / "skip"))
    labels = {"labels/train/tank-front-000001.txt"} if format == "yolo" else set()
    assert {path for path in gone if "front" in path} == {name} | labels


def test_a_second_view_of_a_fish_is_not_background(tmp_path):
    slanted = {"size": [240, 136], "position": [14.5, 49, -15], "look_at": [14.5, 14.5, 7]}
    settings = {"frames": 1, "fish.count": 20, "cameras.top": "none", "cameras.front": slanted}
    generate(load_scene("zebrafish-tank", settings), tmp_path / "tank", images="png")
    views = pd.read_csv(tmp_path / "tank/truth/front_mirrors.csv").query("visibility == 1")
    assert len(views) and views["mirror"].str.fullmatch("through-(front|surface)").all()
    export(tmp_path / "tank", tmp_path / "coco", "coco")
    export(tmp_path / "tank", tmp_path / "yolo", "yolo")
    coco = json.loads((tmp_path / "coco/annotations/train.json").read_text())
    crowds = [entry["bbox"] for entry in coco["annotations"] if entry["iscrowd"]]
    image = read_image(tmp_path / "yolo/images/train/tank-000001.png")
    for row in views.itertuples():
        left, top = round(row.left + 0.5), round(row.top + 0.5)
        assert [left, top, row.width, row.height] in crowds
        assert (image[top:, left:][: int(row.height), : int(row.width)] == 114).mean() > 0.5


def test_a_choice_that_a_format_does_not_have_is_refused(sequence, tmp_path):
    with pytest.raises(ShoalError, match="iscrowd"):
        export(sequence, tmp_path, "coco", ignored="skip")
    with pytest.raises(ShoalError, match="cover or skip"):
        export(sequence, tmp_path, "yolo", ignored="drop")


@pytest.mark.parametrize("boxes", ["visible", "full"])
def test_a_perfect_detector_of_the_exported_boxes_scores_one(marked, tmp_path, boxes):
    export(marked[0], tmp_path / "yolo", "yolo", boxes=boxes)
    rows = [
        (frame, *np.array(line.split()[1:], float) * (160, 96, 160, 96))
        for frame, path in enumerate(sorted(tmp_path.glob("yolo/labels/train/*front*")), 1)
        for line in path.read_text().splitlines()
    ]
    found = pd.DataFrame(rows, columns=["frame", "left", "top", "width", "height"])
    found[["left", "top"]] -= found[["width", "height"]].to_numpy() / 2 + 0.5
    found.assign(confidence=1).to_csv(tmp_path / "found.csv", index=False)
    (scores,) = evaluate(
        marked[0] / "truth/front.csv", tmp_path / "found.csv", boxes=boxes
    ).values()
    assert scores["AP"] == pytest.approx(1)


def test_the_deeplabcut_project_has_the_visible_keypoints_of_each_picture(sequence, tmp_path):
    export(sequence, tmp_path, "dlc")
    config = (tmp_path / "config.yaml").read_text()
    assert '"videos/tank-top.mp4"' in config and '"fish16"]' in config
    path = tmp_path / "labeled-data/tank-front/CollectedData_shoal.csv"
    table = pd.read_csv(path, header=[0, 1, 2, 3], index_col=[0, 1, 2])
    assert table.columns.names == ["scorer", "individuals", "bodyparts", "coords"]
    assert len(table) == 8 and all(tmp_path.joinpath(*row).is_file() for row in table.index)
    truth = pd.read_csv(sequence / "truth/keypoints/front.csv")
    assert {1, 2} <= set(truth["snout_flag"])
    for row in truth.itertuples():
        point = table.iloc[row.frame - 1].sort_index()["shoal", f"fish{row.id}", "snout"]
        expected = [row.snout_x, row.snout_y] if row.snout_flag == 2 else [np.nan] * 2
        np.testing.assert_allclose(point, expected)
    assert (tmp_path / "tank-front.csv").is_file()
