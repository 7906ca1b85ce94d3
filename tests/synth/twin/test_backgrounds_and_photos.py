import numpy as np
import pytest

from synth.bodies.body import LEVEL, straight_spine
from synth.bodies.individuals import make_individuals
from synth.render.still import StillRenderer
from synth.scene.loading import load_scene
from tracking.errors import ShoalError
from tracking.formats.images import write_image

SCENE = """
sea = {low = [-20, 20, 80], high = [20, 60, 120]}
fish = {species = "fish.toml", count = 1, length = 20, variation = 0}
sensor = {shot_noise = 0, read_noise = 0}
cameras.main = {size = [160, 96], position = [0, 0, 100], look_at = [0, 40, 100], port = "dome"}
backgrounds.main = {picture = "empty.png", cover = "cover.png"}
"""


@pytest.fixture
def folder(tmp_path):
    photo, cover = np.zeros((40, 80, 3), np.uint8), np.zeros((96, 160), np.uint8)
    photo[:, :40, 0] = photo[:20, :, 2] = 255  # a red front and a blue back
    cover[:, 78:82] = 255
    empty = np.random.default_rng(0).integers(0, 255, (96, 160, 3), np.uint8)
    for name, image in {"photo": photo, "cover": cover, "empty": empty}.items():
        write_image(tmp_path / f"{name}.png", image)
    (tmp_path / "fish.toml").write_text('base = "cod"\nmarks = []\nphotos = ["photo.png"]')
    (tmp_path / "scene.toml").write_text(SCENE)
    return tmp_path, empty


def test_a_fish_wears_its_photo_between_the_background_and_its_cover(folder):
    scene = load_scene(folder[0] / "scene.toml")
    (body,) = make_individuals(scene)
    spine = straight_spine(np.array([8.0, 40, 100]), np.array([1.0, 0, 0]), body)
    view = StillRenderer(scene).shoot([body.pose(spine, LEVEL, 0.0)])["main"]
    (label,) = view.labels
    changed = (view.image != folder[1]).any(axis=2)
    assert not changed[:30].any() and not changed[:, 78:82].any()
    assert 0.8 < label.visibility < 0.97
    front, rear = (round(80 + np.sign(label.keypoints[0, 0] - 80) * way * 14) for way in (1, -1))
    assert view.image[51, front, 0] > 120 and view.image[51, rear, 0] < 30
    assert view.image[45, front, 2] > 120 and view.image[52, front, 2] < 30


def test_a_background_of_no_camera_and_a_missing_photo_are_named(folder):
    with pytest.raises(ShoalError, match=r"backgrounds\.mian names no camera"):
        load_scene(folder[0] / "scene.toml", {"backgrounds.mian.picture": "empty.png"})
    (folder[0] / "photo.png").unlink()
    with pytest.raises(ShoalError, match=r"photo\.png"):
        make_individuals(load_scene(folder[0] / "scene.toml"))
