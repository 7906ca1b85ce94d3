"""The calibration study at sea, against closed forms and OpenCV's stereo calibration."""

import json

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from synth.studies.calibration.housings.methods import (
    board_views,
    in_fresh_water,
    straight_rays,
    without_ports,
)
from synth.studies.calibration.housings.setup import housing_setup
from synth.studies.calibration.housings.study import CASES, measured_lengths, shifted
from synth.studies.calibration.report import write_study_report
from synth.studies.calibration.setup import observe
from synth.studies.calibration.study import run_study
from tracking.calibration.intrinsics import loose_covariance
from tracking.calibration.jacobian import pixel_jacobian
from tracking.calibration.parameters import InitialRig, Parameters
from tracking.errors import ShoalWarning
from tracking.formats.jsonfile import plain
from tracking.geometry.camera import Camera
from tracking.geometry.lens import Lens
from tracking.geometry.rig import Rig

INDEX, BASELINE, RANGE = 1.339, 80, 600
ACROSS = np.array([[[-10.0, -RANGE, 1100], [10, -RANGE, 1100]]])
ALONG = np.array([[[0.0, 10 - RANGE, 1100], [0, -10 - RANGE, 1100]]])


def pair(parallel=True, **keys):
    changes = {
        f"cameras.{n}.{key}": value for n in ("left", "right") for key, value in keys.items()
    }
    if parallel:
        changes |= {
            "cameras.left.look_at": [-40, -1, 1100],
            "cameras.right.look_at": [40, -1, 1100],
        }
    return load_scene("stereo-housings", changes)


def scale(calibrated, truth, ends):
    """Measured over true length."""
    pixels = observe(truth, ends, 0.0, np.random.default_rng(0))
    return measured_lengths(calibrated, pixels)[0] / np.linalg.norm(ends[0, 0] - ends[0, 1])


@pytest.fixture(scope="module")
def study():
    return run_study(load_scene("stereo-housings"), trials=2)


def test_parallel_flat_ports_keep_widths_and_divide_depths_by_the_index():
    rig = housing_setup(pair()).rig
    wide, narrow = np.tan(np.arcsin(INDEX * np.sin(np.arctan(np.array([50, 30]) / RANGE))))
    width = BASELINE * (wide - narrow) / (wide + narrow)  # by Snell's law; 20 cm near the axis
    assert scale(without_ports(rig), rig, ACROSS) == pytest.approx(width / 20, abs=2e-4)
    assert scale(without_ports(rig), rig, ALONG) == pytest.approx(1 / INDEX, rel=0.01)


def test_a_pool_finds_the_magnification_and_pincushion_of_a_flat_port():
    """Snell's law gives tan θ_air = n t (1 + (n² − 1) t² / 2 + …), for t = tan θ_water."""
    setup = housing_setup(pair(distortion=[], port_distance=0.1, port_thickness=0))
    pool = in_fresh_water(setup.rig)
    fitted = straight_rays(pool, board_views(setup, pool, np.random.default_rng(0)))
    lens, true = fitted.rig.cameras["left"].lens, setup.rig.cameras["left"].lens
    assert lens.K[0, 0] / true.K[0, 0] == pytest.approx(1.333, rel=0.003)
    assert lens.distortion[0] == pytest.approx((1.333**2 - 1) / 2, abs=0.02)


def test_a_pool_calibration_measures_as_opencvs_does(study):
    setup, rng = study.setup, np.random.default_rng(0)
    pool = in_fresh_water(setup.rig)
    board, poses = board_views(setup, pool, rng)
    both = np.isfinite(list(board.pixels.values())).all((0, 2, 3))
    ours = straight_rays(pool, (board.take(both), poses.take(both))).rig
    views = [list(seen[both].astype(np.float32)) for seen in board.pixels.values()]
    shapes = [board.shape.astype(np.float32)] * both.sum()
    until = cv2.TERM_CRITERIA_COUNT + cv2.TERM_CRITERIA_EPS, 100, 1e-9
    _, k1, d1, k2, d2, rotation, shift, *_ = cv2.stereoCalibrate(
        shapes, *views, None, None, None, None, (1920, 1080), flags=0, criteria=until
    )
    left = Camera("left", Lens(1920, 1080, k1, d1.ravel()), np.eye(3), np.zeros(3))
    right = Camera("right", Lens(1920, 1080, k2, d2.ravel()), rotation, shift.ravel())
    fish = setup.fish(rng)
    pixels = observe(setup.rig, fish.ends[fish.places.off_axis_deg < 20], 0.0, rng)
    theirs = measured_lengths(Rig({"left": left, "right": right}), pixels)
    assert np.median(np.abs(measured_lengths(ours, pixels) / theirs - 1)) < 0.0005


def test_a_centred_dome_is_a_pinhole_that_can_be_calibrated_in_air():
    rig = housing_setup(pair(parallel=False, port="dome", dome_offset=[0, 0, 0])).rig
    for ends in (ACROSS, ALONG):
        assert scale(without_ports(rig), rig, ends) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("port", "shift", "change"),
    [
        ("flat", {"pan": 0.1}, np.radians(0.1) / INDEX),
        ("dome", {"pan": 0.1}, np.radians(0.1)),
        ("flat", {"slide right": 1}, 0.1 / RANGE),
        ("dome", {"slide right": 1}, 0.1 / RANGE + 0.1 / 4 * (1 - 1 / INDEX)),
    ],
)
def test_a_shift_scales_lengths_as_it_changes_the_parallax(port, shift, change):
    """A thin dome of radius r turns the rays of an eye e off its centre by e (1 − 1/n) / r."""
    rig = housing_setup(pair(port=port, dome_offset=[0, 0, 0], port_thickness=0)).rig
    parallax = BASELINE / RANGE
    expected = parallax / (parallax + change)
    assert scale(rig, shifted(rig, shift), ACROSS) - 1 == pytest.approx(expected - 1, rel=0.05)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(["flat", "dome"]), st.sampled_from(["pinhole", "fisheye"]), st.booleans())
def test_the_chain_rule_gives_the_derivatives_of_a_whole_projection(port, lens, housed):
    rig = build_rig(pair(parallel=False, port=port, lens=lens))
    loose = {name: loose_covariance(camera.lens) for name, camera in rig.cameras.items()}
    parameters = Parameters(InitialRig(rig, {}, loose, housed=housed))
    x, columns = parameters.start, parameters.columns("right")
    points = np.random.default_rng(0).uniform([-50, -300, 1060], [50, -200, 1140], (5, 3))
    rows = pixel_jacobian(parameters, "right", x, columns, points)[1]
    for place, step in enumerate(1e-4 * np.eye(len(x))[columns], start=3):
        ahead, behind = (parameters.camera("right", x + s).project(points) for s in (step, -step))
        np.testing.assert_allclose(rows[..., place], (ahead - behind) / 2e-4, rtol=1e-3, atol=0.02)


def test_modelled_ports_measure_best_at_one_to_eight_metres(study):
    rms = study.errors().set_index("case").rms_percent
    assert rms["in air"] > 10 > rms["in a pool"] > rms["ports modelled"]
    assert rms["ports modelled"] < 0.3 < rms["camera shifted"]
    assert list(study.errors("range_m").range_m.unique()) == list(range(1, 9))
    assert not study.findings


def test_rays_that_part_are_a_finding():
    converging = {"cameras.left.look_at": [0, -130, 1100], "cameras.right.look_at": [0, -130, 1100]}
    with pytest.warns(ShoalWarning, match="'in air'.* have no length"):
        study = run_study(load_scene("stereo-housings", converging), trials=2)
    assert any("'in air'" in finding for finding in study.summary()["findings"])


@pytest.mark.slow
def test_the_report_and_summary_hold_every_case(study, tmp_path, check_page):
    summary = json.loads(json.dumps(plain(study.summary())))
    for key in ("by_range", "by_off_axis", "by_turn", "by_range_and_angles"):
        assert {row["case"] for row in summary[key]} == set(CASES)
    write_study_report(study, "", tmp_path / "report.html")
    assert check_page(tmp_path / "report.html")["plots"] == 3
