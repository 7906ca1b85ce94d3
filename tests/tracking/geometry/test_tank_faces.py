"""A camera that sees through the surface and a wall at once, against each face alone."""

from dataclasses import replace

import numpy as np
import pytest

from tracking.geometry.camera import Camera, face_images, look_at, reproject
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.tank_faces import TankFaces

LENS = Lens(1600, 1200, [[1200, 0, 800], [0, 1200, 600], [0, 0, 1]])
POSE = look_at([15, 70, -40], [15, 15, 5])
POINTS = np.random.default_rng(0).uniform([8, 8, 1], [22, 22, 14], (200, 3))


def oblique(**tank):
    return Camera("oblique", LENS, *POSE, TankFaces([30, 30, 15], ("surface", "front"), **tank))


def test_a_point_has_an_image_in_each_face():
    point = np.array([[15.0, 25, 5]])
    alone = Flat([0, 0, 0], [0, 0, -1]), Flat([0, 30, 0], [0, 1, 0])
    expected = [replace(oblique(), interface=face).project(point) for face in alone]
    images, preferred = face_images(oblique(), point)
    np.testing.assert_allclose(images, expected, atol=1e-4)
    assert preferred.tolist() == [0]
    for pixel in expected:
        np.testing.assert_allclose(reproject(oblique(), point, pixel), pixel, atol=1e-4)


@pytest.mark.parametrize("shape", ["box", "cylinder"])
@pytest.mark.parametrize(("rim", "glass"), [(0, 0), (6, 0.6)])
def test_the_ray_of_a_points_pixel_passes_through_it(shape, rim, glass):
    camera = oblique(shape=shape, rim=rim, thickness=glass)
    origins, directions = camera.back_project(camera.project(POINTS))
    misses = np.linalg.norm(np.cross(POINTS - origins, directions), axis=1)
    assert misses.max() < 1e-3
