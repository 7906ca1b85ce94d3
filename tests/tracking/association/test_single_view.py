import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.painted import straight, truth_of
from tracking.association.observations import Observations
from tracking.association.single_view.tracker import track_view
from tracking.formats.tracks import read_detections
from tracking.linking.min_cost_flow import ENDS, UNUSED, Links, min_cost_flow
from tracking.metrics.evaluate import evaluate
from tracking.tables import VIEW_COLUMNS, Tracks

FRAMES = 80
CROSSING = [straight((50, 50), (5, 3), FRAMES), straight((50, 290), (5, -3), FRAMES)]


def seen(truth, boxes=True, confidence=0.9):
    noise = np.random.default_rng(3).normal(0, 0.5, (len(truth), 2))
    table = truth[["frame", "x", "y"]].assign(confidence=confidence)
    table[["x", "y"]] += noise
    if boxes:
        table = table.assign(left=table["x"] - 20, top=table["y"] - 10, width=40.0, height=20.0)
    return table


def run(detections, fish=None, frames=FRAMES):
    return track_view(detections, Observations({}, frames, 30, fish=fish))


def scores(truth, tracks):
    heads = tracks[["frame", "id", "x", "y"]]
    return evaluate(Tracks(views={"main": truth}), Tracks(views={"main": heads}))["main"]


@pytest.mark.parametrize("boxes", [False, True])
@pytest.mark.parametrize("fish", [None, 2])
def test_fish_hidden_as_they_cross_keep_their_ids(boxes, fish):
    truth = truth_of(CROSSING)
    tracks = run(seen(truth[~truth["frame"].between(37, 45)], boxes), fish)
    assert list(tracks) == [*VIEW_COLUMNS, "source", "confidence"]
    assert scores(truth, tracks)["IDF1"] == 1
    hidden = tracks["frame"].between(37, 45)
    assert tracks["source"].tolist() == np.where(hidden, "interpolated", "all_views").tolist()
    assert tracks.loc[hidden, "confidence"].max() < tracks.loc[~hidden, "confidence"].median()


def test_clutter_is_no_fish_and_visitors_are():
    truth = truth_of([*CROSSING, straight((20, 400), (6, 0), FRAMES)])
    truth = truth[(truth["id"] < 3) | truth["frame"].between(20, 50)]
    rng = np.random.default_rng(0)
    clutter = pd.DataFrame(rng.uniform(0, 500, (160, 2)), columns=["x", "y"])
    clutter = seen(clutter.assign(frame=rng.integers(1, FRAMES, 160)), confidence=0.3)
    assert scores(truth, run(pd.concat([seen(truth), clutter])))["IDF1"] > 0.99


def test_a_counted_fish_is_found_again_however_long_it_hid():
    truth = truth_of([straight((50, y), (1, 0), 400) for y in (50, 200)])
    shown = truth[(truth["id"] == 1) | ~truth["frame"].between(50, 300)]
    tracks = run(seen(shown), fish=2, frames=400)
    assert scores(shown, tracks)["IDF1"] == 1  # and nothing is made up for so long a gap
    assert run(seen(shown), frames=400)["id"].nunique() == 3


def test_the_count_leaves_out_a_fainter_reflection():
    truth, mirror = truth_of(CROSSING), truth_of([straight((50, 20), (5, 0), FRAMES)])
    tracks = run(pd.concat([seen(truth), seen(mirror, confidence=0.6)]), fish=2)
    assert scores(truth, tracks)["IDF1"] == 1


@pytest.mark.parametrize("fish", [None, 2])
def test_a_startled_fish_is_followed_through_its_leaps(fish):
    paths = [straight((50, 50), (1, 0), FRAMES), straight((50, 400), (1, 0), FRAMES)]
    paths[0][40:, :2] += np.cumsum([[25, 10], [5, 35], [-30, 20]] + [[0, 0]] * 37, axis=0)
    tracks = run(seen(truth_of(paths)), fish)
    assert tracks["id"].nunique() == 2
    assert (tracks["source"] == "all_views").all()


@pytest.mark.parametrize("confidence", [-1, 0, 87])
def test_confidence_on_any_scale(confidence):
    truth = truth_of(CROSSING)
    assert scores(truth, run(seen(truth, confidence=confidence)))["IDF1"] == 1


def test_mot_detections(tmp_path):
    rows = seen(truth_of(CROSSING))
    lines = [
        f"{r.frame},-1,{r.left + 1.5},{r.top + 1.5},40,20,0.9,-1,-1,-1" for r in rows.itertuples()
    ]
    (tmp_path / "det.txt").write_text("\n".join(lines))
    assert scores(truth_of(CROSSING), run(read_detections(tmp_path / "det.txt")))["IDF1"] == 1


@given(
    st.lists(st.tuples(st.integers(1, 8), *[st.integers(0, 50)] * 2, st.floats(0, 1)), max_size=25),
    st.sampled_from([None, 0, 1, 3]),
    st.booleans(),
)
def test_any_detections_give_well_formed_tracks(rows, fish, boxes):
    table = pd.DataFrame(rows, columns=["frame", "x", "y", "confidence"], dtype=float)
    table = table.astype({"frame": int})
    if boxes:
        table = table.assign(left=table["x"], top=table["y"], width=table["x"], height=5.0)
    tracks = run(table, fish, frames=8)
    assert not tracks.duplicated(["frame", "id"]).any()
    assert tracks["confidence"].between(0, 1).all()
    assert tracks[["x", "y"]].notna().all(axis=None)
    assert fish is None or tracks["id"].nunique() <= fish


@given(st.integers(0, 2**32 - 1), st.sampled_from([None, 1, 2]))
def test_min_cost_flow_beats_every_other_choice(seed, count):
    rng, total = np.random.default_rng(seed), 4
    earlier, later = np.triu_indices(total, 1)
    links = Links(earlier, later, rng.integers(-2, 9, len(later)).astype(float))
    worth, birth, death = rng.integers(0, [[12], [5], [5]], (3, total)).astype(float)

    def cost(leaving):
        leaving = np.array(leaving)
        used, taken = leaving != UNUSED, leaving[leaving >= 0]
        arrivals = np.bincount(later[taken], minlength=total)
        if (arrivals > used).any() or (leaving == ENDS).sum() > (count or total):
            return np.inf
        ends = birth[used & (arrivals == 0)].sum() + death[leaving == ENDS].sum()
        return links.cost[taken].sum() + ends - worth[used].sum()

    choices = [[UNUSED, ENDS, *np.flatnonzero(earlier == piece)] for piece in range(total)]
    best = min(map(cost, itertools.product(*choices)))
    assert cost(min_cost_flow(links, worth, birth, death, count)) == best


@pytest.mark.parametrize("count", [None, 8, 11])
def test_min_cost_flow_follows_long_chains_with_many_shortcuts(count):
    fish, total = 8, 3200
    steps = np.array([fish * gap + aside for gap in range(1, 6) for aside in (0, 1, -1)])
    earlier, later = (
        np.arange(total).repeat(len(steps)),
        (np.arange(total)[:, None] + steps).ravel(),
    )
    links = Links(earlier, later, np.where(later - earlier == fish, 0.0, 0.5))[later < total]
    leaving = min_cost_flow(links, np.ones(total), *np.full((2, total), 3.0), count)
    assert links.later[leaving[:-fish]].tolist() == list(range(fish, total))
    assert (leaving[-fish:] == ENDS).all()
