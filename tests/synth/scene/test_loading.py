import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from cli import app
from synth.commands.scene_options import scene_overrides
from synth.scene.keys import all_keys, dotted
from synth.scene.layers import parse_value, presets
from synth.scene.loading import load_recipe, load_scene, with_overrides
from tracking.errors import ShoalError, ShoalWarning

SMALL = """\
description = "Æbleskive – café"
frames = 20

[tank]
size = [20, 20, 10]

[fish]
count = 3

[cameras.top]
position = [10, 10, -30]
look_at = [10, 10, 0]
"""


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("scene") / "small.toml"
    path.write_text(SMALL, encoding="utf-8")
    return path


def write(folder, text, name="mine.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(small, tmp_path, encoding, newline):
    path = tmp_path / "saved é.toml"
    path.write_bytes(SMALL.replace("\n", newline).encode(encoding))
    assert load_scene(path) == load_scene(small)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("count", "cuont", ["line 8", "'fish.cuont'", "Did you mean 'count'?"]),
        ("position", "postion", ["line 11", "Did you mean 'position'?"]),
        ("[tank]", "[Tank]", ["line 4", "Did you mean 'tank'?"]),
        ("count = 3", "fps = 3", ["line 8", "Did you mean 'fps'?", "before any [table]"]),
        ("[20, 20, 10]", "[20, -20, 10]", ["line 5", "tank.size.1 must be above 0, not -20"]),
        ("[20, 20, 10]", "[20, 20]", ["line 5", "only 2 values"]),
        ("[20, 20, 10]", "[20, 20, nan]", ["line 5", "finite"]),
        ("count = 3", "count = true", ["line 8", "must be a number"]),
        ("count = 3", "count = 1000000", ["line 8", "at most 5,000"]),
        ("count = 3", "length = 3,5", ["line 8", "decimals with a point"]),
        ("count = 3", "species = “zebrafish”", ["line 8", "straight quotes"]),
        ("count = 3", "count = 3\ncount = 4", ["line 9", "once"]),
        ("count = 3", "count = {range = [5, 1]}", ["line 8", "backwards"]),
        ("count = 3", "count = {range = [1, 2.5]}", ["line 8", "whole numbers"]),
        ("count = 3", "count = {rnage = [1, 2]}", ["line 8", "{range = [a, b]}"]),
        ("count = 3", "count = {choice = []}", ["line 8", "empty"]),
        ("count = 3", "count = 3\n[[fish.choice]]\nlenght = 2", ["line 10", "'length'"]),
        ("count = 3", "count = " + "[" * 5000 + "]" * 5000, ["nests"]),
        ("count = 3", "a." * 20000 + "a = 1", ["nests"]),
        ("look_at = [10, 10, 0]", "", ["line 10", "cameras.top.look_at is missing"]),
        ("cameras.top", 'cameras."../up"', ["line 10", "must be a name"]),
        ("frames = 20", 'base = "mine.toml"', ["line 2", "circle"]),
        ("frames = 20", 'base = "gone.toml"', ["line 2", "no such scene file"]),
        ("frames = 20", "seed = -1", ["line 2", "seed"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_gets_one_line_with_its_place_and_remedy(tmp_path, old, new, words):
    with pytest.raises(ShoalError) as caught:
        load_scene(write(tmp_path, SMALL.replace(old, new)))
    message = str(caught.value)
    assert "mine.toml" in message and "\n" not in message
    assert all(word in message for word in words), message


def test_a_file_builds_on_its_base_and_paths_follow_the_file_that_holds_them(tmp_path):
    (tmp_path / "lab").mkdir()
    write(tmp_path / "lab", SMALL + '[behaviour]\nreplay = "tracks.csv"', "base.toml")
    scene = load_scene(write(tmp_path, 'base = "lab/base.toml"\n[cameras.top]\nroll = 5'))
    assert scene.behaviour.replay == tmp_path / "lab" / "tracks.csv"
    assert (scene.cameras["top"].roll, scene.cameras["top"].position) == (5, (10, 10, -30))


def test_a_file_can_move_its_base_to_the_sea(small, tmp_path):
    scene = load_scene(write(tmp_path, f"base = '{small}'\n[sea]\nrocks = 2"))
    assert scene.tank is None and scene.sea.rocks == 2


def test_the_command_line_sets_any_value(small):
    settings = ["tank.size.2=12", "cameras.top.size=320,240", "tank.lined=[floor,back]", "fps=30"]
    settings += ["fish.count=9", "tank.reflections=False", "description=two words"]
    scene = load_scene(small, scene_overrides(settings, fish=4, occlusion="top=0.2"))
    assert (scene.tank.size, scene.tank.lined) == ((20, 20, 12), ("floor", "back"))
    assert (scene.cameras["top"].size, scene.fps, scene.fish.count) == ((320, 240), 30, 4)
    assert (scene.tank.reflections, scene.description) == (False, "two words")
    assert scene.behaviour.occlusion == {"top": 0.2}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"fish.cuont": 1}, "Did you mean 'count'"),
        ({"cameras.tpo.roll": 1}, "Did you mean 'top'"),
        ({"sea.rocks": 1}, "has a tank and no sea"),
        ({"behaviour.occlusion": 30}, "behaviour.occlusion must be at most 1"),
        ({"behaviour.occlusion": {"top": 30}}, "behaviour.occlusion.top must be at most 1"),
        ({"fish": 3}, "Its keys are species, count"),
        ({"fps.fast": 3}, "fps is not a table"),
    ],
)
def test_a_wrong_override_is_named(small, overrides, words):
    with pytest.raises(ShoalError, match=words):
        load_scene(small, overrides)


def test_overriding_a_scene_changes_nothing_else(small):
    scene = load_scene(small)
    side = {"position": [10, 60, 5], "look_at": [10, 0, 5]}
    wider = with_overrides(scene, {"cameras.side": side})
    assert list(wider.cameras) == ["top", "side"]
    assert with_overrides(wider, {"cameras.side": "none"}) == scene


def test_ranges_fill_their_interval_evenly_and_keep_the_type_of_their_key(small):
    drawn = {"fish.count": {"range": [1, 3]}, "tank.stains": {"range": [0, 1]}}
    recipe = load_recipe(small, drawn | {"fps": {"range": [1, 100], "log": True}})
    scenes = [recipe.draw(seed) for seed in range(300)]
    counts = [scene.fish.count for scene in scenes]
    assert set(counts) == {1, 2, 3} and all(75 < counts.count(n) < 125 for n in (1, 2, 3))
    assert len({scene.tank.stains for scene in scenes}) > 290
    assert sum(math.log10(scene.fps) for scene in scenes) / 300 == pytest.approx(1, abs=0.1)


def test_drawing_one_more_key_leaves_the_other_draws_alone(small):
    one = {"fps": {"range": [10, 60]}}
    more = {"fish.count": {"choice": [1, 2]}} | one
    assert load_scene(small, one, seed=5).fps == load_scene(small, more, seed=5).fps


def test_a_choice_of_tables_keeps_values_together_and_a_cycle_takes_turns(tmp_path):
    tables = "".join(f"[[cycle]]\nfps = {n}\nfish.count = {n}\n" for n in (1, 2, 3))
    recipe = load_recipe(write(tmp_path, SMALL + tables))
    drawn = [(scene.fps, scene.fish.count) for scene in map(recipe.draw, range(4))]
    assert drawn == [(1, 1), (2, 2), (3, 3), (1, 1)]


def test_a_recorded_scene_loads_as_it_was(small, tmp_path):
    scene = load_scene(small, {"fps": {"range": [10, 60]}}, seed=7)
    record = {"format_version": 1, "scene": scene.model_dump(mode="json")}
    assert load_scene(write(tmp_path, json.dumps(record), "sequence.json")) == scene


@pytest.mark.parametrize("name", presets())
def test_a_copied_preset_is_the_preset(name, tmp_path):
    assert re.search(rf"^{name} +\w", CliRunner().invoke(app, ["scenes"]).stdout, re.MULTILINE)
    copy = write(tmp_path, CliRunner().invoke(app, ["scenes", name]).stdout)
    assert load_scene(copy, seed=3) == load_scene(name, seed=3)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["range", "choice", "weights", "log", "top"]), inner)
    ),
    max_leaves=6,
)


@given(st.lists(st.tuples(st.sampled_from(all_keys()), VALUES), min_size=8, max_size=8))
def test_any_value_is_taken_or_refused_with_a_message(small, cases):
    for key, value in cases:
        try:
            scene = load_scene(small, {dotted(key): value})
        except ShoalError as error:
            assert "\n" not in str(error)
        else:
            assert with_overrides(scene, {}) == scene


@pytest.mark.parametrize(
    ("text", "value"),
    [(".5", 0.5), ("-2.", -2), ("[.1,.3]", [0.1, 0.3]), (".1, 0,.3", [0.1, 0, 0.3]), (".", ".")],
)
def test_a_number_may_start_or_end_with_its_point(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    ("settings", "unused"),
    [
        (["rig=r", "cameras.front.time_offset=3", "cameras.top.size=64,64"], "top.size"),
        (["behaviour.replay=tracks.csv", "fish.count=3"], "--fish"),
    ],
)
def test_a_setting_that_a_file_overrules_is_named(settings, unused):
    with pytest.warns(ShoalWarning, match=f"{unused} has no effect") as said:
        scene_overrides(settings)
    assert len(said) == 1
