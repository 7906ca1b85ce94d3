import numpy as np
import pytest

from synth.scene.loading import load_scene

CLEAN = {
    "sensor.shot_noise": 0,
    "sensor.read_noise": 0,
    "sensor.glare": 0,
    "sensor.vignetting": 0,
    "water.attenuation": [0, 0, 0],
    "tank.stains": 0,
}
SMALL = {"cameras.top.size": [676, 380], "cameras.front.size": [676, 380], "frames": 2}


@pytest.fixture(scope="session")
def tank():
    """The zebrafish tank at a quarter of its resolution; `clean` drops noise and haze."""
    return lambda settings=None, clean=False: load_scene(
        "zebrafish-tank", {**SMALL, **(CLEAN if clean else {}), **(settings or {})}
    )


@pytest.fixture(scope="session")
def sea():
    """The turbid preset at a quarter of its resolution."""
    small = {"cameras.main.size": [480, 270], "frames": 2}
    return lambda settings=None: load_scene("brackish", {**small, **(settings or {})})


@pytest.fixture(scope="session")
def darkness():
    """The centroid and area of what a black thing hides of the light in `empty`."""

    def measure(image, empty, box, margin=8):
        left, top = max(int(box[0]) - margin, 0), max(int(box[1]) - margin, 0)
        window = np.s_[top : int(box[1] + box[3]) + margin, left : int(box[0] + box[2]) + margin, 1]
        hidden = 1 - (image[window] / empty[window]) ** 2
        y, x = np.indices(hidden.shape)
        area = hidden.sum()
        return np.array([(hidden * x).sum() / area + left, (hidden * y).sum() / area + top]), area

    return measure
