"""Rigs of format version 2, which added fisheye lenses and cameras that see several faces."""

from pathlib import Path

import numpy as np
import pytest

from tracking.formats.rig import read_rig

SECOND = Path(__file__).parents[2] / "released" / "2"


@pytest.mark.parametrize("file", ["rig.json", "rig.yml"])
def test_a_fisheye_that_sees_two_faces(file):
    camera = read_rig(SECOND / file).cameras["oblique"]
    assert (camera.lens.model, camera.lens.distortion[0]) == ("fisheye", 0.02)
    tank = camera.interface
    assert (tank.faces, tank.rim, tank.thickness) == (("surface", "front"), 2, 0.5)
    np.testing.assert_allclose(camera.centre, [15, 50, -20])
