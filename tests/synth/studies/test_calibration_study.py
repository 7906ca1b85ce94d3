import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from synth.render.still import StillRenderer
from synth.scene.loading import load_scene
from synth.studies.calibration.report import write_study_report
from synth.studies.calibration.sensitivity import FAULTS, through_ripples
from synth.studies.calibration.study import run_study, setup_of
from synth.studies.calibration.targets import board_mesh, board_poses
from tracking.calibration.boards import find_board
from tracking.errors import ShoalError
from tracking.formats.jsonfile import plain
from tracking.geometry.interfaces import Flat

SMALL = {"cameras.top.size": [1352, 760], "cameras.front.size": [1352, 760]}


@pytest.fixture(scope="module")
def scene():
    return load_scene("zebrafish-tank", SMALL)


@pytest.fixture(scope="module")
def study(scene):
    return run_study(scene, trials=12)


def test_a_rendered_board_has_its_corners_where_they_project(scene):
    setup = setup_of(scene)
    camera = setup.rig.cameras["front"]
    [(rotation, position)] = board_poses(
        camera, setup.board, setup.water, 1, np.random.default_rng(0)
    )
    view = StillRenderer(scene).shoot([board_mesh(setup.board, rotation, position)], camera="front")
    found = find_board(cv2.cvtColor(view["front"].image, cv2.COLOR_RGB2GRAY), setup.board)
    assert np.abs(found - camera.project(position + setup.board.shape @ rotation.T)).mean() < 0.1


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
    ],
)
def test_rigs_that_cannot_be_studied_are_refused(name, overrides, message):
    with pytest.raises(ShoalError, match=message):
        setup_of(load_scene(name, overrides))
