import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from synth.behaviour.neighbour_grid import fill_grid, find_near, make_grid
from synth.behaviour.state import ANIMAL
from synth.bodies.props import rock_ellipsoids
from tracking.errors import ShoalError

ZOO = {
    f"animals.{name}": {"species": name, "count": 3}
    for name in ("crab", "shrimp", "starfish", "jellyfish")
}


def solid(mesh):
    return mesh.skin.faces[~mesh.skin.sheet]


def inside(points, mesh):
    """By the winding number: the solid angle of each triangle (Van Oosterom and Strackee)."""
    a, b, c = np.moveaxis(mesh.vertices[solid(mesh)] - points[:, None, None], 2, 0)
    a, b, c = (v / np.linalg.norm(v, axis=2, keepdims=True) for v in (a, b, c))
    angles = np.arctan2((a * np.cross(b, c)).sum(2), 1 + (a * b + b * c + c * a).sum(2))
    return np.abs(angles.sum(axis=1)) > np.pi


def trunks(fish, every=6):
    meshes = [
        fish.mesh(t, i) for t in range(0, len(fish.spine), every) for i in range(len(fish.bodies))
    ]
    return np.concatenate([mesh.vertices[np.unique(solid(mesh))] for mesh in meshes])


@pytest.mark.parametrize(
    "tank",
    [
        {"size": [29, 29, 15]},
        {"size": [30, 30, 1]},
        {"size": [30, 2.5, 10]},
        {"size": [12, 12, 5], "shape": "cylinder"},
    ],
)
def test_bodies_stay_in_the_water_even_when_startled(simulate, tank):
    settings = {f"tank.{key}": value for key, value in tank.items()} | {"behaviour.startles": 6}
    fish = simulate(10, settings)
    points, size = trunks(fish), np.array(tank["size"])
    assert (np.abs(points - size / 2) < size / 2 + 0.03).all()
    if "shape" in tank:
        assert np.linalg.norm(points[:, :2] - 6, axis=1).max() < 6.03
    assert np.ptp(fish.heads[..., 0]) > size[0] / 3
    assert np.median(fish.speeds) > 4


@pytest.mark.parametrize(
    ("name", "settings"),
    [("zebrafish-tank", {"fish.count": 12, "behaviour.separation": 0}), ("brackish", ZOO)],
)
def test_bodies_do_not_enter_each_other(simulate, name, settings):
    fish = simulate(10, settings | {"behaviour.spacing": 0, "behaviour.cohesion": 3}, name)
    nodes, count = fish.spine[::10, :, ::2], len(fish.bodies)
    gaps = np.linalg.norm(nodes[:, :, None, :, None] - nodes[:, None, :, None], axis=-1).min((3, 4))
    gaps += 1e3 * np.tri(count)
    assert gaps.min() < 0.8  # they do try
    assert inside(fish.spine[0, 0, 3:9], fish.mesh(0, 0)).all()
    closest = np.unravel_index(np.argsort(gaps, axis=None)[:10], gaps.shape)
    for frame, i, j in zip(*closest, strict=True):
        one, other = fish.mesh(10 * frame, i), fish.mesh(10 * frame, j)
        assert inside(one.vertices[np.unique(solid(one))[::3]], other).mean() < 0.02  # a graze


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("zebrafish-tank", {"rocks": [{"centre": [14, 23, 9], "size": [9, 7, 12]}]}),
        ("brackish", ZOO),
    ],
)
def test_animals_go_round_rocks(simulate, name, settings):
    fish = simulate(15, settings, name)
    points = trunks(fish, every=15)
    levels = [
        np.linalg.norm((points - rock.centre) / np.divide(rock.size, 2), axis=1).min()
        for rock in rock_ellipsoids(fish.scene)
    ]
    assert 0.97 < min(levels) < 1.5


def test_fish_keep_clear_of_a_moving_port(simulate):
    camera = {"position": [-30, -40, 868], "look_at": [30, -40, 870], "velocity": [4, 0, 0]}
    fish = simulate(12, {"cameras.main": camera, "fish.count": 40}, "brackish")
    port = np.array(camera["position"]) + np.outer(np.arange(720) / 60, camera["velocity"])
    assert 12 < np.linalg.norm(fish.spine - port[:, None, None], axis=3).min() < 20


def test_an_animal_too_large_for_the_water_is_refused(simulate):
    with pytest.raises(ShoalError, match=r"sunfish .* does not fit into 29×29×15"):
        simulate(0.1, {"fish.species": "sunfish"})


@given(st.integers(0, 999), st.integers(1, 200), st.floats(0.1, 40))
def test_the_grid_finds_what_a_kd_tree_finds(seed, count, radius):
    points = np.random.default_rng(seed).uniform(-5, 35, (count, 3))  # some outside the grid
    animals = np.zeros(count, ANIMAL)
    animals["spine"] = points[:, None]
    grid = make_grid((0.0, 0.0, 0.0), (30.0, 30.0, 15.0), np.full(count, 3.0))
    fill_grid(grid, animals)
    found = grid.found[: find_near(grid, 0, radius)]
    assert sorted([0, *found]) == sorted(KDTree(points).query_ball_point(points[0], radius))
