import csv
import json
import os
import shutil
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import cv2
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import tracking
from tracking import ShoalError, ShoalWarning, detection_pipeline
from tracking.formats.images import write_image
from tracking.formats.video import VideoWriter
from tracking.reports import detections as report

RELEASED = Path(__file__).parents[1] / "released" / "1"


def bright_patches(image, min_confidence):
    """A detector whose boxes are known to the pixel: confidence is a patch's brightness."""
    _, _, stats, centres = cv2.connectedComponentsWithStats((image[..., 0] > 0).astype(np.uint8))
    table = pd.DataFrame(
        stats[1:, :4] - [0.5, 0.5, 0, 0], columns=["left", "top", "width", "height"]
    )
    table[["x", "y"]] = centres[1:]
    table["confidence"] = [image[top, left, 0] / 250 for left, top in stats[1:, :2]]
    return table[table["confidence"] >= min_confidence]


@pytest.fixture
def patches(monkeypatch):
    monkeypatch.setattr(
        detection_pipeline, "picture_detector", lambda _: ("patches", bright_patches)
    )


def picture(path, size=(80, 40), boxes=((8, 4, 20, 10, 225),), orientation=1):
    image = np.zeros((size[1], size[0], 3), np.uint8)
    for left, top, width, height, level in boxes:
        image[top : top + height, left : left + width] = level
    path.parent.mkdir(parents=True, exist_ok=True)
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(np.rot90(image) if orientation == 6 else image).save(path, exif=exif)


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_every_file_has_the_box_in_its_own_convention(tmp_path, patches):
    picture(
        tmp_path / "in" / "a b.png",
        boxes=[(8, 4, 20, 10, 225), (50, 20, 6, 6, 50), (70, 2, 4, 4, 5)],
    )
    picture(tmp_path / "in" / "empty.png", boxes=[])
    out = tmp_path / "out"
    table = tracking.detect(tmp_path / "in", out)
    assert (out / "detections.csv").read_text().splitlines() == [
        "file,left,top,width,height,confidence,x,y,confident",
        "a b.png,7.5,3.5,20,10,0.9,17.5,8.5,1",
        "a b.png,49.5,19.5,6,6,0.2,52.5,22.5,0",
    ]
    pd.testing.assert_frame_equal(table, pd.read_csv(out / "detections.csv"), check_dtype=False)
    assert pd.read_csv(out / "pictures.csv")[["file", "fish"]].values.tolist() == [
        ["a b.png", 1],
        ["empty.png", 0],
    ]
    assert load(out / "coco_results.json") == [
        {"image_id": 1, "category_id": 1, "bbox": [8, 4, 20, 10], "score": 0.9},
        {"image_id": 1, "category_id": 1, "bbox": [50, 20, 6, 6], "score": 0.2},
    ]
    labels = load(out / "prelabels" / "cvat_coco.json")
    assert [each["file_name"] for each in labels["images"]] == ["a b.png", "empty.png"]
    assert [each["bbox"] for each in labels["annotations"]] == [[8, 4, 20, 10]]
    first, second = load(out / "prelabels" / "label_studio.json")
    assert unquote(first["data"]["image"]) == "/data/local-files/?d=in/a b.png"
    (region,) = first["predictions"][0]["result"]
    assert [region["value"][key] for key in ("x", "y", "width", "height")] == [10, 10, 25, 25]
    tag = ElementTree.parse(out / "prelabels" / "label_studio.xml").find("RectangleLabels")
    assert (tag.get("name"), tag.get("toName")) == (region["from_name"], region["to_name"])
    assert second["predictions"][0]["result"] == []

    assert len(tracking.detect(tmp_path / "in", min_confidence=0.5)) == 1
    assert tracking.detect(tmp_path / "in" / "a b.png", min_confidence=0)["confident"].sum() == 3


def test_a_folder_as_people_keep_them(tmp_path, patches, open_page):
    names = ["=1+1.png", "#2.png", "a,b;ü.PNG", "dive 2/x.png", "dive 10/x.png", "<img src=x>.png"]
    for place, name in enumerate(names):
        picture(tmp_path / "in" / name, size=(60 + place, 40))
    picture(tmp_path / "in" / "turned.png", orientation=6)
    picture(tmp_path / "in" / ".hidden" / "x.png")
    picture(tmp_path / "in" / os.fsdecode(b"caf\xe9.png"))
    (tmp_path / "in" / "dive 2" / "back").symlink_to(tmp_path / "in")
    (tmp_path / "in" / "broken.jpg").write_bytes(b"\xff\xd8 no picture")
    (tmp_path / "in" / "phone.heic").write_bytes(b"")
    with pytest.warns(ShoalWarning):
        table = tracking.detect(tmp_path / "in", out := tmp_path / "out")
    assert sorted(table["file"]) == sorted([*names, "turned.png", r"caf\xe9.png"])
    assert table[["left", "top", "width"]].drop_duplicates().values.tolist() == [[7.5, 3.5, 20]]
    with (out / "detections.csv").open(encoding="utf-8") as file:
        assert [row[0] for row in csv.reader(file) if "=" in row[0][:3]] == ["./=1+1.png"]
    run = load(out / "run.json")
    assert [each["file"] for each in run["unreadable"]] == ["broken.jpg"]
    assert [each["code"] for each in run["problems"]] == ["picture-unreadable"] * 2
    (labels := tmp_path / "labels.json").write_bytes(
        (out / "prelabels" / "cvat_coco.json").read_bytes()
    )
    scores = tracking.evaluate(labels, out)["2d"]
    assert (scores["AP"], scores["TP"], scores["pictures"]) == (1, 8, 8)
    with open_page(out / "report.html") as page:
        assert page.locator("img").count() == 8
        assert "<img src=x>.png: 1 fish" in page.locator("figcaption").all_inner_texts()


def test_image_ids_are_those_of_labels_nearby_or_given(tmp_path, patches):
    for name in "abc":
        picture(tmp_path / "set" / "images" / f"{name}.png")
    labels = {
        "images": [{"id": 70, "file_name": "images/b.png"}, {"id": 9, "file_name": "images/a.png"}],
        "annotations": [],
        "categories": [{"id": 0, "name": "creatures"}, {"id": 3, "name": "Fish"}],
    }
    (tmp_path / "set" / "coco.json").write_text(json.dumps(labels))

    def ids(source, **options):
        with pytest.warns(ShoalWarning, match=r"does not list 'c\.png'"):
            tracking.detect(source, tmp_path / "out", overwrite=True, **options)
        results = load(tmp_path / "out" / "coco_results.json")
        return [(each["image_id"], each["category_id"]) for each in results]

    assert ids(tmp_path / "set") == ids(tmp_path / "set" / "images") == [(9, 3), (70, 3)]
    given = (tmp_path / "set" / "coco.json").rename(tmp_path / "mine.json")
    assert ids(tmp_path / "set", labels=given) == [(9, 3), (70, 3)]
    with pytest.raises(ShoalError, match="lists none of the pictures"):
        tracking.detect(tmp_path / "set" / "images" / "c.png", labels=given)


def test_the_report_is_bounded(tmp_path, patches, monkeypatch):
    monkeypatch.setattr(report, "MOST_STILLS", (3, 2))
    for number in range(12):
        picture(tmp_path / "in" / f"{number}.png", boxes=[(8, 4, 20, 10, 225)] * (number % 2))
    tracking.detect(tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 5


def test_bad_input_leaves_nothing(tmp_path, patches):
    (tmp_path / "none").mkdir()
    (tmp_path / "bad.png").write_text("text")
    for source, options, message in [
        ("none", {}, "holds no pictures"),
        ("absent.jpg", {}, "does not exist"),
        ("bad.png", {}, "is not an image"),
        ("none", {"min_confidence": 50}, "from 0 to 1"),
        (RELEASED / "sequence", {}, "2 cameras"),
    ]:
        with pytest.raises(ShoalError, match=message):
            tracking.detect(tmp_path / source, tmp_path / "out", **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.png", "none"]


def test_a_video_and_its_frames_give_what_track_takes(tmp_path):
    (tmp_path / "frames").mkdir()
    with VideoWriter(video := tmp_path / "clip.mp4", (160, 120), 30) as writer:
        for frame in range(30):
            image = np.full((120, 160, 3), 200, np.uint8)
            cv2.ellipse(image, (20 + 4 * frame, 60), (12, 4), 0, 0, 360, (40, 40, 40), -1)
            writer.write(image)
            write_image(tmp_path / "frames" / f"{frame + 1}.png", image)
    out = tmp_path / "out"
    for table in (
        tracking.detect(video, out, detector="classical"),
        tracking.detect(tmp_path / "frames", tmp_path / "out2", detector="classical", fps=30),
    ):
        assert table["frame"].tolist() == list(range(1, 31))
        np.testing.assert_allclose(
            table["left"] + table["width"] / 2, 16 + 4 * table["frame"], atol=2
        )
    assert table["file"].iloc[9] == "10.png"
    assert (
        load(out / "prelabels" / "cvat_coco.json")["images"][0]["file_name"] == "frame_000000.png"
    )
    (task,) = load(out / "prelabels" / "label_studio.json")
    assert task["predictions"][0]["result"][-1]["value"]["sequence"][0]["frame"] == 30
    for folder in (out, tmp_path / "out2"):
        tracks = tracking.track(video, detections={"main": folder / "detections.csv"})
        assert tracks.views["main"]["id"].value_counts().tolist() == [30]
        assert tracking.evaluate(tracks, folder)["main"]["AP50"] == 1
    assert (
        tracking.evaluate(tmp_path / "out2" / "prelabels" / "cvat_coco.json", out)["2d"]["AP50"]
        == 1
    )


def test_the_commands_agree_with_pycocotools_on_real_pictures(tmp_path, shoal, real_data):
    coco, cocoeval = (pytest.importorskip(f"pycocotools.{name}") for name in ("coco", "cocoeval"))
    source = real_data / "strangers" / "goldfish-tub"
    labels = load(source / "coco.json")
    labels["images"] = labels["images"][10:13]
    ids = [image["id"] for image in labels["images"]]
    labels["annotations"] = [each for each in labels["annotations"] if each["image_id"] in ids]
    (tmp_path / "images").mkdir()
    for image in labels["images"]:
        shutil.copy(source / image["file_name"], tmp_path / "images")
    (truth := tmp_path / "coco.json").write_text(json.dumps(labels | {"info": {}}))
    shoal("detect", tmp_path / "images", "--out", out := tmp_path / "out", "--detector", "learned")
    scores = json.loads(shoal("evaluate", truth, out, "--json").stdout)["2d"]
    known = coco.COCO(truth)
    peer = cocoeval.COCOeval(known, known.loadRes(str(out / "coco_results.json")), "bbox")
    peer.evaluate(), peer.accumulate(), peer.summarize()
    assert [scores[name] for name in ("AP", "AP50", "AP75")] == pytest.approx(peer.stats[:3])
    assert scores["AP50"] > 0


def test_a_released_result_is_still_scored():
    folder = RELEASED / "detection"
    for result in (folder, folder / "detections.csv", folder / "coco_results.json"):
        scores = tracking.evaluate(folder / "prelabels" / "cvat_coco.json", result)["2d"]
        assert [scores[name] for name in ("AP", "TP", "FP", "empty_pictures")] == [1, 1, 0, 1]
