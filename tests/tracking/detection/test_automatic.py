"""Which detector each kind of footage gets."""

import json

import pytest

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tests.painted import Frames, paint, straight
from tracking.detection import automatic
from tracking.detection.automatic import choose_detector
from tracking.detection.classical.detector import detect_classical
from tracking.detection.classical.footage_statistics import footage_statistics
from tracking.detection.options import DetectorOptions
from tracking.formats.footage import open_footage
from tracking.pipeline import track

ARENA = {"cameras.main.size": [580, 468], "frames": 16, "fps": 8}
CROWD = {"cameras.top": None, "cameras.front.size": [676, 380], "fish.count": 25}
CROWD |= {"frames": 16, "fps": 8}
SEA = {"cameras.main.size": [480, 270], "frames": 16, "fps": 8}


@pytest.mark.parametrize(
    ("preset", "changes", "expected"),
    [
        ("shallow-top", ARENA, "classical"),
        ("shallow-top", ARENA | {"frames": 1}, "learned"),
        ("zebrafish-tank", CROWD, "learned"),
        ("brackish", SEA, "learned"),
        ("brackish", SEA | {"cameras.main.velocity": [6, 0, 0]}, "learned"),
    ],
    ids=["tank", "still", "crowded tank", "open water", "moving camera"],
)
def test_the_choice_finds_fish_and_is_recorded(tmp_path, preset, changes, expected):
    clip = generate(load_scene(preset, changes), tmp_path / "clip")
    tracks = track(clip, tmp_path / "out")
    (camera,) = clip.cameras
    assert json.loads((tmp_path / "out" / "run.json").read_text())["detector"] == {camera: expected}
    assert len(tracks.views[camera]) > 0.4 * len(clip.truth().views[camera])


def test_the_spread_of_the_count_tells_fish_that_hide_each_other():
    def spread(lanes):
        paths = [straight((50, 120 + lane), (v, 0), 20) for v, lane in enumerate(lanes, 10)]
        samples = [(image,) for image in paint([*paths, straight((280, 220), (-11, 0), 20)])]
        return footage_statistics(samples, DetectorOptions()).count_spread

    assert spread((-90, -50, 0, 50)) == 0
    assert spread((-60, 0, 0, 0)) > automatic._MAX_COUNT_SPREAD


def test_classical_gives_way_where_it_counts_unsteadily_and_learned_does_not(real_data):
    footage = open_footage(real_data / "idtrackerai-zebrafish" / "test_A.avi")
    assert choose_detector(footage, DetectorOptions(fps=footage.fps))[0] == "learned"


def test_a_trial_on_the_opening_frames_changes_no_detection_and_is_not_repeated(monkeypatch):
    footage = Frames(paint([straight((60, 60), (5, 1), 30), straight((260, 190), (-5, 0), 30)]))
    monkeypatch.setattr(automatic, "_TRIAL_FRAMES", 12)
    expected = detect_classical(footage, options := DetectorOptions(fps=6))
    passes, planes = [], footage.planes
    monkeypatch.setattr(footage, "planes", lambda: passes.append(1) or planes())
    name, detector = choose_detector(footage, options)
    assert name == "classical"
    assert detector(footage, options).equals(expected)
    assert len(passes) == 1


@pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")
@pytest.mark.slow
def test_real_water_without_fish_has_none(real_data, tmp_path):
    track(real_data / "limfjord-turbid" / "crab_test.mp4", tmp_path / "out", strict=True)
    assert json.loads((tmp_path / "out" / "run.json").read_text())["detector"]["main"] == "learned"
    found = (tmp_path / "out" / "detections" / "main.csv").read_text().splitlines()
    assert len(found) < 0.1 * 231
