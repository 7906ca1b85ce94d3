"""Truth that covers part of a recording, results that overrun it, and the two kinds of box."""

import configparser
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import cli
from tests.random_tracks import random_tracks
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats import mot, zef
from tracking.formats.tracks import write_tracks
from tracking.metrics.evaluate import evaluate
from tracking.tables import Tracks

pytestmark = pytest.mark.filterwarnings("error::tracking.errors.ShoalWarning")


def two_fish(frames):
    rows = [(f, fish, 100.0 * fish, f, 1.0) for f in frames for fish in (1, 2)]
    table = pd.DataFrame(rows, columns=["frame", "id", "x", "y", "z"])
    return table.assign(left=table["x"] - 2, top=table["y"] - 2, width=20.0, height=10.0)


def view(table):
    return Tracks(views={"main": table.drop(columns="z")})


def generated(folder, truth, frames):
    write_tracks(truth, folder / "truth")
    (folder / "sequence.json").write_text(json.dumps({"frames": frames}))
    return folder


@pytest.mark.parametrize("space", [Tracks, view])
@pytest.mark.parametrize("labelled", [range(1, 101, 10), range(1, 26), range(60, 101), [50]])
def test_perfect_tracks_are_perfect_on_the_labelled_frames(labelled, space):
    truth, result = space(two_fish(labelled)), space(two_fish(range(1, 101)))
    with pytest.warns(ShoalWarning, match=f"labels {len(labelled)} frames.*--labelled-frames"):
        evaluate(truth, result)
    (scores,) = evaluate(truth, result, labelled_frames=True).values()
    assert [scores[name] for name in ("MOTA", "HOTA", "IDF1", "IDSW", "Frag")] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_labelled_frames_score_as_a_video_of_those_frames_alone(seed):
    truth, result = random_tracks(seed)
    truth = truth[truth["frame"] % 3 == 1]
    numbers = {frame: n for n, frame in enumerate(np.unique(truth["frame"]), start=1)}
    cut = [t.assign(frame=t["frame"].map(numbers)).dropna(subset="frame") for t in (truth, result)]
    scores = evaluate(Tracks(truth), Tracks(result), radius_cm=12, labelled_frames=True)["3d"]
    assert scores["IDSW"] > 0
    assert scores == pytest.approx(evaluate(*map(Tracks, cut), radius_cm=12)["3d"])


def test_fish_that_leave_the_view_of_a_generated_sequence_raise_no_warning(tmp_path):
    world = two_fish(range(1, 21))
    truth = Tracks(world.iloc[:, :5], view(two_fish(range(1, 11)).assign(visibility=1)).views)
    generated(tmp_path, truth, 20)
    for source in (truth, tmp_path, tmp_path / "truth", tmp_path / "truth" / "main.csv"):
        assert evaluate(source, view(world))["main"]["FP"] == 20


@pytest.mark.parametrize("kind", ["ours", "table", "mot", "gt.txt", "zef"])
def test_rows_after_the_last_frame_are_named(tmp_path, kind):
    table, longer = two_fish(range(1, 201)), two_fish(range(1, 202))
    result = view(longer)
    mot.write_seqinfo(tmp_path, mot.SequenceInfo("s", 30, 200))
    if kind in ("ours", "table"):
        generated(tmp_path, view(table), 200)
    elif kind == "zef":
        truth = Tracks(table, {"top": table, "front": table})
        zef.write_zef_truth(tmp_path / "gt" / "gt.txt", truth)
        result = Tracks(longer)
    else:
        mot.write_mot_truth(tmp_path / "gt" / "gt.txt", table)
    source = tmp_path / {"table": "truth/main.csv", "gt.txt": "gt/gt.txt"}.get(kind, "")
    for labelled_frames, false_positives in ((False, 2), (True, 0)):
        with pytest.warns(
            ShoalWarning, match="ends at frame 200.* 2 rows after it, up to frame 201"
        ):
            (scores,) = evaluate(source, result, labelled_frames=labelled_frames).values()
        assert scores["FP"] == false_positives


def test_a_sequence_of_unknown_length_ends_with_its_labels():
    with pytest.warns(ShoalWarning, match="from 1 to 200.* 2 rows in 1 other"):
        evaluate(view(two_fish(range(1, 201))), view(two_fish(range(1, 202))))


@pytest.fixture
def half_hidden(tmp_path):
    """Fish 2 shows a quarter of its box, and nothing in frame 1. The detector finds what shows."""
    full = two_fish(range(1, 5))
    shows = full.assign(width=np.where(full["id"] == 2, 5.0, 20.0))
    visible = shows[["left", "top", "width", "height"]].add_prefix("visible_").drop(index=1)
    generated(tmp_path, view(full.join(visible)), 4)
    found = shows.drop(index=1).drop(columns=["id", "z"]).assign(confidence=1.0)
    found.to_csv(tmp_path / "found.csv", index=False)
    write_tracks(view(shows.drop(index=1)), tmp_path / "tracked")
    return tmp_path


def test_a_perfect_detector_of_visible_boxes(half_hidden):
    found, tracked = half_hidden / "found.csv", half_hidden / "tracked"
    assert evaluate(half_hidden, found)["main"]["AP"] <= 0.51
    assert evaluate(half_hidden, found, boxes="visible")["main"]["AP"] == 1
    assert evaluate(half_hidden, tracked, boxes="full")["main"]["recall"] == 0.5
    assert evaluate(half_hidden, tracked, boxes="visible")["main"]["HOTA"] == 1
    with pytest.raises(ShoalError, match="one kind of box"):
        evaluate(tracked, found, boxes="visible")


def command(*arguments):
    return CliRunner().invoke(cli.app, ["evaluate", *map(str, arguments)]).stdout


@pytest.mark.parametrize(("flags", "kind"), [([], "full"), (["--boxes", "visible"], "visible")])
def test_the_command_says_which_boxes_it_used(half_hidden, flags, kind):
    arguments = (half_hidden, half_hidden / "found.csv", *flags)
    assert f"compared with {kind} boxes" in command(*arguments)
    assert json.loads(command(*arguments, "--json"))["main"]["boxes"] == kind


def test_json_has_each_warning_under_its_space(tmp_path):
    whole, part = (view(two_fish(range(1, end))).views["main"] for end in (9, 5))
    write_tracks(Tracks(views={"top": whole, "front": part}), tmp_path / "labels")
    write_tracks(Tracks(views={"top": whole, "front": whole}), tmp_path / "result")
    arguments = (tmp_path / "labels", tmp_path / "result", "--json")
    with pytest.warns(ShoalWarning):
        report = json.loads(command(*arguments))
    assert {name: len(space["warnings"]) for name, space in report.items()} == {
        "top": 0,
        "front": 1,
    }
    front = json.loads(command(*arguments, "--labelled-frames"))["front"]
    assert (front["MOTA"], front["boxes"], front["warnings"]) == (1, None, [])


@pytest.mark.parametrize(("fps", "whole"), [(1.5, 2), (30000 / 1001, 30), (0.2, 1), (60.0, 60)])
def test_seqinfo_has_a_whole_rate_for_others_and_the_exact_one_for_us(tmp_path, fps, whole):
    mot.write_seqinfo(tmp_path, mot.SequenceInfo("s", fps, 10))
    file, parser = tmp_path / "seqinfo.ini", configparser.ConfigParser()
    parser.read(file)
    assert (int(parser["Sequence"]["frameRate"]), mot.read_seqinfo(tmp_path).fps) == (whole, fps)
    file.write_text(file.read_text().replace(f"frameRate={whole}", "frameRate=25"))
    assert mot.read_seqinfo(tmp_path).fps == 25
