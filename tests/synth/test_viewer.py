import importlib.util
from ctypes.util import find_library

import numpy as np
import pytest
from PIL import Image

from synth.scene.layers import presets
from synth.scene.loading import load_scene
from synth.viewer import viewer
from synth.viewer.model import FIELD_OF_VIEW, RigModel, field_rays, sight_lines
from tracking.errors import ShoalError

needs_pyrender = pytest.mark.skipif(
    importlib.util.find_spec("pyrender") is None, reason="needs the view extra"
)


@pytest.fixture(scope="module")
def scene():
    return load_scene("zebrafish-tank", {"fish.count": 2})


def test_drawn_rays_obey_snells_law_and_end_at_the_fish_or_the_tank(scene):
    model = RigModel(scene)
    top, point = model.cameras[0], np.array([[3.0, 25.0, 12.0]])
    air, water = sight_lines(top, np.r_[point, [[0, 0, -500]]])
    assert air[0] == pytest.approx(top.centre) and water[1] == pytest.approx(point[0])
    assert air[1] == pytest.approx(water[0]) and air[1, 2] == pytest.approx(0)
    above, below = (np.hypot(*(b - a)[:2]) / np.linalg.norm(b - a) for a, b in (air, water))
    assert above / below == pytest.approx(1.333)
    ends = field_rays(top, model.water)[1::2, 1]
    assert len(ends) > 5 and model.water.contains(ends).all()
    assert not model.water.contains(ends, margin=-0.3).any()


@pytest.mark.parametrize("name", ["backlit-bowl", "brackish", "side-slab"])
def test_every_camera_is_in_the_picture_and_the_fish_move(name):
    model = RigModel(load_scene(presets()[name], {"fish.count": 1}))
    rotation, translation = model.viewpoint()
    for camera in model.cameras:
        x, y, z = rotation @ camera.centre + translation
        assert max(abs(x) * 3 / 4, abs(y)) < z * np.tan(np.radians(FIELD_OF_VIEW / 2))
    before = model.moving.meshes[0].vertices
    model.advance()
    assert 0 < np.abs(model.moving.meshes[0].vertices - before).max() < 3


@needs_pyrender
@pytest.mark.parametrize(("platform", "library"), [("egl", "EGL"), ("osmesa", "OSMesa")])
def test_a_picture_is_saved_without_a_display(shoal, tmp_path, monkeypatch, platform, library):
    if not find_library(library):
        pytest.skip(f"needs lib{library}")
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("PYOPENGL_PLATFORM", platform)
    shoal("view", "zebrafish-tank", "--out", tmp_path / "rig.png")
    red, _, blue = np.asarray(Image.open(tmp_path / "rig.png")).astype(int).transpose(2, 0, 1)
    assert (red - blue > 40).sum() > 2000  # the top camera's rays
    assert 0.1 < (blue - red > 8).mean() < 0.6  # the water
    assert ((red < 150) & (red >= blue)).sum() > 500  # the fish
    assert viewer._is_ours(tmp_path / "rig.png")


@needs_pyrender
def test_refusals_name_the_remedy(scene, tmp_path, monkeypatch):
    Image.new("RGB", (4, 4)).save(tmp_path / "photo.png")
    with pytest.raises(ShoalError, match="not written by this command"):
        viewer.save_picture(scene, tmp_path / "photo.png", overwrite=True)
    with pytest.raises(ShoalError, match=r"\.png"):
        viewer.save_picture(scene, tmp_path / "rig.jpg")
    monkeypatch.setenv("PYOPENGL_PLATFORM", "absent")
    with pytest.raises(ShoalError, match=r"OpenGL is not available.*libosmesa6"):
        viewer.save_picture(scene, tmp_path / "rig.png")
    assert [path.name for path in tmp_path.iterdir()] == ["photo.png"]
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr(viewer.sys, "platform", "linux")
    with pytest.raises(ShoalError, match="--out"):
        viewer.show(scene)
