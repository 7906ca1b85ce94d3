"""Where things appear, against Fermat's principle and OpenCV, which share no code with Shoal."""

import cv2
import numpy as np
import pytest
from scipy.optimize import minimize

from synth.bodies.props import sphere
from synth.render.still import StillRenderer
from synth.scene.cameras import build_rig

BLACK = (0, 0, 0)
FULL = {"cameras.top.size": [2704, 1520], "cameras.front.size": [2704, 1520]}


def fermat_pixel(camera, point, surfaces, indices, starts):
    """The pixel of the quickest path; each surface maps two numbers to a point on itself."""

    def path(places):
        return np.array(
            [camera.centre, *map(lambda s, p: s(*p), surfaces, places.reshape(-1, 2)), point]
        )

    def optical_length(places):
        return np.linalg.norm(np.diff(path(places), axis=0), axis=1) @ indices

    best = minimize(optical_length, np.ravel(starts), jac="3-point", options={"gtol": 1e-9})
    rotation, lens = cv2.Rodrigues(camera.R)[0], camera.lens
    return cv2.projectPoints(path(best.x)[1:2], rotation, camera.t, lens.K, lens.distortion)[
        0
    ].ravel()


def tank_pixel(camera, point):
    if camera.name == "top":
        return fermat_pixel(camera, point, [lambda x, y: (x, y, 0)], [1, 1.333], [point[:2]])
    panes = [lambda x, z: (x, 29.5, z), lambda x, z: (x, 29, z)]
    return fermat_pixel(camera, point, panes, [1, 1.52, 1.333], [point[::2]] * 2)


def test_a_sphere_anywhere_in_the_tank_appears_within_a_tenth_of_a_pixel(tank, darkness):
    scene = tank({**FULL, "tank.reflections": False, "tank.seam": 0}, clean=True)
    studio, cameras = StillRenderer(scene), build_rig(scene).cameras
    empty = studio.shoot([])
    corners = [(x, y, z) for x in (0.5, 28.5) for y in (0.5, 28.5) for z in (0.5, 14.5)]
    for point in np.vstack([corners, np.random.default_rng(1).uniform(0.5, (28, 28, 14), (8, 3))]):
        for name, view in studio.shoot([sphere(point, 0.15, BLACK)]).items():
            (label,) = view.labels
            expected = tank_pixel(cameras[name], point)
            centroid, _ = darkness(view.image, empty[name].image, label.box)
            assert np.linalg.norm(centroid - expected) < 0.1, (name, point)
            assert np.linalg.norm(label.head - expected) < 0.001


def test_a_sphere_behind_a_round_wall(tank, darkness):
    scene = tank({"tank.shape": "cylinder", "cameras.front.size": [1352, 760]}, clean=True)
    studio, camera = StillRenderer(scene), build_rig(scene).cameras["front"]
    empty = studio.shoot([], camera="front")["front"].image
    walls = [lambda a, z, r=r: (14.5 + r * np.cos(a), 14.5 + r * np.sin(a), z) for r in (15, 14.5)]
    for point in np.array([(9, 20, 5.0), (20, 12, 11), (14, 6, 8)]):
        view = studio.shoot([sphere(point, 0.15, BLACK)], camera="front")["front"]
        expected = fermat_pixel(camera, point, walls, [1, 1.52, 1.333], [(np.pi / 2, 4)] * 2)
        assert np.linalg.norm(darkness(view.image, empty, view.labels[0].box)[0] - expected) < 0.1


def test_a_centred_dome_does_not_bend_rays(sea):
    scene = sea({"cameras.main.port": "dome", "cameras.main.port_distance": 5})
    camera = build_rig(scene).cameras["main"]
    point = camera.centre + np.array([9, -4, 25]) @ camera.R
    (label,) = StillRenderer(scene).shoot([sphere(point, 1, BLACK)])["main"].labels
    rotation, lens = cv2.Rodrigues(camera.R)[0], camera.lens
    expected = cv2.projectPoints(point, rotation, camera.t, lens.K, lens.distortion)[0].ravel()
    y, x = np.nonzero(label.full_mask)
    assert np.array([x.mean(), y.mean()]) + label.corner == pytest.approx(expected, abs=0.3)


def test_total_reflection_in_bare_glass_gives_a_full_mirror_image(tank, darkness):
    scene = tank({"cameras.top.size": [1352, 760]}, clean=True)
    studio, camera = StillRenderer(scene), build_rig(scene).cameras["top"]
    empty = studio.shoot([], camera="top")["top"].image
    view = studio.shoot([sphere((10, 27.5, 11), 0.3, BLACK)], camera="top")["top"]
    (image,) = view.mirrors
    assert (image.id, image.mirror) == (1, "front")
    centroid, area = darkness(view.image, empty, image.box, margin=5)
    wet, dry = (lambda x, z, y=y: (x, y, z) for y in (29, 29.5))
    faces, indices = [lambda x, y: (x, y, 0), wet, dry, wet], [1, 1.333, 1.52, 1.52, 1.333]
    starts = [(11, 26), (10, 6), (10, 7), (10, 8)]
    expected = fermat_pixel(camera, np.array([10, 27.5, 11]), faces, indices, starts)
    assert np.linalg.norm(centroid - expected) < 0.1
    assert np.linalg.norm(image.head - expected) < 0.05
    assert area == pytest.approx(image.full_mask.sum(), rel=0.1)


@pytest.mark.parametrize("settings", [{"tank.reflections": False}, {}])
def test_linings_and_switched_off_reflections_mirror_nothing(tank, settings):
    beside = (10, 27.5, 11) if settings else (1.5, 10, 11)
    views = StillRenderer(tank(settings)).shoot([sphere(beside, 0.4, BLACK)])
    assert [len(view.labels) for view in views.values()] == [1, 1]
    assert not any(view.mirrors for view in views.values())


def test_ripples_move_the_picture_and_its_label_together(tank, darkness):
    settings = {"cameras.top.size": [1352, 760], "light.unevenness": 0}
    studio = StillRenderer(
        tank({**settings, "water.ripple_height": 0.02, "water.ripple_length": 8}, clean=True)
    )
    heads = []
    for shot in range(0, 12, 3):
        empty = studio.shoot([], camera="top", shot=shot)["top"].image
        view = studio.shoot([sphere((12, 17, 10), 0.15, BLACK)], camera="top", shot=shot)["top"]
        heads.append(view.labels[0].head)
        assert np.linalg.norm(darkness(view.image, empty, view.labels[0].box)[0] - heads[-1]) < 0.15
    assert np.ptp(heads, axis=0).max() > 0.5


def test_visibility_of_a_sphere_behind_a_smaller_one(tank):
    """Straight below the camera, a radius r at depth d spans r / (height + d / n)."""
    x, y, height = 15.8, 15.2, 32.2
    studio = StillRenderer(tank({"cameras.top.size": [1352, 760]}))
    spheres = [
        sphere((x, y, 12), 2, BLACK),
        sphere((x, y, 3), 1, BLACK),
        sphere((5, 5, 5), 1, BLACK),
    ]
    view = studio.shoot(spheres, camera="top", maps=("ids", "depth"))["top"]
    far, near, alone = view.labels
    hidden = (1 / (height + 3 / 1.333)) ** 2 / (2 / (height + 12 / 1.333)) ** 2
    assert far.visibility == pytest.approx(1 - hidden, abs=0.01)
    assert (near.visibility, alone.visibility) == (1, 1)
    assert [label.occluded for label in view.labels] == [True, True, False]
    assert [label.keypoints[0, 2] for label in view.labels] == [1, 2, 2]
    depth = view.maps["depth"]
    assert depth[380, 676] == pytest.approx(2, abs=0.01)
    assert depth[380, 776] == pytest.approx(
        15 / np.sqrt(1 - np.sin(np.arctan(100.5 / 737.7)) ** 2 / 1.333**2), abs=0.01
    )
    assert [(view.maps["ids"] == n).sum() for n in (1, 2, 3)] == [
        label.mask.sum() for label in view.labels
    ]


def test_a_rock_hides_what_is_behind_it_in_picture_and_label(tank):
    studio = StillRenderer(
        tank({"rocks": [{"centre": [15.8, 15.2, 4], "size": [6, 6, 3]}]}, clean=True)
    )
    empty = studio.shoot([], camera="top")["top"].image
    view = studio.shoot([sphere((15.8, 15.2, 12), 0.8, (1, 0, 0))], camera="top")["top"]
    assert (view.labels[0].visibility, view.labels[0].visible_box) == (0, None)
    assert np.array_equal(view.image, empty)
