import pytest

from synth.scene.loading import load_scene

SEA = """
frames = 1
fish = { count = 25, length = 14 }
sea = { depth = 200, low = [-120, -330, 130], high = [120, -50, 200] }
water.attenuation = [0.3, 0.2, 0.2]
sensor = { blur = 0, shot_noise = 0, read_noise = 0, glare = 0, exposure = 0 }
light.shadows = false

[cameras.main]
size = [160, 96]
field_of_view = 80
position = [0, 0, 165]
look_at = [0, -200, 185]
"""
SMALL = {"cameras.top.size": [240, 135], "cameras.front.size": [240, 135], "frames": 1}


@pytest.fixture(scope="session")
def in_sea(tmp_path_factory):
    """A small, noise-free view over a habitat in the sea."""
    (path := tmp_path_factory.mktemp("habitats") / "sea.toml").write_text(SEA)
    return lambda kind, settings=None, seed=1: load_scene(
        path, {"habitat.kind": kind, **(settings or {})}, seed=seed
    )


@pytest.fixture(scope="session")
def in_tank():
    """The zebrafish tank in small pictures."""
    return lambda settings, seed=1: load_scene("zebrafish-tank", SMALL | settings, seed=seed)
