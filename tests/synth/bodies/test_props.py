import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from synth.bodies.props import rock_ellipsoids, scenery, sphere, weed
from synth.scene.loading import load_scene


def volume(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.skin.faces).volume


def with_rock(**rock):
    return load_scene("zebrafish-tank", {"rocks": [{"centre": [10, 12, 8], **rock}]})


def test_a_sphere_is_round_and_of_its_colour():
    ball = sphere((1, 2, 3), 2, (1, 0.2, 0))
    assert np.linalg.norm(ball.vertices - (1, 2, 3), axis=1) == pytest.approx(2)
    assert volume(ball) == pytest.approx(4 / 3 * np.pi * 8, rel=0.01)
    assert (ball.skin.texture == (255, 51, 0, 0)).all()


@given(st.sampled_from(["stone", "block"]), st.tuples(*[st.floats(1, 9)] * 3), st.floats(-180, 180))
def test_a_rock_lies_inside_the_ellipsoid_that_animals_avoid(kind, size, turn):
    scene = with_rock(kind=kind, size=list(size), turn=turn)
    (mesh,), (ellipsoid,) = scenery(scene).rocks, rock_ellipsoids(scene)
    reach = np.linalg.norm((mesh.vertices - ellipsoid.centre) / ellipsoid.size * 2, axis=1)
    assert 0.5 < reach.max() <= 1 + 1e-9
    fullness = volume(mesh) / np.prod(size)
    assert fullness == pytest.approx(1) if kind == "block" else 0.2 < fullness < np.pi / 6


def test_a_turn_carries_the_chart_from_plus_y_toward_minus_x():
    (mesh,) = scenery(with_rock(kind="block", size=[4, 2, 6], turn=90)).rocks
    assert mesh.vertices[mesh.skin.uv[:, 0] < 0.5, 0] == pytest.approx(9)


def test_weed_sways_on_fixed_roots():
    tuft = weed((0, 0, 100), 20, np.random.default_rng(0))
    before, after = tuft.at(0).vertices, tuft.at(2).vertices
    roots = before[:, 2] == 100
    assert roots.any() and np.array_equal(before[roots], after[roots])
    assert 1 < np.abs(after - before).max() < 10 and 78 <= before[:, 2].min() < 90


def test_the_background_switch_removes_random_props_only():
    counts = {"sea.rocks": 3, "sea.blocks": 1, "sea.weeds": 2}
    counts["rocks"] = [{"centre": [0, -50, 890], "size": [5, 5, 5]}]
    on, off = (scenery(load_scene("brackish", counts | {"sea.background": b})) for b in (1, 0))
    assert (len(on.rocks), len(on.weeds), len(off.rocks), len(off.weeds)) == (5, 2, 1, 0)
