import numpy as np
import pandas as pd
import pytest

from tracking.commands.triangulate import triangulate
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.rig import read_rig, write_rig


@pytest.fixture
def points(tank):
    points = tank.wand(10)
    tank.tables(tank.pixels(points, 0))
    write_rig(tank.rig, tank.folder / "rig.json")
    return points.reshape(-1, 3)


def test_one_points_flag_takes_several_cameras(tank, points, shoal):
    command = "triangulate rig.json --points top=top.csv front=front.csv --out 3d.csv"
    assert "Warning" not in shoal(*command.split(), cwd=tank.folder).stderr
    found = pd.read_csv(tank.folder / "3d.csv")
    np.testing.assert_allclose(found[["x", "y", "z"]], points, atol=1e-3)


def test_pixels_of_different_points_are_doubted(tank, points):
    pixels = tank.pixels(points.reshape(-1, 2, 3))
    paths = tank.tables({"top": pixels["top"], "front": pixels["front"][::-1]})
    with pytest.warns(ShoalWarning, match="rays miss each other"):
        triangulate(tank.folder, [f"{n}={p}" for n, p in paths.items()], tank.folder / "3d.csv")


def test_a_lens_or_corners_are_not_taken_for_a_rig(tank):
    for path in (tank.lenses["top"], tank.corners()):
        with pytest.raises(ShoalError, match="is not a rig"):
            read_rig(path)
