"""Our scores against TrackEval's and pycocotools', on random cases."""

import numpy as np
import pytest

from tests.random_tracks import FRAMES, random_tracks
from tracking.formats import mot
from tracking.metrics.evaluate import evaluate
from tracking.tables import BOX_COLUMNS, Tracks

trackeval = pytest.importorskip("trackeval")
coco = pytest.importorskip("pycocotools.coco")
cocoeval = pytest.importorskip("pycocotools.cocoeval")

THEIR_NAMES = {"TP": "CLR_TP", "FP": "CLR_FP", "FN": "CLR_FN"}
THEIR_NAMES |= {"recall": "CLR_Re", "precision": "CLR_Pr"}
QUIET = {"PRINT_CONFIG": False}


def assert_same(ours, data):
    theirs = trackeval.metrics.HOTA().eval_sequence(data)
    for metric in (trackeval.metrics.CLEAR, trackeval.metrics.Identity):
        theirs |= metric(dict(QUIET)).eval_sequence(data)
    for name in ours.keys() - {"MTBF", "MTBFm", "median_error"}:
        assert ours[name] == pytest.approx(np.mean(theirs[THEIR_NAMES.get(name, name)])), name


@pytest.mark.parametrize("seed", range(40))
def test_boxes_with_distractors_from_the_same_files(tmp_path, seed):
    truth, result = random_tracks(seed)
    truth["faint"] = np.random.default_rng(seed).random(len(truth)) < 0.1 * (seed % 3)
    labels, answer = tmp_path / "a" / "gt" / "gt.txt", tmp_path / "t" / "data" / "a.txt"
    mot.write_mot_truth(labels, truth)
    mot.write_mot_result(answer, result)
    settings = {"GT_FOLDER": str(tmp_path), "TRACKERS_FOLDER": str(tmp_path), **QUIET}
    settings |= {"SEQ_INFO": {"a": FRAMES}, "SKIP_SPLIT_FOL": True, "TRACKERS_TO_EVAL": ["t"]}
    dataset = trackeval.datasets.MotChallenge2DBox(settings)
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("t", "a"), "pedestrian")
    assert_same(evaluate(labels, answer)["2d"], data)


@pytest.mark.parametrize("seed", range(40))
def test_points_in_3d(seed):
    truth, result = random_tracks(seed)
    data = {"num_timesteps": FRAMES}
    points = []
    for side, table in (("gt", truth), ("tracker", result)):
        known, ids = np.unique(table["id"], return_inverse=True)
        rows = [table["frame"].to_numpy() == frame for frame in range(1, FRAMES + 1)]
        data |= {f"{side}_ids": [ids[now] for now in rows], f"num_{side}_ids": len(known)}
        data[f"num_{side}_dets"] = len(table)
        points.append([table[["x", "y", "z"]].to_numpy()[now] for now in rows])
    similarity = trackeval.datasets.MotChallenge2DBox._calculate_euclidean_similarity
    data["similarity_scores"] = [similarity(*pair, 24) for pair in zip(*points, strict=True)]
    assert_same(evaluate(Tracks(truth), Tracks(result), radius_cm=12)["3d"], data)


@pytest.mark.parametrize("seed", range(30))
def test_average_precision(seed):
    truth, found = random_tracks(seed)
    truth["faint"] = np.random.default_rng(seed).random(len(truth)) < 0.1 * (seed % 3)
    if seed % 2:
        found["confidence"] = found["confidence"].round(1)  # ties

    def record(row, **more):
        box = [row[name] for name in BOX_COLUMNS]
        return {"image_id": row["frame"], "category_id": row["class"], "bbox": box} | more

    labels = coco.COCO()
    annotations = [
        record(row, iscrowd=int(row["faint"]), area=1, category_id=kind)
        for row in truth.to_dict("records")
        for kind in ((1, 2) if row["faint"] else (row["class"],))
    ]
    labels.dataset = {
        "info": {},
        "images": [{"id": frame} for frame in range(1, FRAMES + 1)],
        "categories": [{"id": 1}, {"id": 2}],
        "annotations": [entry | {"id": n} for n, entry in enumerate(annotations, start=1)],
    }
    labels.createIndex()
    answers = labels.loadRes([record(r, score=r["confidence"]) for r in found.to_dict("records")])
    peer = cocoeval.COCOeval(labels, answers, "bbox")
    peer.evaluate()
    peer.accumulate()
    peer.summarize()
    ours = evaluate(Tracks(views={"a": truth}), Tracks(views={"a": found.drop(columns="id")}))["a"]
    assert [ours["AP"], ours["AP50"]] == pytest.approx(peer.stats[:2])
    assert ours["AP50_crab"] == pytest.approx(peer.eval["precision"][0, :, 1, 0, -1].mean())
