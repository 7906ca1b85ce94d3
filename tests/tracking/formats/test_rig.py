import dataclasses
import json

import cv2
import numpy as np
import pytest

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.opencv_yaml import read_yaml_lens, write_yaml
from tracking.formats.rig import read_rig, write_rig
from tracking.formats.zef_calibration import write_zef_calibration
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.interfaces import Cylinder, Dome, Flat
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig, WaterVolume
from tracking.geometry.triangulation import triangulate

LENS = Lens(1920, 1080, [[1000, 0, 950], [0, 1010, 545], [0, 0, 1]], [-0.1, 0.02, 0.001])
POINTS = np.random.default_rng(0).uniform([5, 5, 1], [25, 25, 14], (50, 3))
PLACES = {
    "top": ([14, 16, -35], Flat([0, 0, 0], [0, 0, -1])),
    "front": ([15, 60, 5], Flat([0, 30, 0], [0, 1, 0], 0.5)),
    "1-côté": ([70, 15, 5], Cylinder([15, 15], 20, 0.4, 1.49)),
    "port": ([-20, 15, 5], Dome([-20, 15.5, 5], 4, 0.3)),
    "dry": ([15, -40, 5], None),
}
RIG = Rig(
    {n: Camera(n, LENS, *look_at(at, [15, 15, 7]), face) for n, (at, face) in PLACES.items()},
    WaterVolume([0, 0, 0], [30, 30, 15]),
)


@pytest.mark.parametrize("name", ["rig.json", "étude 1.yml"])
def test_a_rig_comes_back_as_it_was_written(tmp_path, name):
    write_rig(RIG, tmp_path / name)
    rig = read_rig(tmp_path / name)
    assert list(rig.cameras) == list(RIG.cameras)
    assert rig.water.high.tolist() == [30, 30, 15]
    for key, camera in rig.cameras.items():
        np.testing.assert_allclose(camera.project(POINTS), RIG.cameras[key].project(POINTS))


def test_3d_zef_files_stand_in_for_a_rig_with_glass(tmp_path):
    write_zef_calibration(RIG, tmp_path)
    pixels = {name: RIG.cameras[name].project(POINTS) for name in ("top", "front")}
    found, _ = triangulate(read_rig(tmp_path), pixels)
    assert np.abs(found - POINTS).max() < 0.01


def test_3d_zef_cannot_hold_a_round_wall(tmp_path):
    front = dataclasses.replace(RIG.cameras["front"], interface=Cylinder([15, 15], 15))
    with pytest.raises(ShoalError, match="flat face"):
        write_zef_calibration(Rig({**RIG.cameras, "front": front}, RIG.water), tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda top: top.pop("K"), "camera 'top': 'K' is missing"),
        (lambda top: top.update(R=[[1, 0, 0]] * 3), "rotation"),
        (lambda top: top.update(t=[0, "a", 0]), "t must be 3 finite"),
        (lambda top: top.update(width=10**9), "whole numbers"),
        (lambda top: top.update(interface=3), "not laid out"),
        (lambda top: top["interface"].update(thikness=1), "Did you mean 'thickness'"),
        (lambda top: top["interface"].update(thickness=-1), "0 or more"),
        (lambda top: top["interface"].update(normal=[0, 0, 1]), "not in the air"),
    ],
)
def test_a_broken_rig_names_the_place(tmp_path, change, message):
    path = tmp_path / "rig.json"
    write_rig(RIG, path)
    data = json.loads(path.read_text())
    change(data["cameras"]["top"])
    path.write_text(json.dumps(data))
    with pytest.raises(ShoalError, match=message):
        read_rig(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"cameras": {"../up": {}}}', "cannot name a camera"),
        ("a.json", '{"format_version": 3}', "newer"),
        ("a.json", "[]", "JSON object"),
        ("a.yml", "a: " + "[" * 5000, "nested"),
        ("a.yml", "a: [1, 2", "not YAML"),
        ("a.yml", "", "not YAML"),
        ("a.yml", "a: 1", "a rig needs"),
    ],
)
def test_other_files_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ShoalError, match=message):
        read_rig(tmp_path / name)


def test_footage_of_another_size_scales_the_lens_or_is_refused(tmp_path):
    write_rig(RIG, tmp_path / "rig.json")
    with pytest.warns(ShoalWarning, match="scaled"):
        assert read_rig(tmp_path, {"top": (960, 540)}).cameras["top"].lens.K[0, 0] == 500
    with pytest.raises(ShoalError, match="1920×1080, and the images are 1080×1920"):
        read_rig(tmp_path, {"top": (1080, 1920)})


def test_the_output_of_opencvs_stereo_sample_is_read(tmp_path):
    turn, shift = np.array([0.0, 0.1, 0.0]), np.array([-12.0, 0.0, 1.0])
    storage = cv2.FileStorage(str(tmp_path / "stereo.yml"), cv2.FILE_STORAGE_WRITE)
    for n in "12":
        storage.write("M" + n, LENS.K)
        storage.write("D" + n, LENS.distortion[None, :5])
    storage.write("R", cv2.Rodrigues(turn)[0])
    storage.write("T", shift[:, None])
    storage.release()
    with pytest.warns(ShoalWarning, match="no water"):
        right = read_rig(tmp_path / "stereo.yml").cameras["right"]
    points = POINTS + np.array([0, 0, 50])
    expected = cv2.projectPoints(points, turn, shift, LENS.K, LENS.distortion)[0][:, 0]
    np.testing.assert_allclose(right.project(points), expected)


def test_the_lens_of_opencvs_calibration_sample_is_read(real_data):
    lens = read_yaml_lens(real_data / "opencv-checkerboard" / "left_intrinsics.yml")
    assert (lens.width, lens.height, round(lens.K[0, 0], 1)) == (640, 480, 535.9)


def test_aquacals_rig_is_read_in_centimetres_with_its_fisheye(real_data):
    path = real_data / "aquacal-real-rig" / "calibration.json"
    rig = read_rig(path)
    assert len(rig.cameras) == 13
    np.testing.assert_allclose(rig.cameras["e3v829d"].centre, [0, 0, -107.384], atol=1e-3)
    theirs = json.loads(path.read_text())["cameras"]["e3v8250"]["intrinsics"]
    matrix = np.array(theirs["K"])
    normalised = np.random.default_rng(0).uniform([-1.5, -1], [1.5, 1], (200, 1, 2))
    expected = cv2.fisheye.distortPoints(
        normalised, matrix, np.array(theirs["dist_coeffs"]), alpha=matrix[0, 1] / matrix[0, 0]
    )
    assert np.abs(rig.cameras["e3v8250"].lens.distort(normalised) - expected[:, 0]).max() < 0.1


def test_the_command_triangulates_and_reports_what_it_leaves_out(tmp_path, shoal):
    write_rig(RIG, tmp_path / "rig.json")
    for name, count in (("top", 4), ("front", 3)):
        pixels = RIG.cameras[name].project(POINTS[:count])
        lines = [f"{frame},7,{x},{y}\n" for frame, (x, y) in enumerate(pixels)]
        (tmp_path / f"{name}.csv").write_text("".join(reversed(lines)))
    arguments = [
        "triangulate",
        ".",
        "--points",
        "top=top.csv",
        "--points",
        "front=front.csv",
        "--out",
        "3d.csv",
    ]
    assert "1 of 4 points are left out" in shoal(*arguments, cwd=tmp_path).stderr
    table = np.loadtxt(tmp_path / "3d.csv", delimiter=",", skiprows=1)
    assert table[:, :2].tolist() == [[0, 7], [1, 7], [2, 7]]
    np.testing.assert_allclose(table[:, 2:5], POINTS[:3], atol=1e-3)


@pytest.mark.parametrize("stated", [{}, {"width": 640, "height": 480}])
def test_a_stereo_pair_is_scaled_to_smaller_footage(tmp_path, stated):
    matrix, pose = [[500, 0, 319.5], [0, 500, 239.5], [0, 0, 1]], np.eye(3).tolist()
    pair = {"M1": matrix, "M2": matrix, "D1": [0] * 5, "D2": [0] * 5, "R": pose, "T": [9, 0, 0]}
    write_yaml(pair | stated, tmp_path / "pair.yml")
    with pytest.warns(ShoalWarning, match=r"calibrated at 640×480|no water"):
        rig = read_rig(tmp_path / "pair.yml", {"left": (320, 240)})
    assert [camera.lens.K[0, 0] for camera in rig.cameras.values()] == [250, 500]
