"""Which detector each kind of footage gets."""

import json

import pytest

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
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


@pytest.mark.filterwarnings("ignore::tracking.ShoalWarning")
def test_real_water_without_fish_has_none(real_data, tmp_path):
    track(real_data / "limfjord-turbid" / "crab_test.mp4", tmp_path / "out", strict=True)
    assert json.loads((tmp_path / "out" / "run.json").read_text())["detector"]["main"] == "learned"
    found = (tmp_path / "out" / "detections" / "main.csv").read_text().splitlines()
    assert len(found) < 0.1 * 231
