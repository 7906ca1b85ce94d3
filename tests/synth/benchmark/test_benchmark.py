import json
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from synth.benchmark.run import benchmark
from synth.benchmark.suite import Suite, pack, unpack, write_heads
from synth.benchmark.table import BenchmarkResults
from synth.scene.loading import with_overrides
from synth.stress.detections import DetectorFaults
from synth.stress.jobs import DETECTIONS, SequenceJob, make_sequence
from synth.stress.results import Run
from tracking.errors import ShoalError
from tracking.formats.tracks import read_detections, read_tracks

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")

# Never change these. A change that moves them needs a new version of the suite.
CHECKSUM = "0212a2190658ebdf"
FRAMES = 20
PINNED = {
    "tangled": {
        "front": [745.437, 603.118, 99.85, 54.642, 0.871, 0.95, 114],
        "top": [693.444, 603.094, 57.692, 26.45, 0.778, 1.0, 106],
    },
    "3-fps": {
        "front": [811.199, 455.705, 69.9, 50.05, 0.935, 0.425, 116],
        "top": [746.408, 534.673, 45.808, 46.133, 0.943, 0.442, 119],
    },
    "sea-stereo": {
        "main": [481.954, 119.453, 35.237, 21.825, 0.936, 0.375, 301],
        "right": [327.048, 117.817, 37.237, 21.92, 0.948, 0.41, 360],
    },
    "turbid": {"main": [481.954, 119.453, 35.237, 21.825, 0.936, 0.375, 99]},
}
"""Per case and camera: means of x, y, width, height, visibility and occluded, and detections."""


@pytest.fixture(scope="module")
def suite():
    return Suite.read()


def test_the_stored_suite_is_the_released_one(suite):
    assert suite.checksum == CHECKSUM
    assert set(suite.definition["faults"]) == {field.name for field in fields(DetectorFaults)}
    assert suite.description["difficulty"].value_counts().tolist() == [5, 5, 5]
    moved = suite.heads["tank"].copy()
    moved[0, 0, 0, 0] += 1
    assert replace(suite, heads=suite.heads | {"tank": moved}).checksum != CHECKSUM
    assert np.array_equal(unpack(pack(moved)), moved)


def derived(suite, name, folder):
    (case, *_), parts = suite.cases([name], folder)
    part, heads = next(iter(parts.items()))
    (folder / part).mkdir(parents=True)
    write_heads(heads, folder / part)
    scene = with_overrides(case.scene, {"frames": FRAMES})
    make_sequence(SequenceJob(scene, None, 1, case.faults), folder)
    truth, means = read_tracks(folder), {}
    stored = heads[:FRAMES].reshape(-1, 3) / 100
    np.testing.assert_allclose(truth.world[["x", "y", "z"]], stored, atol=1e-3)
    for camera, view in truth.views.items():
        found = read_detections(folder / DETECTIONS / f"{camera}.csv")
        columns = ["x", "y", "width", "height", "visibility", "occluded"]
        means[camera] = [*view[columns].mean(), len(found)]
    return means


@pytest.mark.parametrize("name", PINNED)
def test_the_truth_that_is_derived_from_it_stays(suite, name, tmp_path):
    means = derived(suite, name, tmp_path)
    for camera, pinned in PINNED[name].items():
        tolerance = [0.05, 0.05, 0.3, 0.3, 0.005, 0.02, 3]
        assert (np.abs(np.subtract(means[camera], pinned)) <= tolerance).all(), means


def test_a_row_counts_failures_as_zero_and_does_not_depend_on_other_trackers(suite, tmp_path):
    def runs(tracker, bases, fails=None):
        for case in suite.cases(suite.select(["easy"]), tmp_path)[0]:
            scores = {"HOTA": 0.5, "IDF1": 1, "MOTA": 1, "IDSW": 2}
            spaces = [{"basis": b, "scores": scores} for b in bases if case.level != fails]
            yield Run(tracker, case, {"spaces": spaces}, tmp_path, tmp_path)

    stereo = list(runs("stereo", ["3d", "boxes"], fails="sea"))
    alone = BenchmarkResults(suite, None, stereo).table
    both = BenchmarkResults(suite, None, [*runs("flat", ["boxes"]), *stereo]).table
    assert alone.equals(both.query("tracker == 'stereo'").reset_index(drop=True))
    easy = alone.query("case == 'easy'")[["basis", "runs", "failed", "HOTA"]].round(9)
    assert easy.to_numpy().tolist() == [["boxes", 15, 3, 0.4], ["3d", 9, 0, 0.5]]
    assert not {"all", "hard"} & set(alone["case"])


@pytest.mark.slow
def test_the_command_scores_and_a_second_run_adds_to_it(shoal, tmp_path):
    done = shoal("benchmark", "--out", tmp_path / "é", "--case", "3-fps", "--workers", 1, "--json")
    assert json.loads(done.stdout)["checksum"] == CHECKSUM
    made = {path: path.stat().st_mtime_ns for path in tmp_path.glob("é/*/*/*")}
    benchmark(tmp_path / "é", trackers=["default", "centertrack"], cases=["3-fps"], workers=1)
    assert made == {path: path.stat().st_mtime_ns for path in made}
    table = pd.read_csv(tmp_path / "é" / "benchmark.csv")
    assert table.groupby("tracker")["basis"].size().to_dict() == {"default": 3, "centertrack": 2}
    assert ((table["HOTA_low"] < table["HOTA"]) & (table["HOTA"] < table["HOTA_high"])).all()
    assert "Only 1 of" in (tmp_path / "é" / "report.html").read_text(encoding="utf-8")


def test_a_misspelt_case_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(ShoalError, match="Did you mean 'tangled'"):
        benchmark(tmp_path / "out", cases=["tangeld"])
    assert not (tmp_path / "out").exists()
