import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.errors import ShoalError
from tracking.formats.rig import read_rig
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.triangulation import nearest_points, triangulate

LENS = Lens(1920, 1080, [[1000, 0, 960], [0, 1000, 540], [0, 0, 1]], [-0.1, 0.02])
SURFACE = Flat([0, 0, 0], [0, 0, -1])
PLACES = {
    "a": ([-10, 0, -40], SURFACE),
    "b": ([10, 0, -40], SURFACE),
    "c": ([0, 50, 5], Flat([0, 15, 0], [0, 1, 0], 0.8)),
}
RIG = Rig({n: Camera(n, LENS, *look_at(at, [0, 0, 7]), face) for n, (at, face) in PLACES.items()})


@given(st.integers(0, 10**6))
def test_any_two_views_find_the_point_and_one_does_not(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform([-12, -12, 0], [12, 12, 15], (40, 3))
    seen = rng.random((3, 40, 1)) < 0.7
    pixels = {
        name: np.where(mask, camera.project(points), np.nan)
        for mask, (name, camera) in zip(seen, RIG.cameras.items(), strict=True)
    }
    found, errors = triangulate(RIG, pixels)
    np.testing.assert_allclose(found, np.where(seen.sum(0) >= 2, points, np.nan), atol=1e-7)
    np.testing.assert_allclose(errors, 0 * found[:, 0], atol=1e-6)


def test_skew_lines_meet_at_their_midpoint_and_parallel_ones_do_not():
    origins = np.array([[[5.0, 0, 0]] * 2, [[0, 7, 2]] * 2])
    directions = np.array([[[1.0, 0, 0]] * 2, [[0, 1, 0], [1, 0, 0]]])
    np.testing.assert_allclose(nearest_points(origins, directions), [[0, 0, 1], [np.nan] * 3])


def test_a_gap_between_the_rays_is_shared_between_the_views():
    pixels = {name: RIG.cameras[name].project([[0, 0, 7]]) for name in "ab"}
    pixels["a"] += [0, 6]  # square to the plane through both cameras
    assert triangulate(RIG, pixels)[1] == pytest.approx([3], rel=0.01)


@pytest.mark.parametrize("pair", [[[0, 0, -15], [0, 0, -15]], [[-20, 0, 5], [20, 0, 5]]])
def test_rays_that_cross_in_the_air_or_diverge_give_no_point(pair):
    pixels = {name: RIG.cameras[name].project(p) for name, p in zip("ab", pair, strict=True)}
    points, errors = triangulate(RIG, pixels)
    assert np.isnan(points).all() and np.isnan(errors).all()


def test_an_unknown_camera_is_named():
    with pytest.raises(ShoalError, match="no camera 'side'"):
        triangulate(RIG, {"a": [[1, 2]], "side": [[1, 2]]})


def test_a_round_volume_leaves_out_the_corners_of_its_box():
    water = WaterVolume([0, 0, 0], [20, 20, 10], "cylinder")
    points = [[10, 10, 5], [1, 1, 5], [20.4, 10, 5], [10, 10, 11], [np.nan] * 3]
    assert water.contains(points, 0.5).tolist() == [True, False, True, False, False]


@pytest.mark.parametrize("name", ["ZebraFish-01", "ZebraFish-02"])
def test_the_clicks_of_3d_zef_give_its_labels(real_data, name):
    folder = real_data / "3d-zef" / name
    labels = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    points, _ = triangulate(read_rig(folder), {"top": labels[:, 5:7], "front": labels[:, 12:14]})
    assert np.linalg.norm(points - labels[:, 2:5], axis=1).max() < 0.01
