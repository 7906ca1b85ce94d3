import dataclasses
import json

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from tracking.calibration.above_water import start_above_water
from tracking.calibration.boards import Board
from tracking.calibration.bundle_adjustment import bundle_adjust
from tracking.calibration.initial_rig import read_start
from tracking.calibration.parameters import Parameters
from tracking.calibration.recordings import read_tracked
from tracking.calibration.refinement import calibrate
from tracking.calibration.rig_files import RigFiles, calibrate_files
from tracking.calibration.targets import (
    TargetObservations,
    locate,
    point_observations,
    reprojection_errors,
    span_errors,
    wand_observations,
)
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.rig import read_rig, write_rig
from tracking.geometry.camera import Camera, look_at
from tracking.geometry.interfaces import Flat
from tracking.geometry.rig import Rig
from tracking.geometry.triangulation import triangulate


def worst_error(tank, rig):
    points = tank.wand().reshape(-1, 3)
    return np.linalg.norm(triangulate(rig, tank.pixels(points, 0))[0] - points, axis=1).max()


@pytest.mark.parametrize("tank", ["box", "cylinder"], indirect=True)
def test_corners_and_a_wand_recover_the_rig_despite_outliers(tank):
    pixels = tank.pixels(tank.wand(100))
    pixels["top"][::10] = pixels["top"][::10, ::-1].copy()  # the balls swapped
    pixels["front"][3::20, 0] = np.nan
    files = RigFiles(tank.corners(), tank.lenses, tank.tables(pixels), 6.0)
    calibration = calibrate_files(files)
    assert worst_error(tank, calibration.rig) < min(0.08, calibration.position_interval())
    errors = span_errors(calibration.rig, wand_observations(6, tank.pixels(tank.wand(), 0)))[1]
    assert abs(errors.mean()) < 0.005 and errors.std() < 0.005
    assert calibration.solution.noise == pytest.approx([0.2], rel=0.25)
    assert calibration.held_out.after_px[0] < calibration.held_out.before_px[0]
    np.testing.assert_array_equal(calibrate_files(files).solution.x, calibration.solution.x)


def test_the_solver_agrees_with_scipy_on_the_whole_problem(tank):
    start = read_start(tank.corners(), tank.lenses)
    parameters = Parameters(start)
    target, poses = locate(start.rig, point_observations(tank.pixels(tank.wand(12).reshape(-1, 3))))
    ours = bundle_adjust(parameters, [target], [poses])
    count, whiten = len(ours.x), np.linalg.cholesky(np.linalg.inv(parameters.prior)).T

    def misses(values):
        x, parts = values[:count], [whiten @ (values[:count] - parameters.start)]
        for name, camera in parameters.rig(x).cameras.items():
            marks = camera.project(parameters.marks(name, x)) - start.marks[name].pixels
            seen = camera.project(values[count:].reshape(-1, 3)) - target.pixels[name][:, 0]
            parts += [marks.ravel() / start.click_noise, seen.ravel() / ours.noise[0]]
        return np.concatenate(parts)

    theirs = least_squares(misses, np.append(parameters.start, poses.positions), method="lm")
    spread = np.sqrt(np.diag(np.linalg.inv(theirs.jac.T @ theirs.jac)))[:count]
    assert (np.abs(ours.x - theirs.x[:count]) < 0.3 * spread).all()
    np.testing.assert_allclose(np.sqrt(np.diag(ours.covariance)), spread, rtol=0.2)


def test_corners_alone_say_what_they_cannot_fix(tank):
    calibration = calibrate_files(RigFiles(tank.corners(), tank.lenses))
    assert worst_error(tank, calibration.rig) < 0.15
    assert "water index" in calibration.warnings()[0]
    assert "focal length of 'top'" in calibration.warnings()[0]


def test_a_finished_rig_follows_a_fallen_water_level(tank):
    write_rig(tank.rig, tank.folder / "rig.json")
    top = dataclasses.replace(tank.rig.cameras["top"], interface=Flat([0, 0, 0.4], [0, 0, -1]))
    tank.rig.cameras["top"] = top
    wand = tank.tables(tank.pixels(tank.wand(300) + np.array([0, 0, 0.5]), 0.02))
    estimates = calibrate_files(RigFiles(tank.folder, wand=wand, wand_length=6)).estimates()
    level = estimates.set_index("parameter").loc["water level"]
    assert level.fixed_by_data and abs(level.value - 0.4) < level.interval < 0.4


def test_cameras_above_water_need_only_a_board(tank):
    surface, shape = Flat([0, 0, 0], [0, 0, -1]), Board(7, 4, 4.0).shape
    eyes = {"a": [0, 0, -50], "b": [30, 0, -55], "c": [10, 30, -45]}
    tank.rig = Rig(
        {n: Camera(n, tank.lens, *look_at(at, [13, 10, 40]), surface) for n, at in eyes.items()}
    )
    turns = Rotation.from_rotvec(tank.rng.normal(0, 0.3, (15, 3))).as_matrix()
    corners = tank.rng.uniform([0, 0, 12], [25, 20, 40], (15, 1, 3)) + shape @ turns
    board = TargetObservations("board", shape, tank.pixels(corners, 0.1))
    exact = dict.fromkeys(eyes, np.zeros((12, 12)))
    rig = calibrate(start_above_water(board, dict.fromkeys(eyes, tank.lens), exact), [board]).rig
    centres = np.array([camera.centre for camera in rig.cameras.values()])
    np.testing.assert_allclose(centres[:, 2], [-50, -55, -45], atol=0.5)
    assert np.linalg.norm(centres[1] - centres[0]) == pytest.approx(np.hypot(30, 5), abs=0.03)


def reorder(tank, camera, order):
    corners = tank.data["cameras"][camera]["corners"]
    pixels = list(corners.values())
    corners.update(zip(list(corners), [pixels[i] for i in order], strict=True))


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1, 3, 2], "misordered. They fit if .* are swapped"),
        ([3, 2, 1, 0], "misordered.*mirror"),
    ],
)
def test_misordered_corners_are_named(tank, order, message):
    reorder(tank, "top", order)
    with pytest.raises(ShoalError, match=f"camera 'top': the corners are {message}"):
        read_start(tank.corners(), tank.lenses)


def test_corners_turned_by_a_quarter_show_once_a_wand_is_seen(tank):
    reorder(tank, "top", [1, 2, 3, 0])
    files = RigFiles(tank.corners(), tank.lenses, tank.tables(tank.pixels(tank.wand())), 6)
    with pytest.raises(ShoalError, match="misordered"):
        calibrate_files(files)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda top, _: top["corners"].popitem(), "too few corners"),
        (
            lambda top, _: top["corners"].update(
                {key: [500 + 200 * i, 540] for i, key in enumerate(top["corners"])}
            ),
            "collinear",
        ),
        (lambda top, _: top["corners"].update({"surface-bak-left": [1, 2]}), "surface-back-left"),
        (lambda top, _: top.update(through="lid"), "unknown face"),
        (lambda top, _: top.update(size=[1080, 1920]), "mode and orientation"),
        (lambda _, tank: tank.update(glass=6), "millimetres"),
        (lambda _, tank: tank.update(size=[30, 30, -15]), "above 0"),
    ],
)
def test_bad_corners_name_their_cause(tank, change, message):
    change(tank.data["cameras"]["top"], tank.data["tank"])
    with pytest.raises(ShoalError, match=message):
        read_start(tank.corners(), tank.lenses)


def test_millimetres_are_told_from_centimetres(tank):
    wand = tank.tables(tank.pixels(tank.wand()))
    with pytest.raises(ShoalError, match="--wand-length in centimetres, not millimetres"):
        calibrate_files(RigFiles(tank.corners(), tank.lenses, wand, 60))
    tank.data["tank"].update(size=[300, 300, 150], glass=6)
    with (
        pytest.warns(ShoalWarning, match="millimetres, give 30×30×15"),
        pytest.raises(ShoalError, match="the tank in centimetres, not millimetres"),
    ):
        calibrate_files(RigFiles(tank.corners(), tank.lenses, wand, 6))


def test_positions_that_a_tracker_filled_in_are_no_evidence(tank):
    paths = {name: tank.folder / f"{name}.csv" for name in tank.lenses}
    for path in paths.values():
        path.write_text("frame,id,x,y,source\n1,1,5,6,all_views\n2,1,7,8,interpolated\n")
    assert read_tracked(paths, tank.rig).pixels["top"].tolist() == [[[5, 6]]]


def test_too_few_views_of_a_wand_are_refused(tank):
    files = RigFiles(tank.corners(), tank.lenses, tank.tables(tank.pixels(tank.wand(5))), 6)
    with pytest.raises(ShoalError, match="Too few views"):
        calibrate_files(files)


def test_the_command_writes_a_rig_in_every_format(tank, shoal, check_page):
    tank.corners()
    tank.tables(tank.pixels(tank.wand()))
    command = "calibrate rig corners.json --out out --json --format opencv --format 3d-zef"
    for name in tank.lenses:
        command += f" --lens {name}=lens.json --points {name}={name}.csv"
    done = shoal(*command.split(), cwd=tank.folder)
    assert json.loads(done.stdout)["held_out"][0]["after_px"] < 0.2
    assert worst_error(tank, read_rig(tank.folder / "out" / "rig.yml")) < 0.15
    (tank.folder / "out" / "rig.json").unlink()
    assert worst_error(tank, read_rig(tank.folder / "out")) < 0.15
    check_page(tank.folder / "out" / "report.html")


def test_half_of_3d_zefs_clicks_improve_the_other_half(real_data):
    folder = real_data / "3d-zef" / "ZebraFish-01"
    labels = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    labels = labels[np.lexsort(labels[:, :2].T)]
    clicks = point_observations({"top": labels[:, 5:7], "front": labels[:, 12:14]})
    early = labels[:, 0] <= labels[:, 0].max() / 2
    refined = calibrate(read_start(folder, {}), [clicks.take(early)]).rig
    before, after = (
        reprojection_errors(r, clicks.take(~early)) for r in (read_rig(folder), refined)
    )
    assert after.mean() < 0.9 * before.mean()


@pytest.mark.parametrize("number", ["01", "02", "05"])
def test_the_real_corners_of_3d_zef_are_accepted(real_data, number):
    start = read_start(real_data / "3d-zef" / f"ZebraFish-{number}", {})
    assert start.rig.cameras["top"].centre[2] == pytest.approx(-32.3, abs=0.5)
