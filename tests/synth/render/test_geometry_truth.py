"""Normals, oriented boxes and point tracks against closed forms, under a flat water surface."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from synth.behaviour.poses import Poses
from synth.bodies.body import LEVEL, straight_spine
from synth.bodies.individuals import make_individuals
from synth.bodies.mesh import Mesh, Skin
from synth.bodies.props import sphere
from synth.render.oriented_boxes import oriented_boxes
from synth.render.rays import cast_rays
from synth.render.still import StillRenderer
from synth.render.stream import render_frames
from synth.render.subjects import Cast
from synth.scene.cameras import build_rig
from synth.scene.scene import Scene

EYE, CENTRE, RADIUS = np.array([10.0, 10, -20]), np.array([15.0, 13, 6]), 2.0
CAMERA = {"size": (200, 160), "position": EYE, "look_at": (10, 10, 5), "field_of_view": 50}
SCENE = Scene(
    tank={"size": (20, 20, 10)},
    fish={"count": 3},
    frames=3,
    cameras={"top": CAMERA | {"position": tuple(EYE)}},
)
LENS = build_rig(SCENE).cameras["top"]
EXTRA = ("ids", "uv", "normals", "boxes3d", "points")


def entry(point):
    """Where the ray to `point` enters the water, by Snell's law."""
    away = point[:2] - EYE[:2]
    reach, index = np.linalg.norm(away), LENS.interface.water_index

    def snell(r):
        return r / np.hypot(r, EYE[2]) - index * (reach - r) / np.hypot(reach - r, point[2])

    return np.append(EYE[:2] + away * brentq(snell, 0, reach) / reach, 0)


def pixel(point):
    x, y, z = LENS.lens.K @ (LENS.R @ entry(point) + LENS.t)
    return x / z, y / z


@pytest.fixture(scope="module")
def shoot():
    studio = StillRenderer(SCENE)
    return lambda *meshes: studio.shoot(list(meshes), maps=EXTRA)["top"]


def test_normals_of_a_sphere_are_radial_and_those_of_the_floor_point_up(shoot):
    maps = shoot(sphere(CENTRE, RADIUS, (1, 1, 1))).maps
    y, x = np.nonzero(maps["ids"])
    origins, directions = LENS.back_project(np.c_[x, y].astype(float))
    along = ((CENTRE - origins) * directions).sum(axis=1)
    miss = np.square(origins + along[:, None] * directions - CENTRE).sum(axis=1)
    hits = origins + (along - np.sqrt(RADIUS**2 - miss))[:, None] * directions
    inner = miss < (0.9 * RADIUS) ** 2
    assert inner.sum() > 500
    errors = np.linalg.norm(maps["normals"][y, x] - (hits - CENTRE) / RADIUS, axis=1)[inner]
    assert np.median(errors) < 0.01 and errors.max() < 0.08  # the sphere has facets
    assert np.abs(maps["normals"][30:80, 50:90] - (0, 0, -1)).max() < 0.01


def test_ripples_do_not_tilt_the_floor():
    water = {"ripple_height": 0.05}
    scene = Scene(tank=SCENE.tank, fish={"count": 0}, frames=1, cameras=SCENE.cameras, water=water)
    normals = next(render_frames(scene, maps=["normals"])).views["top"].maps["normals"]
    assert np.abs(normals[50:110, 70:130] - (0, 0, -1)).max() < 0.01


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_a_sheet_faces_the_camera_however_it_is_wound(shoot, order):
    texture = np.full((2, 2, 4), 255, np.uint8)
    skin = Skin(np.int32([order]), np.ones(1, bool), np.zeros((3, 2), np.float32), texture)
    maps = shoot(Mesh(np.array([[6.0, 6, 2], [12, 6, 8], [6, 12, 2]]), skin)).maps
    found = maps["normals"][maps["ids"] == 1]
    assert len(found) > 100 and np.allclose(found, np.array([1, 0, -1]) / 2**0.5, atol=1e-5)


def test_points_follow_snells_law_and_show_where_the_skin_faces_the_ray(shoot):
    ball = sphere(CENTRE, RADIUS, (1, 1, 1))
    _, (positions,), (pixels,), (flags,) = shoot(ball).points
    np.testing.assert_allclose(pixels, [pixel(point) for point in positions], atol=0.01)
    back = np.array([entry(point) for point in positions]) - positions
    cosines = ((positions - CENTRE) * back).sum(axis=1) / RADIUS / np.linalg.norm(back, axis=1)
    assert set(flags[cosines > 0.1]) == {2} and set(flags[cosines < -0.1]) == {1}
    before = sphere((CENTRE + 2 * entry(CENTRE)) / 3 + (0, 0, 0.2), 2.1, (1, 1, 1))
    outside = sphere((60, 10, 5), 1, (1, 1, 1))
    flags = shoot(ball, before, outside).points.flags
    assert set(flags[0]) == {1} and set(flags[1]) == {1, 2} and set(flags[2]) == {0}


def test_a_fish_that_turns_takes_its_box_along():
    body, rays = make_individuals(SCENE)[0], cast_rays(LENS, SCENE.tank)
    turn = Rotation.from_euler("zyx", (40, 25, -30), degrees=True).as_matrix()
    subjects = []
    for rotation in (np.eye(3), turn):
        spine = straight_spine(CENTRE, rotation[:, 0], body)
        arrays = {"spine": spine[None], "up": (rotation @ LEVEL)[None], "phase": np.zeros(1)}
        poses = Poses(**arrays, present=np.ones(1, bool))
        subjects += Cast([body]).subjects(np.arange(1), poses, None, None)
    _, centres, axes, sizes, corners = oriented_boxes(subjects, [rays] * 2)
    np.testing.assert_allclose(axes[0], np.diag([1, -1, -1]), atol=1e-9)
    np.testing.assert_allclose(axes[1], axes[0] @ turn.T, atol=1e-9)
    np.testing.assert_allclose(sizes, [np.ptp(subjects[0].mesh.vertices, axis=0)] * 2, atol=1e-6)
    np.testing.assert_allclose(centres[1] - CENTRE, turn @ (centres[0] - CENTRE), atol=1e-6)
    assert sizes[0, 0] == pytest.approx(body.length, rel=0.02)
    corner = centres[1] + (sizes[1] * (-0.5, -0.5, 0.5)) @ axes[1]
    assert corners[1, 1] == pytest.approx(pixel(corner), abs=0.01)


def test_a_visible_point_stays_on_its_place_on_the_skin():
    close = {"size": (640, 640), "position": tuple(EYE), "look_at": (10, 10, 5)}
    scene = Scene(tank=SCENE.tank, fish={"count": 2, "length": 8}, frames=9, cameras={"top": close})
    places = []
    for frame in render_frames(scene, images=False, maps=EXTRA, stride=8):
        view = frame.views["top"]
        x, y = np.round(view.points.pixels).astype(int).clip(0, 639).transpose(2, 0, 1)
        places.append(np.where(view.points.flags[..., None] == 2, view.maps["uv"][y, x], np.nan))
    drift = np.abs(places[1] - places[0]).max(axis=2)
    assert np.isfinite(drift).sum() > 20 and np.nanmedian(drift) < 0.015
