"""The preset random-world: its draws are valid, range over all that Shoal has, and show fish."""

from typing import get_args

import pytest

from synth import render_frames
from synth.habitats.catalogue import habitat_kinds
from synth.scene.cameras import build_rig
from synth.scene.loading import load_recipe
from synth.scene.optics import Light, Sensor, WaterType


@pytest.fixture(scope="module")
def scenes():
    recipe = load_recipe("random-world", {"frames": 1, "cameras.main.size": [320, 192]})
    return [recipe.draw(seed) for seed in range(400)]


def test_every_camera_sees_the_water(scenes):
    assert all(list(build_rig(scene).cameras) == ["main"] for scene in scenes)


def test_every_habitat_and_nearly_every_water_is_drawn(scenes):
    assert {scene.habitat.kind for scene in scenes if scene.habitat} == set(habitat_kinds())
    assert set(get_args(WaterType)) - {scene.water.type for scene in scenes} <= {"IA"}


@pytest.mark.parametrize(
    ("table", "model", "unused"),
    [
        ("light", Light, {"shadows", "flicker", "flicker_rate"}),
        ("sensor", Sensor, {"gain", "read_noise", "rolling_shutter", "dropped_frames"}),
    ],
)
def test_every_effect_that_shows_in_a_still_is_drawn(scenes, table, model, unused):
    tables = [getattr(scene, table) for scene in scenes]
    fixed = {key for key in model.model_fields if len({repr(getattr(t, key)) for t in tables}) == 1}
    assert fixed <= unused


def test_a_few_scenes_hold_no_fish(scenes):
    def fish(scene):
        others = (group for name, group in scene.animals.items() if name != "invertebrates")
        return scene.fish.count + sum(group.count for group in others)

    assert 0.01 < sum(not fish(scene) for scene in scenes) / len(scenes) < 0.12


def test_the_first_draws_with_fish_show_one(scenes):
    shown = 0
    for scene in [scene for scene in scenes if scene.fish.count][:6]:
        labels = next(render_frames(scene, threads=1)).views["main"].labels
        shown += any(label.visibility > 0.5 and not label.faint for label in labels)
    assert shown >= 4
