"""Lenses and stereo pairs as OpenCV, ROS, Kalibr and PyYAML save them."""

import cv2
import numpy as np
import pytest

from tracking.errors import ShoalError, ShoalWarning, collected_warnings
from tracking.formats.lens import read_lens
from tracking.formats.rig import read_rig, write_rig
from tracking.geometry.triangulation import triangulate

pytestmark = pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")

K, TERMS = np.array([[410.0, 0, 640], [0, 412, 480], [0, 0, 1]]), [0.03, -0.01, 0.002, -0.0004]
FLAT = K.ravel().tolist()
POINTS = np.random.default_rng(0).uniform([-30, -25, 20], [40, 25, 40], (30, 3))
SIZE = "image_width: 1280\nimage_height: 960\n"
KALIBR = f"""  camera_model: pinhole
  distortion_coeffs: {TERMS}
  distortion_model: equidistant
  intrinsics: [410.0, 412.0, 640.0, 480.0]
  resolution: [1280, 960]
  rostopic: /cam/image_raw
"""
UNLABELLED = f"""%YAML:1.0
---
{SIZE}camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: {FLAT}
distortion_coefficients: !!opencv-nd-matrix
   sizes: [ 4 ]
   dt: d
   data: {TERMS}
"""
FISHEYES = {
    "opencv": UNLABELLED + "fisheye_model: 1\n",
    "ros": f"""{SIZE}camera_name: narrow_stereo
camera_matrix:
  rows: 3
  cols: 3
  data: {FLAT}
distortion_model: equidistant
distortion_coefficients:
  rows: 1
  cols: 5
  data: {[*TERMS, 0]}
""",
    "ros topic": f"height: 960\nwidth: 1280\ndistortion_model: equidistant\nD: {TERMS}\nK: {FLAT}",
    "ros 2 topic": "height: 960\nwidth: 1280\ndistortion_model: equidistant\n"
    + "".join(f"{k}:\n" + "".join(f"- {x}\n" for x in v) for k, v in (("d", TERMS), ("k", FLAT))),
    "kalibr": "cam0:\n" + KALIBR,
    "pyyaml": f"{SIZE}model: Fisheye\ncamera_matrix:\n"
    + "".join(f"- - {a}\n  - {b}\n  - {c}\n" for a, b, c in K)
    + "dist_coeff:\n"
    + "".join(f"- - {term}\n" for term in TERMS),
    "typed": f"{SIZE}Distortion_Model: 'equidistant'  # a GoPro\nCamera_Matrix: {FLAT}  # px\n"
    f"DistCoeffs: {TERMS}\n",
}


def seen(shift=(0, 0, 0)):
    pose = np.zeros(3), np.array(shift, float)
    return cv2.fisheye.projectPoints(POINTS[None], *pose, K, np.array(TERMS))[0][0]


def saved(tmp_path, text):
    (tmp_path / "file.yaml").write_text(text)
    return tmp_path / "file.yaml"


@pytest.mark.parametrize("writer", FISHEYES)
def test_a_file_that_names_a_fisheye_is_read_as_one(tmp_path, writer):
    with collected_warnings() as issued:
        lens, _ = read_lens(saved(tmp_path, FISHEYES[writer]))
    assert (lens.width, lens.height, issued) == (1280, 960, [])
    np.testing.assert_allclose(lens.project(POINTS), seen())


def test_four_coefficients_are_ambiguous_until_the_model_is_given(tmp_path):
    file = saved(tmp_path, UNLABELLED)
    with pytest.warns(ShoalWarning, match="ambiguous.*file.yaml:fisheye"):
        assert read_lens(file)[0].model == "pinhole"
    with collected_warnings() as issued:
        models = [read_lens(f"{file}:{model}")[0].model for model in ("fisheye", "pinhole")]
    assert (models, issued) == (["fisheye", "pinhole"], [])


@pytest.mark.parametrize(
    ("named", "given", "message"),
    [("double_sphere", "", "'double_sphere'"), ("equidistant", ":pinhole", "is a fisheye")],
)
def test_an_unknown_or_contradicted_model_is_refused(tmp_path, named, given, message):
    file = saved(tmp_path, f"{UNLABELLED}distortion_model: {named}\n")
    with pytest.raises(ShoalError, match=message):
        read_lens(f"{file}{given}")


def stereo(matrix, terms, sides="12"):
    lenses = "".join(f"{matrix}{n}: {FLAT}\n{terms}{n}: {TERMS}\n" for n in sides)
    pose = f"R: {np.eye(3).ravel().tolist()}\nT: [-12, 0, 0]\n"
    return f"{SIZE}distortion_model: equidistant\n{lenses}{pose}"


PAIRS = {
    "opencv's sample": stereo("M", "D"),
    "cv2.fisheye": stereo("K", "D"),
    "cv2.stereoCalibrate": stereo("cameraMatrix", "distCoeffs"),
    "by side": stereo("K", "dist", ("_left", "_right")),
    "kalibr": f"cam0:\n{KALIBR}cam1:\n{KALIBR}  T_cn_cnm1:\n  - [1, 0, 0, -0.12]\n"
    "  - [0, 1, 0, 0]\n  - [0, 0, 1, 0]\n  - [0, 0, 0, 1]\n",
}


@pytest.mark.parametrize("writer", PAIRS)
@pytest.mark.parametrize("copy", ["rig.json", "rig.yml"])
def test_a_fisheye_pair_triangulates_also_once_saved_again(tmp_path, writer, copy):
    write_rig(read_rig(saved(tmp_path, PAIRS[writer])), tmp_path / copy)
    rig = read_rig(tmp_path / copy)
    pixels = dict(zip(rig.cameras, (seen(), seen((-12, 0, 0))), strict=True))
    np.testing.assert_allclose(triangulate(rig, pixels)[0], POINTS, atol=1e-6)
