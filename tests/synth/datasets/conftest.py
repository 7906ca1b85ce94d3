import pytest

from synth.datasets.dataset import make_dataset
from synth.datasets.generate import generate
from synth.scene.loading import load_scene

CROWDED = """\
base = "zebrafish-tank"
frames = 4
fps = 10
tank.size = [12, 10, 6]
tank.lined = ["floor"]
fish.count = {range = [5, 7]}
sensor.gain = {range = [0.9, 1.1]}

[cameras]
top = {size = [192, 128], field_of_view = 34, position = [6, 5, -20], look_at = [6, 5, 3]}
front = {size = [160, 96], field_of_view = 16, position = [6, 32, 3], look_at = [6, 5, 3]}
"""


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """A tiny scene with overlaps, mirror images, and fish that leave the front view."""
    path = tmp_path_factory.mktemp("scene") / "crowded.toml"
    path.write_text(CROWDED, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def sequence(crowded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "tank"
    scene = load_scene(crowded, {"frames": 8, "fish.count": 16})
    generate(scene, folder, images="png", maps=["ids", "depth"])
    return folder


@pytest.fixture(scope="session")
def dataset(crowded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "set"
    make_dataset(crowded, folder, 4, workers=1)
    return folder


@pytest.fixture(scope="session")
def contents():
    """Every file under a folder, by its relative path."""

    def read(folder):
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read
