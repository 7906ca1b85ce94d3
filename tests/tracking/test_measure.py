import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from cli import app
from tracking.errors import ShoalError
from tracking.formats.jsonfile import write_json
from tracking.formats.rig import read_rig
from tracking.formats.tracks import write_tracks
from tracking.geometry.scale import make_scale
from tracking.measure_pipeline import measure
from tracking.measures.distance import swum
from tracking.pipeline import track
from tracking.sequence import Sequence
from tracking.tables import Tracks

RELEASED = Path(__file__).parents[1] / "released/1"
FRAMES = np.arange(1, 301)


def fish(number, x, y, **more):
    """A fish of 50 px."""
    return pd.DataFrame(
        {
            "frame": FRAMES,
            "id": number,
            "x": x,
            "y": y,
            "width": 40,
            "height": 30,
            "source": "all_views",
        }
        | more
    )


def result(folder, *tables):
    write_tracks(Tracks(views={"main": pd.concat(tables)}), folder)
    write_json(folder / "run.json", {"fps": 30, "frames": 300})
    return folder


@given(st.floats(0.1, 1.0), st.floats(1, 4), st.sampled_from([25, 60, 100]))
def test_jitter_is_not_distance(jitter, speed, fps):
    noise = np.random.default_rng(0).normal(0, jitter, (10 * fps + 1, 2))
    turn = np.arange(len(noise)) / fps * speed / 4
    circle = 200 * np.c_[np.cos(turn), np.sin(turn)]
    assert swum([circle + noise], fps, 50)[0].sum() == pytest.approx(500 * speed, rel=0.03)
    assert swum([noise], fps, 50)[0].sum() < 0.01 * 50 * 10


def test_gaps_are_not_rest(tmp_path):
    resting = fish(1, 100, 100, source=np.where(FRAMES > 270, "interpolated", "all_views"))
    resting = resting.assign(x=np.where(FRAMES > 150, 400, 100))[(FRAMES <= 90) | (FRAMES > 150)]
    bins = measure(result(tmp_path, resting), bin=5)["bins"]
    columns = ["start", "end", "seen_seconds", "rest_seconds", "distance"]
    np.testing.assert_allclose(bins[columns], [[0, 5, 3, 3, 0], [5, 10, 4, 4, 0]], atol=1e-6)


def test_groups_walls_and_zones_in_centimetres(tmp_path):
    pair = [fish(1, FRAMES, 200, arena=1), fish(2, FRAMES, 230, arena=1)]
    crossing = [fish(3, 500 + FRAMES, 10, arena=2), fish(4, 420, FRAMES + 50, arena=2)]
    folder = result(tmp_path / "r", *pair, *crossing)
    (folder / "arenas.csv").write_text(
        "name,left,top,width,height\na,0,0,400,400\n<b>,400,0,400,400\n"
    )
    (tmp_path / "zones.csv").write_text("zone,x,y,radius\nfood,150.5,200,30\n")
    out = tmp_path / "m"
    options = ["--out", out, "--scale", "0,0,30,40,5", "--zones", tmp_path / "zones.csv"]
    assert CliRunner().invoke(app, ["measure", *map(str, [folder, *options])]).exit_code == 0
    totals = pd.read_csv(out / "totals.csv")
    assert totals["arena"].tolist() == ["a", "a", "<b>", "<b>"]
    np.testing.assert_allclose(totals[["distance", "speed", "rest_seconds"]], [[29.9, 3, 0]] * 4)
    np.testing.assert_allclose(totals["polarisation"], [1, 1, 0.5**0.5, 0.5**0.5], atol=1e-3)
    np.testing.assert_allclose(totals["wall_seconds"], [58 / 30, 58 / 30, 10, 10], atol=1e-3)
    assert totals["nearest_neighbour"][0] == 3
    assert pd.read_csv(out / "zones.csv")["seconds"].tolist() == [2, 0, 0, 0]
    assert "&lt;b&gt;" in (out / "report.html").read_text(encoding="utf-8")


def test_centimetres_from_a_depth_and_their_error(tmp_path):
    rig = read_rig(RELEASED / "sequence")
    path = np.c_[5 + FRAMES[:60] / 3, np.full(60, 9.0), np.full(60, 5.0)]
    x, y = rig.cameras["top"].project(path).T
    found = pd.DataFrame(
        {"frame": FRAMES[:60], "x": x, "y": y, "left": x - 3, "top": y - 2, "width": 6, "height": 4}
    )
    sequence = Sequence(tmp_path, ["top"], rig=rig, fps=30)
    view = track(sequence, tmp_path / "r", detections={"top": found}, depth=5).views["top"]
    np.testing.assert_allclose(view[["x_cm", "y_cm"]], path[:, :2], atol=1e-3)
    assert measure(tmp_path / "r")["totals"]["distance"][0] == pytest.approx(59 / 3, rel=1e-3)
    # Near the axis, water of depth d acts as d / n of air, here under a camera at 32.2 cm.
    error = json.loads((tmp_path / "r/run.json").read_text())["scale"]["error"]
    assert error == pytest.approx(1 - (32.2 + 5 / 1.333) / (32.2 + 15 / 1.333), abs=0.02)
    with pytest.raises(ShoalError, match="from above"):
        make_scale(None, 5, rig, ["front"])


def test_a_released_result_has_depths():
    depth = measure(RELEASED / "result", rig=RELEASED / "sequence")["totals"]["depth"]
    truth = measure(RELEASED / "sequence")["totals"]["depth"]
    np.testing.assert_allclose(sorted(depth), sorted(truth), atol=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bin": 0}, "above 0"),
        ({"bin": 0.001}, "less than a frame"),
        ({"scale": [100]}, "--scale needs"),
        ({"scale": [100, float("nan")]}, "--scale needs"),
        ({"depth": 2}, "Give --rig"),
        ({"wall": 2}, "needs walls"),
    ],
)
def test_refusals(tmp_path, options, message):
    with pytest.raises(ShoalError, match=message):
        measure(result(tmp_path, fish(1, FRAMES, 5)), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
