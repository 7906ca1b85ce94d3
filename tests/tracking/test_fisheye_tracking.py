"""Fisheye cameras from rendering to 3D tracks."""

import numpy as np

from synth import generate, load_scene
from tracking import evaluate, track


def test_a_tank_filmed_through_fisheyes_is_tracked(tmp_path):
    lens = {"lens": "fisheye", "field_of_view": 100, "distortion": [], "size": [800, 450]}
    cameras = {f"cameras.{n}.{key}": value for n in ("top", "front") for key, value in lens.items()}
    apart = {"fish.count": 3, "frames": 30, "fps": 15, "behaviour.chases": 0}
    scene = load_scene("zebrafish-tank", cameras | apart, seed=1)
    sequence = generate(scene, tmp_path / "tank")
    stored = sequence.rig.cameras["top"].lens
    assert stored.model == "fisheye"
    np.testing.assert_allclose(stored.K[0, 0], 400 / np.radians(50))
    scores = evaluate(sequence.truth(), track(sequence, fish=3, detector="classical"))["3d"]
    assert scores["MOTA"] > 0.8
    assert scores["median_error"] < 0.15
