"""Cameras that move and fish that are missed, in painted video."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.ideal_tank import Tank
from tests.painted import SIZE, paint, straight, truth_of
from tracking.checks.camera_motion import knocks_in_detections
from tracking.checks.monitor import FrameMonitor
from tracking.errors import ShoalError, collected_warnings
from tracking.formats.video import VideoWriter
from tracking.pipeline import track
from tracking.sequence import Sequence

pytestmark = pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")

FRAMES = 48
SCHOOL = [straight((50 + 30 * (n % 2), 25 + 27 * n), (4, 0), FRAMES) for n in range(8)]


@pytest.fixture(scope="module")
def images():
    """A school that moves as one, in a tank with dark seams, under a lamp that dims."""
    seams = cv2.rectangle(np.ones(SIZE[::-1]), (14, 10), (305, 228), 0.6, 2)
    painted = paint(SCHOOL, light=lambda frame: 1 if frame < 20 else 0.6)
    return [(image * seams).astype(np.uint8) for image in painted]


def moved(image, x=0.0, y=0.0, degrees=0.0):
    matrix = cv2.getRotationMatrix2D(np.divide(SIZE, 2), degrees, 1) + np.array(
        [[0, 0, x], [0, 0, y]]
    )
    return cv2.warpAffine(image, matrix, SIZE, borderMode=cv2.BORDER_REPLICATE)


def watched(images):
    monitor = FrameMonitor(SIZE, len(images))
    for frame, image in enumerate(images, start=1):
        monitor.add(frame, image)
    return monitor.motion


def video_of(images, path):
    with VideoWriter(path, SIZE, 30) as writer:
        for image in images:
            writer.write(image)
    return path


def problems_in(*inputs, **arguments):
    with collected_warnings() as issued, pytest.raises(ShoalError, match="--strict"):
        track(*inputs, strict=True, **arguments)
    return [each for each in issued if each.code]


def test_a_school_and_a_change_of_light_are_no_motion_of_the_camera(images):
    motion = watched(images)
    assert (motion.knocks, motion.keeps_moving) == ([], False)


@pytest.mark.parametrize(
    ("knock", "pixels"), [((2, 0, 0), 2), ((0, -2, 0), 2), ((0, 0, 0.5), 1.75), ((-9, 7, 0), 11.4)]
)
def test_a_knock_is_dated_and_measured(images, knock, pixels):
    (found,) = watched(images[:30] + [moved(image, *knock) for image in images[30:]]).knocks
    assert abs(found.frame - 31) <= 2
    assert found.pixels == pytest.approx(pixels, abs=0.4)


def test_a_shake_that_passes_is_no_knock(images):
    motion = watched([moved(image, 3 * (20 < n < 25)) for n, image in enumerate(images)])
    assert (motion.knocks, motion.keeps_moving) == ([], False)


def test_a_camera_that_sways_keeps_moving(images):
    swaying = [moved(image, 4 * np.sin(n / 4), 3 * np.cos(n / 5)) for n, image in enumerate(images)]
    assert watched(swaying).keeps_moving


def test_a_knock_is_a_problem_of_the_result(images, tmp_path):
    knocked = images[:30] + [moved(image, 2, 1) for image in images[30:]]
    video = video_of(knocked, tmp_path / "top.mp4")
    given = {"top": truth_of(SCHOOL)}
    (problem,) = problems_in(f"top={video}", detections=given)
    assert (problem.code, problem.camera) == ("camera-moved", "top")
    assert abs(problem.frame - 31) <= 2


@pytest.mark.parametrize("camera", ["top", "front"])
def test_without_footage_a_knock_shows_in_the_detections(camera):
    tank = Tank()
    found = tank.see(tank.swim(4, 300))
    assert knocks_in_detections(found[camera], 1600) == []
    found[camera]["y"] += 1400 * np.radians(0.5) * (found[camera]["frame"] > 150)
    sequence = Sequence(Path("tank"), list(found), rig=tank.rig, fps=tank.fps)
    (problem,) = problems_in(sequence, detections=found, fish=4)
    assert (problem.code, problem.camera, problem.frame) == ("camera-moved", camera, 151)


@pytest.mark.parametrize("tracked", [0, 2])
def test_fish_that_move_without_a_track_are_a_problem(images, tmp_path, tracked):
    video, truth = video_of(images, tmp_path / "tank.mp4"), truth_of(SCHOOL)
    few = {"main": truth[truth["id"] <= tracked]}
    (problem,) = problems_in(video, detections=few)
    assert problem.code == "few-fish"
    assert f"About 8 things move like fish in a frame of 'main', and {tracked} are" in str(problem)
    track(video, detections={"main": truth}, strict=True)
    track(video, detections=few, roi={"main": (0, 0, 320, 12 + 27 * tracked)}, strict=True)
