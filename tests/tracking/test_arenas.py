from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tracking.arenas.arena_tracks import track_arenas
from tracking.arenas.finding import find_arenas
from tracking.arenas.membership import wall_distance
from tracking.association.default import track_default
from tracking.association.observations import Observations
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.arenas import read_arenas, write_arenas
from tracking.geometry.arena import Arena
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track

RELEASED = Path(__file__).parents[1] / "released/2/arenas.csv"


def test_a_plate_with_empty_wells_and_motionless_larvae(tmp_path):
    plate = {"tank.size": [3.6, 2.7, 0.5], "tank.wells.grid": [4, 3], "fish.count": 10}
    camera = {"size": [400, 300], "field_of_view": 4.4, "position": [1.8, 1.35, -50]}
    more = {"cameras.main": camera | {"look_at": [1.8, 1.35, 0]}, "behaviour.motionless": 0.3}
    truth = generate(
        load_scene("well-plate", plate | more | {"frames": 30}), tmp_path / "p"
    ).truth()
    places = truth.world.set_index("id")[["x", "y"]]
    assert (np.hypot(*(places % 0.9 - 0.45).to_numpy().T) < 0.33).all()
    assert (places // 0.9).reset_index().drop_duplicates().shape[0] == 10
    assert (places.groupby("id").std().max(axis=1) < 1e-3).sum() == 3

    view = track(tmp_path / "p", tmp_path / "out", arenas="auto").views["main"]
    assert evaluate(truth, tmp_path / "out", match="heads", radius_px=5)["main"]["IDF1"] > 0.98
    assert len(view[["id", "arena"]].drop_duplicates()) == 10
    found = read_arenas(tmp_path / "out/arenas.csv")
    assert [found[0].name, found[-1].name, sum(a.fish for a in found)] == ["A1", "C4", 10]


@pytest.mark.parametrize("inverted", [False, True])
def test_tanks_are_found_when_turned_and_unevenly_lit(inverted):
    picture = np.full((300, 400), 60, np.uint8)
    centres = [(90 + 110 * x - 7 * y, 85 + 120 * y + 6 * x) for y in range(2) for x in range(3)]
    for centre in centres:
        cv2.fillPoly(picture, [np.int32(cv2.boxPoints((centre, (95, 105), 3.2)))], 200)
    cv2.line(picture, (60, 60), (80, 70), 50, 4)
    picture = (picture * np.linspace(0.6, 1, 400)).astype(np.uint8)
    found = find_arenas(255 - picture if inverted else picture)
    assert [arena.name for arena in found] == ["A1", "A2", "A3", "B1", "B2", "B3"]
    np.testing.assert_allclose([arena.centre for arena in found], centres, atol=1.5)
    assert find_arenas(np.tile(picture[:1], (300, 1))) == []


@pytest.mark.parametrize(
    ("fish", "own", "counts"),
    [(None, None, [2, 2, 0]), (4, None, [2, 2, 0]), (2, None, [2, 2, 0]), (3, 1, [1, 2, 0])],
)
def test_counts_and_ids_stay_in_their_arenas(fish, own, counts):
    frames = np.arange(1, 41)
    paths = [(80 + frames, 20), (20, 70), (120 - frames, 20), (170, 70)]  # two cross a wall at once
    table = pd.concat(pd.DataFrame({"frame": frames, "x": x + 0.25, "y": y}) for x, y in paths)
    table = table[(table["x"] - 100).abs() > 1].assign(confidence=0.9).sort_values("frame")
    square = np.array([[0, 0], [100, 0], [100, 100], [0, 100.0]])
    arenas = [
        Arena(str(n), square + np.array([100 * n, 0]), fish=None if n else own) for n in range(3)
    ]
    tracks, used = track_arenas(
        track_default, Observations({"main": table}, 40, 30, fish=fish), arenas
    )
    view = tracks.views["main"]
    assert [arena.fish for arena in used] == counts
    assert view["id"].nunique() == sum(counts)
    assert (view["x"] // 100 + 1 == view["arena"]).all()


def test_arenas_that_miss_the_fish_are_a_problem():
    table = pd.DataFrame({"frame": [1, 2, 3], "x": [5.0, 50, 50], "y": 5.0, "confidence": 1.0})
    well = Arena.circle("A1", np.array([5, 5]), 4)
    with pytest.warns(ShoalWarning, match="67% of the detections lie outside"):
        track_arenas(track_default, Observations({"main": table}, 3, 30), [well])


@given(st.floats(-5, 15), st.floats(-5, 15))
def test_wall_distance_is_opencvs(x, y):
    corners = np.array([[0, 0], [10, 1], [4, 4], [2, 9.0]])
    expected = cv2.pointPolygonTest(corners.astype(np.float32), (x, y), True)
    assert wall_distance(Arena("", corners), np.array([[x, y]])) == pytest.approx(
        expected, abs=1e-4
    )


def test_files_of_arenas(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("Plate 2\nWell;Left;Top;Width;Height;Count\n=A;0,5;1;10;20;3\n;30;1;10;20;\n")
    write_arenas(tmp_path / "again.csv", read_arenas(path))
    first, second = read_arenas(tmp_path / "again.csv")
    assert (first.name, first.fish, second.name, second.fish) == ("=A", 3, "2", None)
    assert first.corners.tolist() == [[0.5, 1], [10.5, 1], [10.5, 21], [0.5, 21]]
    assert [(a.name, a.radius, a.fish) for a in read_arenas(RELEASED)] == [
        ("A1", 35.5, 1),
        ("A2", None, 0),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10,10,5\n", "needs a header"),
        ("name,x,y\na,1,1\n", "line 2: 'a' is no shape"),
        ("x,y,radius\n1,1,-2\n", "no area"),
        ("name,x,y,radius\na,1,1,2\na,9,9,2\n", "two shapes"),
        ("x,y,radius,fish\n1,1,2,0.5\n", "no count"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ShoalError, match=message):
        read_arenas(tmp_path / "a.csv")
