import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tracking import ShoalError, ShoalWarning, evaluate
from tracking.formats.picture_files import match_names
from tracking.formats.yolo_labels import read_yolo

HEADER = "file,left,top,width,height,confidence\n"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def coco(path, boxes, names=("fish",), pictures=2):
    """`boxes` are (image id, category id, box, crowd)."""
    images = [
        {"id": n, "file_name": f"images/{n}.jpg", "width": 200, "height": 100}
        for n in range(pictures, 0, -1)
    ]
    notes = [
        {"id": n, "image_id": i, "category_id": c, "bbox": b, "area": b[2] * b[3], "iscrowd": crowd}
        for n, (i, c, b, crowd) in enumerate(boxes, start=1)
    ]
    kinds = [{"id": n, "name": name} for n, name in enumerate(names, start=1)]
    return write(path, {"info": {}, "images": images, "annotations": notes, "categories": kinds})


def blank(path, size=(200, 100), **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", size).save(path, **options)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), classes=st.integers(1, 3))
def test_equal_to_pycocotools(tmp_path_factory, seed, classes):
    peer, cocoeval = (pytest.importorskip(f"pycocotools.{name}") for name in ("coco", "cocoeval"))
    folder, rng = tmp_path_factory.mktemp("coco"), np.random.default_rng(seed)

    def box(scale=1):
        return [*rng.uniform(0, 60, 2), *rng.uniform(10, 40, 2) * scale]

    labels = [
        (int(rng.integers(1, 6)), n % classes + 1, box(2 if n >= 26 else 1), int(n >= 26))
        for n in range(30)
    ]
    guesses = [(i, c, list(b + rng.normal(0, 1.5, 4))) for i, c, b, _ in labels * 2]
    guesses += [(int(rng.integers(1, 8)), n % classes + 1, box()) for n in range(40)]
    guesses += [(1, 1, box()) for _ in range(100)]  # past COCO's limit for one picture
    results = [
        {
            "image_id": i,
            "category_id": c,
            "bbox": b,
            "score": round(rng.random() ** (1 + n // 50), 1),
        }
        for n, (i, c, b) in enumerate(guesses)
    ]
    truth = coco(folder / "truth.json", labels, ["fish", "crab", "eel"][:classes], pictures=7)
    scores = evaluate(truth, found := write(folder / "found.json", results))["2d"]

    known = peer.COCO(truth)
    check = cocoeval.COCOeval(known, known.loadRes(str(found)), "bbox")
    check.evaluate(), check.accumulate(), check.summarize()
    assert [scores[name] for name in ("AP", "AP50", "AP75")] == pytest.approx(check.stats[:3])
    matched = [
        match > 0
        for image in check.evalImgs
        if image and image["aRng"] == check.params.areaRng[0]
        for match, ignored, score in zip(
            image["dtMatches"][0], image["dtIgnore"][0], image["dtScores"], strict=True
        )
        if score >= 0.5 and not ignored
    ]
    assert (scores["TP"], scores["FP"]) == (sum(matched), len(matched) - sum(matched))


def test_counts_and_the_half_pixel(tmp_path):
    truth = coco(tmp_path / "t.json", [(1, 1, [10, 10, 2, 2], 0), (1, 1, [50, 50, 9, 9], 0)])
    rows = "1.jpg,9.5,9.5,2,2,0.9\n1.jpg,49.5,49.5,9,9,0.3\n2.JPG,5,5,5,5,0.5\n"
    scores = evaluate(truth, found := write(tmp_path / "d.csv", HEADER + rows))["2d"]
    assert scores["AP"] == pytest.approx((51 + 50 * 2 / 3) / 101)
    assert [scores[name] for name in ("precision", "recall", "FP_per_picture")] == [0.5] * 3
    assert scores["FP_per_empty_picture"] == 1
    assert evaluate(truth, found, labelled_frames=True)["2d"]["FP"] == 0
    for nothing in (write(found, HEADER), write(tmp_path / "d.json", [])):
        assert evaluate(truth, nothing)["2d"]["AP"] == 0
    scores = evaluate(coco(truth, []), write(found, HEADER + rows))["2d"]
    assert np.isnan(scores["AP"])
    assert scores["FP_per_picture"] == 1


def test_one_class_against_several(tmp_path):
    labels = [(1, kind, [40 * kind, 10, 20, 20], 0) for kind in (1, 2, 3)]
    found = write(tmp_path / "d.csv", HEADER + "1.jpg,40,10,20,20,1\n1.jpg,80,10,20,20,1\n")

    def counts(names, **options):
        scores = evaluate(coco(tmp_path / "t.json", labels, names), found, **options)["2d"]
        return scores["TP"], scores["FP"], scores["FN"]

    with pytest.warns(ShoalWarning, match="neither right nor wrong"):
        assert counts(["Fish", "shark", "jellyfish"]) == (1, 0, 0)
    with pytest.warns(ShoalWarning, match="all count as fish"):
        assert counts(["cod", "ling", "hake"]) == (2, 0, 1)
    assert counts(["fish", "crab", "ray"], classes=["FISH", "ray"]) == (1, 1, 1)
    with pytest.raises(ShoalError, match="Did you mean 'crab'"):
        counts(["fish", "crab", "ray"], classes=["crabs"])


@pytest.mark.parametrize(
    "row",
    [
        "0 0.25 0.5 0.1 0.4",
        "\ufeff0\t0,25\t0,5\t0,1\t0,4\r\n\r\n",
        "0,0.25,0.5,0.1,0.4,0.93",
        "0 0.25 0.5 0.1 0.4 0.2 0.5 2 0.3 0.5 1",
        "0 0.2 0.5 0.25 0.3 0.3 0.5 0.25 0.7",
    ],
)
def test_yolo_rows_are_boxes_of_the_upright_picture(tmp_path, row):
    exif = Image.Exif()
    exif[0x0112] = 6
    blank(tmp_path / "images" / "a.b.jpg", (100, 200), exif=exif)
    write(tmp_path / "labels" / "a.b.txt", row)
    write(tmp_path / "labels" / "classes.txt", "cod\n")
    ((label,),) = [image.labels for image in read_yolo(tmp_path)]
    assert (label.category, label.box) == ("cod", pytest.approx((39.5, 29.5, 20, 40)))


def test_yolo_datasets_score_the_split_that_was_looked_at(tmp_path):
    for split, row in (("train", "0 0.7 0.5 0.1 0.4"), ("valid", "0 0.25 0.5 0.1 0.4")):
        for name in ("1", "empty"):
            blank(tmp_path / "set" / split / "images" / f"{name}.jpg")
        write(tmp_path / "set" / split / "labels" / "1.txt", row)
    text = "path: /moved/away\ntrain: ../train/images\nval: ../valid/images\nnames: [fish]\n"
    settings = write(tmp_path / "set" / "data.yaml", text)
    found = write(tmp_path / "d.csv", HEADER + "valid/images/1.jpg,39.5,29.5,20,40,0.9\n")
    valid = settings.with_name("valid")
    for truth in (settings, settings.parent, valid, valid / "labels", valid / "images"):
        scores = evaluate(truth, found)["2d"]
        assert (scores["AP"], scores["pictures"]) == (1, 2)
    assert [image.path.parts[-3] for image in read_yolo(settings)] == ["train"] * 2
    with pytest.raises(ShoalError, match="fits both"):
        evaluate(settings, write(found, HEADER + "1.jpg,1,1,1,1,1\n"))


def test_mismatches_are_named(tmp_path):
    truth = coco(tmp_path / "t.json", [(n, 1, [10, 10, 20, 20], 0) for n in (1, 2)])
    out, listing = tmp_path / "out", "file,fish,width,height,image_id,error\n"
    write(out / "detections.csv", HEADER + "1.jpg,10,10,20,20,1\nx.jpg,1,1,1,1,1\n")
    write(out / "pictures.csv", listing + "1.jpg,1,200,100,1,\nx.jpg,1,9,9,2,\n")
    with warnings.catch_warnings(record=True, action="always") as issued:
        scores = evaluate(truth, out)["2d"]
    assert (scores["AP50"], scores["pictures"], scores["FP"]) == (1, 1, 0)
    assert [str(each.message).rpartition(": ")[2] for each in issued] == [
        "'images/2.jpg'.",
        "'x.jpg'.",
    ]
    write(tmp_path / "bare" / "1.txt", "0 0.1 0.2 0.1 0.2")
    with pytest.warns(ShoalWarning, match="count as empty"):
        scores = evaluate(tmp_path / "bare", out)["2d"]
    assert (scores["TP"], scores["FP"]) == (1, 1)

    write(out / "pictures.csv", listing + "1.jpg,1,100,200,1,\nx.jpg,1,9,9,2,\n")
    write(tmp_path / "pixels" / "1.txt", "\n0 10 20 30 40")
    for labels, result, message in [
        (truth, out, "100×200 in the result"),
        (truth, write(tmp_path / "a.csv", HEADER + "y.jpg,1,1,1,1,1\n"), "no picture in common"),
        (
            truth,
            write(tmp_path / "b.csv", HEADER + "1.jpg,1,1,-1,1,1\n"),
            "line 2: the box has a neg",
        ),
        (truth, truth, "is not a list"),
        (write(tmp_path / "c.json", []), out, "is a list"),
        (tmp_path / "pixels", out, r"1\.txt, line 2: the values are not fractions"),
        (write(tmp_path / "set.yaml", "names: [a"), out, "not valid YAML"),
    ]:
        with warnings.catch_warnings(action="ignore"), pytest.raises(ShoalError, match=message):
            evaluate(labels, result)


def test_names_match_by_their_endings():
    ours = ["/x/a/1.jpg", "/x/b/1.jpg", "/x/e\u0301.jpg", "/x/2.png", "/x/2.jpg", "/x/A 3.JPG"]
    theirs = ["c/1.jpg", "C:\\y\\a\\1.jpg", "\u00e9.jpg", "2.jpg", "a\u00a03.txt "]
    assert match_names(ours, theirs) == {0: 1, 2: 2, 4: 3, 5: 4}
