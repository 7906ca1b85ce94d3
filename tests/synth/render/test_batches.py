"""The shortcuts of the frame loop against the exact or the plain way."""

import cv2
import numpy as np
import pytest

from synth.bodies.props import sphere
from synth.render import compositing
from synth.render.prepared_scene import PreparedScene
from synth.render.rays import cast_rays
from synth.render.still import StillRenderer
from synth.render.stream import render_frames
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene


@pytest.mark.parametrize(
    ("preset", "name", "size"),
    [("zebrafish-tank", "front", [1200, 680]), ("brackish", "main", [1001, 563])],
)
def test_the_tiles_rays_are_within_a_fiftieth_of_a_pixel(preset, name, size):
    scene = load_scene(preset, {f"cameras.{name}.size": size})
    camera = build_rig(scene).cameras[name]
    rays = cast_rays(camera, scene.tank)
    tiles, pixels = rays.tiles, np.random.default_rng(0).integers(0, size, (5000, 2))
    (i, j), within = (pixels // tiles.side).T, pixels % tiles.side
    ray = np.einsum("nck,nk->nc", tiles.planes[j, i, :, :3], np.c_[np.ones(len(i)), within])
    direction, moment = ray[:, :3], ray[:, 3:6]
    foot = np.cross(direction, moment) / np.square(direction).sum(axis=1, keepdims=True)
    points = tiles.origin + foot + (ray[:, 6:7] + 20) * direction
    assert np.linalg.norm(camera.project(points) - pixels, axis=1).max() < 0.02


@pytest.mark.parametrize("port", [{}, {"cameras.main.port": "dome"}])
def test_a_moving_cameras_rays_are_those_cast_afresh(sea, port):
    stage = PreparedScene(
        sea({"cameras.main.velocity": [9, -4, -2], "cameras.main.sway": 5, **port})
    )
    fresh = cast_rays(stage.camera("main", 1.3), None)
    np.testing.assert_allclose(stage.rays("main", 1.3).nodes, fresh.nodes, atol=1e-8)


def test_the_size_of_a_batch_changes_nothing(tank, monkeypatch):
    scene = tank({"frames": 1, "fish.count": 25, "tank.lined": [], "sensor.exposure": 30})
    whole = next(render_frames(scene, maps=("ids", "depth"))).views
    monkeypatch.setattr(compositing, "_BATCH", 2000)
    for name, view in next(render_frames(scene, maps=("ids", "depth"))).views.items():
        assert view.mirrors and np.array_equal(view.image, whole[name].image)
        assert all(np.array_equal(view.maps[kind], whole[name].maps[kind]) for kind in view.maps)
        for a, b in zip(view.labels, whole[name].labels, strict=True):
            assert np.array_equal(a.mask, b.mask) and np.array_equal(a.keypoints, b.keypoints)


@pytest.mark.parametrize("blur", [1.0, 3.9, 4.1, 9.0])
@pytest.mark.parametrize("x", [240, 3])  # in the middle, and across the picture's edge
def test_a_mesh_is_blurred_as_opencv_would(sea, blur, x):
    clear = {"sea.turbidity": False, "sea.background": False, "sea.distractors": False}
    quiet = {f"sensor.{key}": 0 for key in ("shot_noise", "read_noise", "aperture", "vignetting")}
    hidden = []
    for sigma in (0, blur):
        scene = sea(clear | quiet | {"sensor.blur": sigma, "sensor.glare": 0, "light.ambient": 2})
        studio, camera = StillRenderer(scene), build_rig(scene).cameras["main"]
        origin, direction = camera.back_project([[x, 135]])
        ball = sphere(origin[0] + 60 * direction[0], 4, (0, 0, 0))
        image, empty = (studio.shoot(meshes)["main"].image[..., 1] for meshes in ([ball], []))
        hidden.append(1 - (image / empty) ** 2)
    sharp, soft = hidden
    assert sharp.sum() > 100 and sharp[:, [0, -1]].any() == (x < 10)
    expected = cv2.GaussianBlur(sharp, (0, 0), blur, borderType=cv2.BORDER_CONSTANT)
    assert np.abs(soft - expected).max() < 0.03
