import json

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tracking.calibration.boards import Board, find_board, parse_board
from tracking.calibration.intrinsics import fit_lens
from tracking.calibration.recordings import board_views, open_pictures, read_board
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import write_image
from tracking.formats.lens import read_lens
from tracking.formats.video import VideoWriter
from tracking.geometry.lens import Lens

K = np.array([[600.0, 0, 325], [0, 600, 236], [0, 0, 1]])
CHECKER, CHARUCO = Board(9, 6, 2.5), Board(7, 5, 3.0, "DICT_4X4_50")


def poses(count, tilt=0.35):
    rng = np.random.default_rng(2)
    turns = rng.normal(0, [tilt, tilt, 0.2], (count, 3))
    return zip(turns, rng.uniform([-9, -6, 50], [9, 6, 62], (count, 3)), strict=True)


def project(board, turn, shift, distortion=(0.0,) * 5):
    return cv2.projectPoints(board.shape, turn, shift, K, np.array(distortion))[0][:, 0]


def photo(board, turn, shift, legacy=False):
    """OpenCV's drawing of the board, 60 px a square, warped into a camera without distortion."""
    squares = np.array([board.columns, board.rows]) + 1
    if board.dictionary:
        dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
        pattern = cv2.aruco.CharucoBoard(squares.tolist(), 1.0, 0.75, dictionary)
        pattern.setLegacyPattern(legacy)
        drawing = pattern.generateImage((60 * squares).tolist())
    else:
        drawing = np.kron(np.indices(squares[::-1]).sum(0) % 2 * 255, np.ones((60, 60)))
    to_board = np.diag([board.square / 60] * 2 + [1])
    to_board[:2, 2] = (0.5 / 60 - squares / 2) * board.square
    to_image = K @ np.column_stack([Rotation.from_rotvec(turn).as_matrix()[:, :2], shift])
    soft = cv2.GaussianBlur(np.pad(drawing, 9, constant_values=255).astype(np.uint8), (0, 0), 2)
    unpad = np.array([[1, 0, -9], [0, 1, -9], [0, 0, 1]])
    return cv2.warpPerspective(soft, to_image @ to_board @ unpad, (640, 480), borderValue=255)


@pytest.mark.parametrize(("board", "legacy"), [(CHECKER, False), (CHARUCO, False), (CHARUCO, True)])
@pytest.mark.parametrize("roll", [0.1, 1.7, 3.0])
def test_corners_are_found_in_the_boards_own_order(board, legacy, roll):
    pose = np.array([0.2, -0.1, roll]), np.array([1.0, -1, 45])
    found = find_board(photo(board, *pose, legacy), board)
    assert np.isfinite(found).mean() > 0.9
    assert np.nanmean(np.abs(found - project(board, *pose))) < 0.12


@pytest.mark.parametrize(
    "distortion", [[-0.25, 0.1, 0.001, -0.002, 0], [2.0, 0.1, 0, 0, 0, 2.6, 0.6, 0]]
)
def test_a_lens_is_recovered_and_bad_views_are_rejected(distortion):
    rng = np.random.default_rng(0)
    views = {
        f"v{n}": rng.normal(project(CHECKER, *pose, distortion), 3.0 if n == 4 else 0.1)
        for n, pose in enumerate(poses(16))
    }
    fit = fit_lens(views | {"twin": views["v0"] + 0.1, "empty": None}, CHECKER, (640, 480))
    assert set(fit.rejected) == {"v4", "twin", "empty"}
    assert abs(fit.lens.K[0, 0] - 600) < 3 * np.sqrt(fit.covariance[0, 0]) < 6
    assert fit.rms == pytest.approx(0.1 * np.sqrt(2), rel=0.15)
    assert (fit.lens.model, fit.measured) == ("pinhole", False)


@pytest.mark.parametrize(("degrees", "seed"), [(120, 0), (175, 2)])
def test_a_fisheye_is_recognised_and_recovered(degrees, seed):
    rng, focal = np.random.default_rng(seed), 320 / np.radians(degrees / 2)
    lens = np.array([[focal, 0, 322], [0, focal, 238], [0, 0, 1]]), np.array([0.02, -0.005, 0, 0])
    views = {}
    for n in range(12):
        facing = Rotation.from_rotvec(np.radians(degrees) * rng.uniform(-1, 1, 3) * [0.2, 0.3, 0])
        turn = (facing * Rotation.from_rotvec(rng.uniform(-0.4, 0.4, 3))).as_rotvec()
        shift = facing.apply([0, 0, rng.uniform(30, 40)])
        corners = cv2.fisheye.projectPoints(CHECKER.shape[None], turn, shift, *lens)[0][0]
        views[str(n)] = rng.normal(corners, 0.05)
    fit = fit_lens(views, CHECKER, (640, 480))
    assert (fit.lens.model, fit.rejected) == ("fisheye", {})
    assert fit.lens.K[0, 0] == pytest.approx(focal, rel=0.005)


def test_parallel_boards_are_doubted():
    rng = np.random.default_rng(0)
    views = {str(n): rng.normal(project(CHECKER, *p), 0.1) for n, p in enumerate(poses(5, 0.0))}
    assert any("parallel" in doubt for doubt in fit_lens(views, CHECKER, (640, 480)).warnings)


def test_too_few_views_are_refused():
    views = {str(n): project(CHECKER, *pose) for n, pose in enumerate(poses(2))}
    with pytest.raises(ShoalError, match="Too few views: 2"):
        fit_lens(views, CHECKER, (640, 480))


@pytest.mark.parametrize(
    ("board", "given"), [(CHECKER, "10x7"), (CHECKER, "8x6"), (CHECKER, "5x4"), (CHARUCO, "7x5")]
)
def test_a_wrong_board_size_is_corrected(tmp_path, board, given):
    for n, pose in enumerate(poses(2)):
        write_image(tmp_path / f"{n}.png", photo(board, *pose))
    with pytest.raises(ShoalError, match=f"Give --board {board.label}"):
        board_views(open_pictures([tmp_path]), parse_board(given, 2.5, board.dictionary, None))


def test_options_that_cannot_be_meant():
    with pytest.warns(ShoalWarning, match="millimetres, give --square 2.5"):
        parse_board("9x6", 25, None, None)
    for size, square, charuco in [("9", 2, None), ("9x6", 0, None), ("9x6", 2, "4x5")]:
        with pytest.raises(ShoalError, match="--"):
            parse_board(size, square, charuco, None)


def test_a_submerged_board_lines_up_between_cameras(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        for n, pose in enumerate(poses(2)):
            image = photo(CHECKER, *pose)
            write_image(tmp_path / name / f"{n}.png", 0 * image if (name, n) == ("b", 0) else image)
    paths, lenses = {n: tmp_path / n for n in "ab"}, dict.fromkeys("ab", Lens(640, 480, K))
    seen = read_board(paths, CHECKER, lenses).pixels
    assert np.isnan(seen["b"][0]).all() and (seen["b"][1] == seen["a"][1]).all()
    with pytest.raises(ShoalError, match="upside down"):
        read_board(paths, Board(8, 6, 2.5), lenses)


def test_the_command_calibrates_from_a_charuco_video(tmp_path, shoal, check_page):
    with VideoWriter(tmp_path / "a.mp4", (640, 480), 5, 95) as writer:
        for pose in poses(8):
            writer.write(np.dstack([photo(CHARUCO, *pose)] * 3))
    command = "calibrate intrinsics a.mp4 --board 8x6 --square 3 --charuco 4x4_50 --out lens --json"
    result = json.loads(shoal(*command.split(), cwd=tmp_path).stdout)
    np.testing.assert_allclose(result["K"], K, atol=6)
    for name in ("", "lens.yml"):
        np.testing.assert_allclose(read_lens(tmp_path / "lens" / name)[0].K, result["K"])
    assert check_page(tmp_path / "lens" / "report.html")["plots"] >= 1


def test_opencvs_photos(real_data):
    footage = open_pictures([real_data / "opencv-checkerboard"])
    fit = fit_lens(board_views(footage, CHECKER), CHECKER, footage.size)
    assert fit.lens.K[0, 0] == pytest.approx(535.9, rel=0.005)
    assert fit.rms < 0.3 and not fit.rejected
