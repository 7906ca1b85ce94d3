"""Exports, untouched, in the programs that they are for."""

import json

import numpy as np
import pandas as pd
import pytest

from synth.datasets.dataset import make_dataset
from synth.datasets.exports.export import export
from synth.datasets.stored import StoredSequence
from tracking.formats.tracks import read_tracks
from tracking.pipeline import track

CLOSE = {"frames": 6, "fps": 4, "fish.count": 8, "tank.size": [14, 12, 7], "tank.lined": ["floor"]}
TOP = {"size": [256, 160], "field_of_view": 30, "position": [7, 6, -22], "look_at": [7, 6, 3]}
FRONT = {"size": [256, 160], "field_of_view": 24, "position": [7, 36, 3], "look_at": [7, 6, 3]}
SCENES = {
    "zebrafish-tank": CLOSE | {"cameras.top": TOP, "cameras.front": FRONT},
    "random-turbid": {"frames": 6, "fish.count": 12, "cameras.main.size": [320, 180]},
}


@pytest.fixture(scope="module", params=SCENES)
def dataset(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "set"
    make_dataset(request.param, folder, 3, overrides=SCENES[request.param], stride=2, workers=1)
    return folder


def trackeval_scores(truth, results, split):
    trackeval = pytest.importorskip("trackeval")
    places = {"GT_FOLDER": str(truth), "TRACKERS_FOLDER": str(results / "trackers")}
    data = trackeval.datasets.MotChallenge2DBox(
        places | {"BENCHMARK": "Shoal", "SPLIT_TO_EVAL": split}
    )
    metrics = [trackeval.metrics.HOTA(), trackeval.metrics.CLEAR(), trackeval.metrics.Identity()]
    quiet = {"PLOT_CURVES": False, "LOG_ON_ERROR": None}
    scores = trackeval.Evaluator(quiet).evaluate([data], metrics)[0]["MotChallenge2DBox"]
    (scores,) = (tracker["COMBINED_SEQ"]["pedestrian"] for tracker in scores.values())
    return scores["HOTA"]["HOTA"].mean(), scores["CLEAR"]["MOTA"], scores["Identity"]["IDF1"]


@pytest.mark.parametrize("options", [{}, {"boxes": "visible", "min_visibility": 0.7}])
def test_trackeval_scores_the_truth_against_itself_at_one(dataset, tmp_path, options):
    export(dataset, tmp_path, "mot", **options)
    for split in ("train", "val", "test"):
        assert trackeval_scores(tmp_path, tmp_path, split) == pytest.approx((1, 1, 1))
    # Reporting mirror images and faint animals too is not punished.
    for truth in tmp_path.glob("Shoal-train/*/gt/gt.txt"):
        rows = np.loadtxt(truth, delimiter=",")
        result = tmp_path / f"trackers/Shoal-train/truth/data/{truth.parents[1].name}.txt"
        np.savetxt(result, np.c_[rows[:, :6], np.tile([1, -1, -1, -1], (len(rows), 1))], "%g", ",")
    assert trackeval_scores(tmp_path, tmp_path, "train") == pytest.approx((1, 1, 1))


def test_trackeval_takes_a_tracking_result(dataset, tmp_path):
    pytest.importorskip("trackeval")
    track(dataset / "sequences" / "000002", tmp_path / "val" / "run")
    export(dataset, tmp_path / "truth", "mot")
    export(tmp_path / "val", tmp_path / "results", "mot")
    assert 0 <= trackeval_scores(tmp_path / "truth", tmp_path / "results", "val")[0] < 1


@pytest.mark.parametrize("kind", ["bbox", "segm", "keypoints"])
def test_pycocotools_gives_the_truth_an_ap_of_one(dataset, tmp_path, kind):
    coco, cocoeval, rle = (
        pytest.importorskip(f"pycocotools.{m}") for m in ("coco", "cocoeval", "mask")
    )
    export(dataset, tmp_path, "coco")
    truth = coco.COCO(tmp_path / "annotations" / "train.json")
    labels = list(truth.anns.values())
    for label in labels:
        assert rle.toBbox(label["segmentation"]).tolist() == label["bbox"]
        assert (
            rle.encode(truth.annToMask(label))["counts"].decode() == label["segmentation"]["counts"]
        )
        assert rle.area(label["segmentation"]) == label["area"]
    keys = ("image_id", "category_id", "segmentation" if kind == "segm" else kind)
    asked = [label for label in labels if kind != "keypoints" or label["num_keypoints"]]
    found = json.loads(json.dumps([{"score": 1} | {k: label[k] for k in keys} for label in asked]))
    scoring = cocoeval.COCOeval(truth, truth.loadRes(found), kind)
    scoring.params.kpt_oks_sigmas = np.array(truth.cats[1]["sigmas"])
    scoring.evaluate()
    scoring.accumulate()
    scoring.summarize()
    assert scoring.stats[0] == pytest.approx(1)


def test_pycocotools_scores_a_result_on_the_pictures_that_it_is_of(dataset, tmp_path):
    coco, cocoeval = (pytest.importorskip(f"pycocotools.{m}") for m in ("coco", "cocoeval"))
    sequence = dataset / "sequences" / "000003"
    tables = read_tracks(sequence).views.items()
    track(sequence, tmp_path / "run", detections={name: as_detections(t) for name, t in tables})
    export(dataset, tmp_path / "truth", "coco", boxes="full")
    export(tmp_path / "run", tmp_path / "found", "coco", boxes="full")
    truth = coco.COCO(tmp_path / "truth/annotations/test.json")
    scoring = cocoeval.COCOeval(truth, truth.loadRes(str(tmp_path / "found/test.json")), "bbox")
    scoring.params.useCats = 0  # tracks have no class, and the truth has small fish too
    scoring.evaluate()
    scoring.accumulate()
    scoring.summarize()
    assert scoring.stats[1] > 0.3


def as_detections(truth):
    return truth[["frame", "x", "y", "left", "top", "width", "height"]].assign(confidence=1.0)


def test_movement_loads_the_tracks(dataset, tmp_path):
    load_poses = pytest.importorskip("movement.io.load_poses")
    export(dataset, tmp_path, "dlc")
    stored = StoredSequence(dataset / "sequences" / "000001")
    world, view = sorted(tmp_path.glob("train/000001*.csv"))[:2]
    camera = min(stored.description.cameras)
    for path, truth in ((world, stored.layout.heads), (view, stored.layout.labels(camera))):
        position = load_poses.from_dlc_file(path).position
        heads = position.to_numpy()[:, :, 0]  # time, space, individual
        rows = pd.read_csv(truth)
        found = heads[rows["frame"] - 1, :, rows["id"] - 1]
        known = np.isfinite(found).all(axis=1)
        assert len(heads) == 6 and known.sum() >= 6
        expected = rows[list(position.space.to_numpy())][known]
        np.testing.assert_allclose(found[known], expected, atol=0.01)


@pytest.mark.parametrize("task", ["", "-seg", "-pose"])
def test_ultralytics_trains_an_epoch_and_rejects_no_label(dataset, tmp_path, monkeypatch, task):
    monkeypatch.setenv("YOLO_OFFLINE", "true")
    monkeypatch.setenv("YOLO_AUTOINSTALL", "false")
    monkeypatch.setenv("YOLO_CONFIG_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    ultralytics = pytest.importorskip("ultralytics")
    monkeypatch.setattr("ultralytics.data.utils.check_font", lambda *_: None)  # it would download
    out = tmp_path / "export"
    export(dataset, out, f"yolo{task}")
    model = ultralytics.YOLO(f"yolo11n{task}.yaml")
    small = {"epochs": 1, "imgsz": 128, "batch": 6, "workers": 0, "device": "cpu", "amp": False}
    model.train(data=out / "data.yaml", pretrained=False, plots=False, project=tmp_path, **small)
    for split, loader in (
        ("train", model.trainer.train_loader),
        ("val", model.trainer.test_loader),
    ):
        written = [len(f.read_text().splitlines()) for f in sorted(out.glob(f"labels/{split}/*"))]
        taken = sorted(loader.dataset.labels, key=lambda label: label["im_file"])
        assert [len(label["cls"]) for label in taken] == written and sum(written)
        assert all(
            len(label["segments"]) == len(label["cls"]) * (task == "-seg") for label in taken
        )
    losses = pd.read_csv(model.trainer.csv).filter(like="train/").to_numpy()
    assert np.isfinite(losses).all() and losses.any()
