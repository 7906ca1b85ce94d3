import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from tracking.geometry.camera import Camera, look_at
from tracking.geometry.interfaces import Cylinder, Dome, Flat
from tracking.geometry.lens import Lens
from tracking.geometry.snell_refraction import refract

K = [[1000, 0, 960], [0, 1000, 540], [0, 0, 1]]
PLAIN = Lens(1920, 1080, K)


def camera(position, target, interface, lens=PLAIN):
    return Camera("a", lens, *look_at(position, target), interface)


@pytest.mark.parametrize("degrees", [0, 5, 30, 60, 85])
def test_a_ray_through_a_pane_follows_snells_law(degrees):
    above = camera([0, 0, -31], [0, 0, 0], Flat([0, 0, 0], [0, 0, -1], 1.0, 1.5, 4 / 3))
    air = math.radians(degrees)
    glass, water = math.asin(math.sin(air) / 1.5), math.asin(math.sin(air) * 0.75)
    entry = 30 * math.tan(air) + math.tan(glass)
    pixel = [[960 + 1000 * math.tan(air), 540]]
    origins, directions = above.back_project(pixel)
    np.testing.assert_allclose(origins, [[entry, 0, 0]], atol=1e-9)
    np.testing.assert_allclose(directions, [[math.sin(water), 0, math.cos(water)]], atol=1e-12)
    np.testing.assert_allclose(above.project([[entry + 10 * math.tan(water), 0, 10]]), pixel)


@given(st.integers(0, 10**6), st.sampled_from(["flat", "cylinder", "dome"]), st.floats(0, 3))
def test_projection_then_back_projection_closes(seed, kind, thickness):
    rng = np.random.default_rng(seed)
    eye = np.array([0, 50, 0]) + rng.uniform(-10, 10, 3)
    interface = {
        "flat": Flat([0, 15, 0], rng.normal([0, 1, 0], 0.1), thickness),
        "cylinder": Cylinder([0, 0], 15, thickness),
        "dome": Dome(eye + rng.uniform(-2, 2, 3), 5, thickness),
    }[kind]
    seer = camera(eye, [0, 0, 0], interface, Lens(1920, 1080, K, [-0.1, 0.03, 0.002, -0.001]))
    points = rng.uniform(-7, 7, (100, 3))
    origins, directions = seer.back_project(seer.project(points))
    assert np.abs(np.cross(points - origins, directions)).max() < 1e-8


@pytest.mark.parametrize("kind", ["cylinder", "dome"])
def test_curved_walls_obey_fermats_principle(kind):
    eye, point = np.array([3.0, 45, -6]), np.array([-6.0, -2, 5])
    centre = np.zeros(3) if kind == "cylinder" else eye + np.array([1.0, -0.5, 0.8])
    wall = Cylinder(centre[:2], 15, 2.0) if kind == "cylinder" else Dome(centre, 5, 2.0)

    def on_wall(radius, a, b):
        if kind == "cylinder":
            return np.array([radius * np.sin(a), radius * np.cos(a), 10 * b])
        return centre + radius * np.array(
            [np.sin(a) * np.cos(b), -np.cos(a) * np.cos(b), np.sin(b)]
        )

    first, second = (17, 15) if kind == "cylinder" else (5, 7)

    def optical_length(x):
        path = [eye, on_wall(first, *x[:2]), on_wall(second, *x[2:]), point]
        return np.linalg.norm(np.diff(path, axis=0), axis=1) @ [1, 1.52, 1.333]

    best = minimize(optical_length, np.zeros(4), jac="3-point", options={"gtol": 1e-8}).x
    expected = camera(eye, [0, 0, 0], None).project(on_wall(first, *best[:2]))
    np.testing.assert_allclose(camera(eye, [0, 0, 0], wall).project(point), expected, atol=1e-3)


def test_a_centred_dome_bends_nothing():
    eye, points = [1, 2, 3], np.random.default_rng(0).uniform(20, 40, (20, 3))
    behind = camera(eye, [30, 30, 30], Dome(eye, 5, 1)).project(points)
    np.testing.assert_allclose(behind, camera(eye, [30, 30, 30], None).project(points))


def test_total_reflection_starts_at_the_critical_angle():
    critical = math.asin(1 / 1.333)
    below, beyond = (
        refract((math.sin(a), 0.0, math.cos(a)), (0.0, 0.0, -1.0), 1.333)
        for a in (critical - 1e-6, critical + 1e-6)
    )
    assert below[0] == pytest.approx(1, abs=1e-5)
    assert np.isnan(beyond).all()


def test_a_ray_reflected_inside_a_thick_round_wall_is_nan():
    # The impact parameter b is kept as n r sin(angle), so water of radius 5 takes b < 5 n.
    wall = Cylinder([0, 0], 5, 5)
    sines = np.array([6.6, 6.7]) / 50
    rays = np.column_stack([sines, -np.sqrt(1 - sines**2), [0, 0]])
    origins, _ = wall.trace(np.array([0.0, 50, 0]), rays)
    assert np.isnan(origins).all(axis=1).tolist() == [False, True]


def test_misses_are_nan():
    level = camera([0, 0, -10], [0, 50, -10], Flat([0, 0, 0], [0, 0, -1]))
    rays = level.back_project([[960, 100], [960, 900], [np.nan, 0]])
    assert np.isnan(rays).all(axis=(0, 2)).tolist() == [True, False, True]
    assert np.isnan(level.project([[0, -50, 5], [np.nan, 0, 0]])).all()
    beside = camera([0, 50, 0], [0, 0, 0], Cylinder([0, 0], 10))
    assert np.isnan(beside.back_project([[1500, 540]])).all()
    drowned = camera([0, 0, 5], [0, 0, 9], Flat([0, 0, 0], [0, 0, -1]))
    assert np.isnan(drowned.project([[0, 0, 9]])).all()


def test_projection_is_continuous_from_air_through_glass_to_water():
    pane = Flat([0, 0, 0], [0, 0, -1], 1.0)
    points = np.column_stack([np.full(401, 9.0), np.zeros(401), np.linspace(-3, 1, 401)])
    pixels = camera([0, 0, -30], [0, 0, 0], pane).project(points)
    assert np.abs(np.diff(pixels[:, 0])).max() < 0.13
    assert pixels[0, 0] == pytest.approx(960 + 1000 * 9 / 27)


def test_look_at_keeps_the_surface_up_and_x_to_the_right():
    np.testing.assert_allclose(look_at([0, 0, -9], [0, 0, 0])[0], np.eye(3), atol=1e-15)
    np.testing.assert_allclose(look_at([0, 9, 0], [0, 0, 0])[0][:2], [[1, 0, 0], [0, 0, 1]])
    np.testing.assert_allclose(look_at([0, 0, -9], [0, 0, 0], 90)[0][0], [0, 1, 0], atol=1e-15)
