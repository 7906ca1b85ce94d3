import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from synth.render.still import StillRenderer
from synth.scene.loading import load_scene
from synth.studies.calibration.faults import FAULTS, through_ripples
from synth.studies.calibration.photographs import TargetRenderer
from synth.studies.calibration.report import write_study_report
from synth.studies.calibration.study import run_study, setup_of
from synth.studies.calibration.targets import board_mesh, board_poses
from tracking.calibration.boards import Board, find_board
from tracking.calibration.corners import fit_to_marks
from tracking.calibration.targets import locate
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.jsonfile import plain
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.control_points import ControlPoints
from tracking.geometry.interfaces import Flat
from tracking.geometry.lens import Lens

SMALL = {"cameras.top.size": [1352, 760], "cameras.front.size": [1352, 760]}
COARSE = {"cameras.top.size": [640, 360], "cameras.front.size": [640, 360]}
LONG_TANK = {
    "tank.size": [100, 30, 25],
    "cameras.top.position": [50, 15, -80],
    "cameras.top.look_at": [50, 15, 12],
    "cameras.front.position": [50, 110, 10],
    "cameras.front.look_at": [50, 15, 12],
}


@pytest.fixture(scope="module")
def scene():
    return load_scene("zebrafish-tank", SMALL)


@pytest.fixture(scope="module")
def study(scene):
    return run_study(scene, trials=8)


def test_a_rendered_board_has_its_corners_where_they_project(scene):
    setup = setup_of(scene)
    camera = setup.rig.cameras["front"]
    board = Board(9, 6, 0.9)
    poses = board_poses(camera, board, setup.water, 1, np.random.default_rng(0))
    rotation, position = poses.rotations[0], poses.positions[0]
    view = StillRenderer(scene).shoot([board_mesh(board, rotation, position)], camera="front")
    found = find_board(cv2.cvtColor(view["front"].image, cv2.COLOR_RGB2GRAY), board)
    assert np.abs(found - camera.project(position + board.shape @ rotation.T)).mean() < 0.1


def test_the_methods_come_in_the_papers_order(study):
    scores = study.experiment.scores().set_index("method")
    wand = np.hypot(scores.wand_mean_cm, scores.wand_sd_cm)
    order = ["pinhole in air", "pinhole under water", "ray tracing", "bundle adjustment"]
    assert wand[order].is_monotonic_decreasing
    assert wand["bundle adjustment"] < 0.005
    assert scores.position_rmse_mm["bundle adjustment"] < 0.5


def test_intervals_hold_about_as_often_as_stated(study):
    assert 0.88 < study.coverage().mean() < 0.99


def test_a_late_camera_moves_positions_as_far_as_the_fish_swim(study):
    late = study.faults.query("fault == 'time offset' and size == 33").rmse_mm
    assert late.between(0.5 * 1.65, 1.65).all()  # 33 ms at 5 cm/s, seen by one camera of two


def test_ripples_bend_rays_as_a_tilted_surface_does(scene):
    camera, point = setup_of(scene).rig.cameras["top"], np.array([[18.0, 14, 12]])
    seeming = through_ripples(camera, point, 0.01, np.random.default_rng(3))
    tilt = np.random.default_rng(3).normal(0, 0.01 / np.sqrt(2), 3) * [1, 1, 0]
    entry = camera.back_project(camera.project(point))[0]
    tilted = replace(camera, interface=Flat(entry, tilt + np.array([0, 0, -1])))
    still = camera.project(point)
    np.testing.assert_allclose(
        camera.project(seeming) - still, tilted.project(point) - still, rtol=0.05
    )


def test_the_report_ends_with_the_dominant_error(study, tmp_path, check_page):
    write_study_report(study, "small", tmp_path / "report.html")
    body = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    summary = json.loads(json.dumps(plain(study.summary())))
    assert summary["dominant"]["corners alone"] == "click noise"
    assert "click noise dominates" in body[-400:]
    assert {row["fault"] for row in summary["sensitivity"]} == {"none", *FAULTS}
    assert check_page(tmp_path / "report.html")["plots"] >= 3


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("brackish", {}, "two cameras"),
        ("zebrafish-tank", {"cameras.top.field_of_view": 20}, "sees 0"),
        ("stereo-above", {"cameras.right.position": [9, 10, -32]}, "from different places"),
        ("stereo-housings", {"cameras.right.position": [-40, 0, 1100]}, "from different places"),
        (
            "stereo-housings",
            {"cameras.right.look_at": [600, -600, 1100]},
            "toward each other|same water",
        ),
    ],
)
def test_rigs_that_cannot_be_studied_are_refused(name, overrides, message):
    with pytest.raises(ShoalError, match=message):
        run_study(load_scene(name, overrides), trials=2)


@pytest.mark.slow
def test_a_coarse_rig_sees_its_wand_and_reports_the_case_that_fails(tmp_path):
    with pytest.warns(ShoalWarning, match="click noise of 5 px"):
        study = run_study(load_scene("zebrafish-tank", COARSE | LONG_TANK), trials=2)
    assert not any("Projected" in finding for finding in study.findings)
    assert study.scores().set_index("method").wand_sd_cm["bundle adjustment"] < 0.05
    assert study.faults.query("fault == 'click noise' and size == 5").failed.min() > 0
    write_study_report(study, "", tmp_path / "report.html")
    assert "click noise of 5 px" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_grey_cameras_get_a_projected_wand_and_a_finding():
    scene = load_scene("backlit-bowl")
    setup = setup_of(scene)
    with pytest.warns(ShoalWarning, match="Grey pictures"):
        wand, _ = TargetRenderer(scene, setup).balls(30, setup.rig)
    assert len(locate(setup.rig, wand)[0]) == 30


def test_four_corners_give_a_pose_though_three_lie_deep_in_the_water():
    lens = Lens(1920, 1440, [[808, 0, 960], [0, 808, 720], [0, 0, 1]])
    camera = Camera("top", lens, *look_at([70, 20, -70], [92, 43, 16]), Flat([0, 0, 0], [0, 0, -1]))
    points = np.array([[1, 1, 0], [1, 0, 1], [1, 1, 1], [0, 1, 1]]) * [185.0, 86, 32]
    marks = ControlPoints(list("abcd"), points, camera.project(points))
    fitted = fit_to_marks("top", camera.lens, camera.interface, marks)
    np.testing.assert_allclose(fitted.centre, camera.centre, atol=0.05)
