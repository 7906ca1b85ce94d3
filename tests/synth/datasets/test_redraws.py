import json
import shutil

import pytest

from synth.datasets.check import check
from synth.datasets.dataset import make_dataset
from synth.datasets.generate import generate
from synth.datasets.plan import Plan
from synth.datasets.samples import Samples
from synth.render.stream import render_individuals
from synth.scene.loading import load_recipe, load_scene
from tracking.errors import ShoalError, ShoalWarning

SMALL = {"frames": 1, "fish.count": 2, "cameras.front": None}
SOME_TOO_LONG = SMALL | {"fish.length": {"range": [2, 24]}}
ASIDE = {"cameras.top.field_of_view": 1, "cameras.top.look_at": [0.2, 0.2, 0.1]}


def start(scene, overrides, index=0):
    def render(scene, individuals):
        return render_individuals(scene, individuals, images=False, maps=(), threads=1)

    return Plan(load_recipe(scene, overrides)).start(index, render)


def test_redraws_are_counted_and_the_same_on_resuming_and_in_samples(crowded, contents, tmp_path):
    out, options = tmp_path / "set", {"overrides": SOME_TOO_LONG, "images": "none", "workers": 1}
    with pytest.warns(ShoalWarning, match="drawn again.*does not fit"):
        make_dataset(crowded, out, 4, **options)
    whole, index = contents(out), json.loads((out / "dataset.json").read_text())
    assert index["redraws"] == sum(entry["redraws"] for entry in index["sequences"]) > 0
    assert check(out, workers=1) == []
    shutil.rmtree(out / "sequences" / max(index["sequences"], key=lambda e: e["redraws"])["name"])
    with pytest.warns(ShoalWarning, match="drawn again"):
        make_dataset(crowded, out, 4, **options)
    assert contents(out) == whole
    drawn = [(s["seed"], s["redraws"]) for s in Samples(crowded, 4, overrides=SOME_TOO_LONG)]
    assert drawn == [(entry["seed"], entry["redraws"]) for entry in index["sequences"]]


@pytest.mark.parametrize(
    ("key", "bad", "good", "cause"),
    [
        ("tank.shape", "cylinder", "box", "make them equal"),
        ("cameras.top.look_at", [6, 5, -90], [6, 5, 3], "sees no water"),
        ("rocks", [{"centre": [6, 5, 3], "size": [30, 30, 20]}], [], "no room"),
        ("rocks", [{"centre": [6, 5, -20], "size": [4, 4, 4]}], [], "inside a rock"),
        ("behaviour.occlusion", 0.3, "none", "cannot be reached"),
    ],
)
def test_each_way_to_fail_is_drawn_again(crowded, key, bad, good, cause):
    overrides = SMALL | {"fish.count": 1, key: {"choice": [bad, good]}}
    rejected = next(r for index in range(20) if (r := start(crowded, overrides, index).rejected))
    assert all(cause in each.cause for each in rejected)


def test_a_framed_scene_that_shows_no_animal_is_drawn_again(crowded):
    gamma = {"choice": [5, 1]}  # the first crushes the picture to black
    framed = SMALL | {"frames": 2, "behaviour.framing.largest": 0.3, "sensor.gamma": gamma}
    framed["sensor.colour_gains"] = [0.3] * 3
    started = [start(crowded, framed, index) for index in range(4)]
    assert "no animal" in next(each.rejected[0].cause for each in started if each.rejected)
    assert all(each.scene.sensor.gamma == 1 for each in started)
    assert [frame.number for frame in started[0].frames] == [1, 2]


def test_a_redraw_keeps_its_turn_in_a_cycle_if_that_can_fit(crowded):
    overrides = SOME_TOO_LONG | {"fps": {"cycle": [10, 20, 30]}}
    started = [start(crowded, overrides, index) for index in range(3)]
    assert any(each.rejected for each in started)
    assert sorted(each.scene.fps for each in started) == [10, 20, 30]
    never = SMALL | {"tank.shape": {"cycle": ["box", "cylinder"]}}
    assert [start(crowded, never, index).scene.tank.shape for index in (0, 1)] == ["box"] * 2


def test_a_recipe_that_never_fits_names_seed_and_cause(crowded, tmp_path):
    overrides = SMALL | {"fish.count": 1, "fish.length": {"range": [30, 40]}}
    with pytest.raises(ShoalError, match=r"With seed \d+: A large-zebrafish .* does not fit"):
        make_dataset(crowded, tmp_path / "set", 3, overrides=overrides, workers=2)
    assert not list(tmp_path.iterdir())


def test_a_misspelling_in_a_choice_is_not_drawn_away(crowded):
    with pytest.raises(ShoalError, match="zebrafsh"):
        for index in range(20):
            start(crowded, SMALL | {"fish.species": {"choice": ["zebrafish", "zebrafsh"]}}, index)


def test_a_camera_that_sees_no_animal_is_named(crowded, tmp_path):
    with pytest.warns(ShoalWarning, match="'top' sees no animal") as caught:
        generate(load_scene(crowded, {"frames": 1} | ASIDE), tmp_path / "one", images="none")
    about = json.loads((tmp_path / "one/sequence.json").read_text())
    assert about["warnings"] == [str(warning.message) for warning in caught]
    assert about["cameras_without_animals"] == ["top"]
    with pytest.warns(
        ShoalWarning, match=r"1 of 1 sequences a camera sees no animal: 000001 \(top"
    ):
        make_dataset(crowded, tmp_path / "set", 1, overrides=SMALL | ASIDE, images="none")
