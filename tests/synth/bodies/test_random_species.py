import json
from collections import Counter
from typing import get_args

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.bodies import catalogue
from synth.bodies.anatomy import body_parts
from synth.bodies.catalogue import load_species, species_in, with_drawn_species
from synth.bodies.random_species import draw_species
from synth.bodies.skin_relief import cell_distance
from synth.bodies.species import Species
from synth.bodies.species_file import save_species
from synth.bodies.template import build_template
from synth.commands.species import species as species_command
from synth.render.batch import CHANNELS, DIFFUSE, GLINT
from synth.render.silvering import add_silvering
from synth.scene.animals import BodyPlan, Group
from synth.scene.loading import load_scene
from tracking.errors import ShoalError

TWO_GROUPS = {"fish.species": "random", "animals.more": {"species": "random", "count": 2}}
GREY = {"back": (0.5,) * 3, "flank": (0.5,) * 3, "belly": (0.5,) * 3}
PRISM = [(0, 0.1, -0.1, 0.2), (0.5, 0.1, -0.1, 0.2), (1, 0.1, -0.1, 0.2)]


def drawn(seed, palette=(), **group):
    return draw_species(np.random.default_rng(seed), Group(**group), palette)


def depth_and_width(species):
    _, top, bottom, width = np.array(species.trunk.outline).T
    return (top - bottom).max(), width.max()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(get_args(BodyPlan)), st.floats(0.3, 1000))
def test_any_draw_is_a_fish_of_unit_length_with_its_head_on_the_spine(seed, plan, length):
    species = drawn(seed, body_plan=plan, length=length)
    template = build_template(species, 24, 1.0)
    along = template.shape.vertices[:, 0, 0]
    assert species.category == "fish" and np.isfinite(template.shape.vertices).all()
    assert along.max() == pytest.approx(1, abs=1e-3) and along.min() > -0.02
    stations, top, bottom, _ = np.array(species.trunk.outline).T
    assert np.interp(species.eyes.along, stations, top) > 0
    assert np.interp(species.eyes.along, stations, bottom) < 0


def test_a_body_plan_holds_the_shape_and_the_gait():
    for seed in range(4):
        fish = {plan: drawn(seed, body_plan=plan) for plan in get_args(BodyPlan)}
        size = {plan: depth_and_width(species) for plan, species in fish.items()}
        assert size["eel"][0] < 0.1 < 0.22 < size["deep"][0] > 1.8 * size["deep"][1]
        assert all(size[plan][1] > 4 * size[plan][0] for plan in ("flat", "ray"))
        assert size["boxy"][1] > 0.2
        along, height = np.array(fish["shark"].fins[0].edge).T
        assert along[height.argmax()] > along[height.argmin()] + 0.1
        assert fish["eel"].gait.beat_amplitude > 3 * fish["boxy"].gait.beat_amplitude


def test_most_draws_are_drab_and_like_a_perch():
    many = [drawn(seed) for seed in range(120)]
    families = Counter(species.name.partition("-")[0] for species in many)
    odd = sum(families[name] for name in ("eel", "flounder", "shark", "stingray", "pufferfish"))
    vivid = sum(np.ptp(species.trunk.flank) > 0.4 for species in many)
    assert len(families) > 18 and 0 < odd < 24 and 6 < vivid < 30


def test_camouflage_takes_the_hue_of_the_palette():
    for seed in range(5):
        red, green, blue = drawn(seed, [(0.1, 0.6, 0.3)], colour_scheme="camouflage").trunk.flank
        assert (red / green, blue / green) == pytest.approx((1 / 6, 1 / 2), abs=0.01)


def test_each_group_has_its_own_species_which_only_the_seed_changes():
    first, second = species_in(load_scene("zebrafish-tank", TWO_GROUPS, seed=1))
    alone = load_scene("zebrafish-tank", {"fish.species": "random", "fish.count": 40}, seed=1)
    assert first.trunk == species_in(alone)[0].trunk != second.trunk
    assert first.trunk != species_in(load_scene("zebrafish-tank", TWO_GROUPS, seed=2))[0].trunk
    assert max(first.length, second.length) <= 29 / 5


def test_a_recorded_scene_keeps_its_species_when_the_draw_changes(tmp_path, monkeypatch):
    scene = load_scene("zebrafish-tank", TWO_GROUPS, seed=3)
    record = {"scene": with_drawn_species(scene).model_dump(mode="json")}
    (tmp_path / "sequence.json").write_text(json.dumps(record))
    before = species_in(scene)
    monkeypatch.setattr(catalogue, "species_for_group", lambda *_: load_species("cod"))
    assert species_in(load_scene(tmp_path)) == before
    assert species_in(load_scene(tmp_path, {"fish.drawn": "none"}))[0].name == "cod"
    species_command(str(tmp_path), tmp_path / "kept.toml", "more")
    assert load_species(str(tmp_path / "kept.toml")) == before[1]
    with pytest.raises(ShoalError, match=r"fish\.drawn: .*length"):
        species_in(load_scene(tmp_path, {"fish.drawn.length": -1}))


@pytest.mark.parametrize("plan", get_args(BodyPlan))
def test_a_saved_species_loads_back_the_same(tmp_path, plan):
    save_species(species := drawn(5, body_plan=plan), tmp_path / "a.toml")
    assert load_species(str(tmp_path / "a.toml")) == species


def test_the_command_prints_any_species_and_replaces_only_its_own_files(tmp_path, capsys):
    species_command("crab")
    (path := tmp_path / "a.toml").write_text(capsys.readouterr().out)
    assert load_species(str(path)) == load_species("crab")
    species_command("random", path, settings=["fish.body_plan=shark"], overwrite=True)
    assert load_species(str(path)).length >= 60
    path.write_text("length = 3")
    with pytest.raises(ShoalError, match="not written by this command"):
        species_command("random", path, overwrite=True)
    with pytest.raises(ShoalError, match="Did you mean 'guppy'"):
        species_command("gupy")
    with pytest.raises(ShoalError, match='body_plan needs species = "random"'):
        species_command("cod", settings=["fish.body_plan=eel"])


@pytest.mark.parametrize(("squareness", "area"), [(1, 2), (2, np.pi), (4, 3.708)])
def test_sections_have_the_area_of_their_superellipse(squareness, area):
    trunk = GREY | {"outline": PRISM, "squareness": squareness}
    template = build_template(Species(name="prism", length=1, trunk=trunk), 16, 1.0)
    volume = trimesh.Trimesh(template.shape.vertices[:, 0], template.skin.faces).volume
    assert abs(volume) == pytest.approx(area * 0.1**2, rel=0.03)


def test_a_ray_beats_its_wings_and_has_its_eyes_on_top():
    species = drawn(0, body_plan="ray")
    trunk, eye, _ = body_parts(species)
    swing = np.hypot(trunk.points[..., 1, 2], trunk.points[..., 2, 2])
    assert swing.max() == pytest.approx(species.trunk.undulation) and swing[:, 0].max() == 0
    rows, columns = np.diff(eye.points[..., 0, :], axis=0), np.diff(eye.points[..., 0, :], axis=1)
    assert (np.cross(rows[:, :-1], columns[1:])[..., 2] > 0).all()


def test_dots_cover_the_share_of_space_that_their_balls_fill():
    distance = cell_distance(np.random.default_rng(0).uniform(-20, 20, (20_000, 3)))
    assert np.mean(distance < 0.3) == pytest.approx(4 / 3 * np.pi * 0.3**3, rel=0.08)


def test_a_silver_flank_mirrors_the_water_and_flashes_when_it_rolls():
    lit = np.zeros((4, CHANNELS), np.float32)
    lit[:, DIFFUSE:GLINT] = 1
    normals = np.array([(0, 1, 0.5), (0, 1, 0), (0, 1, -0.7), (0, 0, 0)])  # z is down
    add_silvering(lit, normals, np.tile([0, -1.0, 0], (4, 1)), (0.0, 0.1, 0.3), 1.0)
    down, level, up, fin = lit[:, GLINT : GLINT + 3]
    assert down.sum() < level.sum() / 2 and up.sum() > 2 * level.sum()
    assert level[2] > 2 * level[0] and up[2] < 1.5 * up[0]
    assert not fin.any() and lit[3, DIFFUSE] == 1 > lit[1, DIFFUSE]
