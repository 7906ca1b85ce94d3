import cv2
import numpy as np
import pytest

from tracking.formats.images import write_image


def coat(individual, side=200):
    """A blotched pattern that belongs to one individual."""
    noise = np.random.default_rng(individual).normal(size=(side, side)).astype(np.float32)
    blotches = cv2.GaussianBlur(noise, (0, 0), 3.5)
    grey = 128 + 90 * np.tanh(2 * blotches / blotches.std())
    return np.dstack([grey, 0.9 * grey, 0.7 * grey]).astype(np.uint8)


def view_of(individual, turn=0.0, squeeze=1.0):
    """The coat turned and squeezed into a 128 px photo, and the (2, 3) map from coat to photo."""
    warp = np.diag([1 / squeeze, 1]) @ cv2.getRotationMatrix2D((0, 0), turn, 0.9)
    warp[:, 2] = 64 - warp[:, :2] @ [100, 100]
    return cv2.warpAffine(coat(individual), warp, (128, 128), borderValue=(99, 99, 99)), warp


@pytest.fixture(scope="session")
def view():
    return view_of


@pytest.fixture
def catalogue(tmp_path):
    """Three individuals with two photos each, one subfolder for each."""
    for individual, name in enumerate(["ada", "bo", "cy"]):
        (tmp_path / "catalogue" / name).mkdir(parents=True)
        for number, turn in enumerate([0, 25], 1):
            image = view_of(individual, turn)[0]
            write_image(tmp_path / "catalogue" / name / f"{name}{number}.png", image)
    return tmp_path / "catalogue"
