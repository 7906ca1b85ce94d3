import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.random_tracks import random_tracks
from tracking.errors import ShoalError
from tracking.metrics.evaluate import evaluate
from tracking.tables import Tracks

pytestmark = pytest.mark.filterwarnings("ignore:.*--labelled-frames")  # random tracks have gaps


def two_fish(frames=10):
    rows = [(f, fish, 100.0 * fish, f, 1.0) for f in range(1, frames + 1) for fish in (1, 2)]
    table = pd.DataFrame(rows, columns=["frame", "id", "x", "y", "z"])
    return table.assign(left=table["x"] - 2, top=table["y"] - 2, width=20.0, height=10.0)


def in_view(truth, result, **options):
    return evaluate(Tracks(views={"a": truth}), Tracks(views={"a": result}), **options)["a"]


def test_a_swap_halfway_by_hand():
    truth = two_fish()
    result = truth.assign(id=np.where(truth["frame"] > 5, 3 - truth["id"], truth["id"]))
    scores = evaluate(Tracks(truth), Tracks(result))["3d"]
    expected = {"MOTA": 0.9, "IDF1": 0.5, "IDSW": 2, "AssA": 1 / 3, "HOTA": 3**-0.5, "MTBF": 5}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("offset", "recall"), [(0.49, 1), (0.5, 1), (0.51, 0)])
def test_3d_heads_match_within_half_a_centimetre(offset, recall):
    truth = two_fish()
    assert evaluate(Tracks(truth), Tracks(truth.assign(z=1 + offset)))["3d"]["recall"] == recall


def test_a_rig_is_scored_by_heads_and_one_camera_by_boxes():
    truth = two_fish()
    result = truth.assign(x=truth["x"] + 30)
    rig = Tracks(views={"a": truth, "b": truth}), Tracks(views={"a": result})
    assert evaluate(*rig)["a"]["recall"] == in_view(truth, result, match="heads")["recall"] == 0
    assert evaluate(*rig, match="boxes")["a"]["recall"] == in_view(truth, result)["recall"] == 1


def test_faint_fish_are_neither_asked_for_nor_punished():
    truth = two_fish().assign(faint=lambda table: table["id"] == 2)
    assert in_view(truth, truth)["MOTA"] == in_view(truth, truth[truth["id"] == 1])["MOTA"] == 1


@pytest.mark.parametrize("empty", ["truth", "result", "both"])
def test_empty_sides_score_zero(empty):
    table = two_fish()
    truth, result = (
        table[:0] if empty in (side, "both") else table for side in ("truth", "result")
    )
    scores = in_view(truth, result)
    assert (scores["HOTA"], scores["FN"], scores["FP"]) == (0, len(truth), len(result))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (Tracks(two_fish().assign(frame=lambda t: t["frame"] - 1)), "result counts frames from 0"),
        (Tracks(two_fish().assign(id=1)), "each id once"),
        (Tracks(views={"top": two_fish()}), "nothing to compare"),
    ],
)
def test_a_result_that_cannot_be_scored_is_refused(result, message):
    with pytest.raises(ShoalError, match=message):
        evaluate(Tracks(two_fish()), result)


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_scores_ignore_names_and_order_and_hota_is_symmetric(seed):
    truth, result = random_tracks(seed)
    scores = in_view(truth, result)
    renamed = result.assign(id=10**9 - result["id"]).sample(frac=1, random_state=seed)
    assert in_view(truth, renamed) == pytest.approx(scores)
    swapped = in_view(result, truth)
    assert [swapped["HOTA"], swapped["IDF1"]] == pytest.approx([scores["HOTA"], scores["IDF1"]])


@pytest.mark.parametrize(
    ("seed", "expected"),
    [
        (0, [0.416968, 0.414847, 0.449304, 23, 39]),
        (3, [0.334473, 0.271889, 0.443515, 32, 44]),
        (7, [0.389839, 0.296875, 0.564286, 24, 48]),
    ],
)
def test_trackevals_answers_on_cases_of_the_interop_test(seed, expected):
    scores = evaluate(*map(Tracks, random_tracks(seed)), radius_cm=12)["3d"]
    names = ["HOTA", "MOTA", "IDF1", "IDSW", "Frag"]
    assert [scores[name] for name in names] == pytest.approx(expected, abs=1e-6)


def test_a_file_is_scored_in_the_camera_that_it_is_named_after(tmp_path):
    truth = Tracks(views={"top": two_fish(1), "front": two_fish(1)})
    (tmp_path / "top.txt").write_text("1,7,99.5,0.5,20,10,1,-1,-1,-1\n")
    (tmp_path / "front.csv").write_text("1,100,1,1\n1,200,1,0.5\n")
    assert evaluate(truth, tmp_path / "top.txt")["top"]["MOTA"] == 0.5
    assert evaluate(truth, tmp_path / "front.csv")["front"]["recall"] == 1


def test_many_ids_need_no_matrix_of_them():
    truth = two_fish(30_000).assign(id=lambda table: table.index // 4 * 2 + table["id"])
    assert in_view(truth, truth.assign(id=truth.index))["IDF1"] == 0.5


def test_detections_by_hand():
    truth = two_fish(2).assign(occluded=[1, 0, 1, 0])
    found = truth.drop(columns="id").assign(confidence=[0.9, 0.8, 0.7, 0.6])
    found.loc[2, ["x", "left"]] += 50
    scores = in_view(truth, found)
    assert scores["AP50"] == pytest.approx((51 * 1 + 25 * 0.75) / 101)
    assert (scores["precision"], scores["recall"], scores["recall_occluded"]) == (0.75, 0.75, 0.5)


def test_the_command_gives_trackevals_scores_on_tud_campus(shoal, real_data):
    folder = real_data / "mot-metrics" / "TUD-Campus"
    scores = json.loads(shoal("evaluate", folder / "gt.txt", folder / "test.txt", "--json").stdout)
    expected = {"HOTA": 0.391397, "DetA": 0.418047, "AssA": 0.369121}
    expected |= {"MOTA": 0.526462, "IDF1": 0.557659, "IDSW": 7, "Frag": 7}
    assert {name: scores["2d"][name] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("sequence", "result", "expected"),
    [
        ("01", "naive.txt", {"MOTA": 0.434, "IDF1": 0.374, "IDSW": 30}),
        ("02", "naive.txt", {"MOTA": 0.361, "IDF1": 0.426, "IDSW": 10}),
        ("01", "wu_tracks_3d_interpolated.csv", {"MOTA": 0.949, "IDF1": 0.889, "IDSW": 10}),
        ("02", "wu_tracks_3d_interpolated.csv", {"MOTA": 0.786, "IDF1": 0.594, "IDSW": 12}),
        ("02", "wu_tracks_3d_interpolated.csv", {"MTBF": 35.478, "MTBFm": 17.818, "Frag": 107}),
    ],
)
def test_published_3d_zef_scores(real_data, sequence, result, expected):
    folder = real_data / "3d-zef" / f"ZebraFish-{sequence}"
    scores = evaluate(folder, folder / "results" / result)["3d"]
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=5e-4)
