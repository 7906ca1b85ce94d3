import json
import os
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from synth.stress import jobs
from synth.stress.sweep import stress
from tracking.association.registry import TRACKERS
from tracking.commands.options import DETECTOR_NAMES, TRACKER_NAMES
from tracking.detection.registry import AUTO, DETECTORS
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.rig import read_rig, write_rig

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")

SMALL = {"frames": 20, "fish.count": 2, "cameras.top.size": [338, 190]}
SMALL |= {"cameras.front.size": [338, 190]}
EXAMPLE = Path(__file__).parents[3] / "examples" / "nearest_tracker.py"
COMMAND = """
import json, os, pathlib, subprocess, sys, time
mode, folder, output = sys.argv[1], *map(pathlib.Path, sys.argv[2:])
if mode == "crash":
    sys.exit("<b>out of cheese</b>")
if mode == "hang":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    pathlib.Path("child").write_text(str(child.pid))
    child.wait()
texts = {"prose": "hello world", "late": "999,1,5,5,9,9,1,-1,-1,-1", "empty": ""}
texts |= {"nan": "1,1,nan,nan,nan,nan,1,-1,-1,-1\\n" * 2, "twice": "1,1,5,5,9,9\\n" * 2}
if mode in texts:
    output.write_text(texts[mode])
elif mode != "silent":
    rows = [line.split(",") for line in (folder / "det" / "det.txt").read_text().split()]
    output.write_text("".join(f"{r[0]},{1 + n % 5 + int(r[0]) // 10 * 5},{','.join(r[2:])}\\n"
                              for n, r in enumerate(rows)))
    seen = [p.name for p in folder.parent.parent.rglob("*") if p.is_file()]
    pathlib.Path("seen.json").write_text(json.dumps([mode, sorted(seen)]))
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "my tracker.py").write_text(COMMAND)
    monkeypatch.chdir(tmp_path)


def command(mode, name=None):
    return f"{name or mode}=" + shlex.join([sys.executable, "-S", "my tracker.py", mode])


def sweep(*trackers, **options):
    settings = {"key": "fish", "levels": [2], "seeds": 1, "workers": 1, "overrides": SMALL}
    return stress("zebrafish-tank", "out é", trackers=trackers, **settings | options)


def test_all_kinds_of_tracker_are_scored_alike_and_a_command_gets_no_truth():
    results = sweep("default", f"near={EXAMPLE}:track", command("$(touch x); y", "mine"))
    assert results.basis == dict.fromkeys(["default", "near", "mine"], "boxes")
    scores = pd.read_csv("out é/scores.csv").set_index("tracker")
    assert scores["IDF1"]["default"] > 0.8 > scores["IDF1"]["mine"] and scores["IDF1"]["near"] > 0.8
    mode, seen = json.loads(Path("seen.json").read_text())
    assert (mode, seen) == ("$(touch x); y", ["det.txt", "result.txt", "seqinfo.ini"])
    record = json.loads(Path("out é/stress.json").read_text())
    assert record["breaking_points"] == {"default": None, "near": None, "mine": 2}
    assert "too few seeds" in Path("out é/report.html").read_text()
    assert "<video" in Path("out é/report.html").read_text()


def test_no_tracker_is_given_rows_that_a_detector_interpolated(monkeypatch):
    def with_hidden(*given, **options):
        tables = simulate(*given, **options)
        return {n: t.assign(hidden=(t["frame"] == 7).astype(int)) for n, t in tables.items()}

    simulate = jobs.simulate_detections
    monkeypatch.setattr(jobs, "simulate_detections", with_hidden)
    ours, theirs = (pd.read_csv(r.folder / "top.csv") for r in sweep("default", command("a")).runs)
    assert set(ours.query("frame == 7")["source"]) == {"interpolated"}
    assert set(theirs["frame"]) == set(range(1, 21)) - {7}


def test_failures_are_recorded_and_the_sweep_goes_on():
    Path("tracking.py").write_text("def wrong(observations):\n    return 7\n")
    messages = {
        "crash": "status 1. <b>out of cheese",
        "silent": "without writing",
        "prose": "no layout",
        "late": "frame 999",
        "nan": "no position",
        "twice": "already has a row",
    }
    results = sweep(*map(command, messages), "tracking:wrong", command("empty"))
    scores = results.scores.set_index("tracker")
    for name, message in (messages | {"tracking:wrong": "returned int"}).items():
        assert scores["status"][name] == "failed" and message in scores["message"][name]
    assert (scores["status"]["empty"], scores["HOTA"]["empty"]) == ("ok", 0)
    assert "<b>out of" not in Path("out é/report.html").read_text()


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="looks for the process in /proc")
def test_a_hanging_tracker_is_stopped_with_its_children():
    assert "--timeout" in sweep(command("hang"), timeout=3).scores["message"][0]
    status = Path("/proc", Path("child").read_text(), "stat")
    assert not status.exists() or status.read_text().split()[2] in "ZX"


def test_a_second_run_does_only_what_is_new_or_edited():
    def made(pattern):
        return {path: path.stat().st_mtime_ns for path in Path("out é").glob(pattern)}

    sweep(command("a"))
    sequences, runs = made("sequences/*/rig.json"), made("runs/*/*/trial.json")
    sweep(command("a"), seeds=2)
    assert sequences.items() < made("sequences/*/rig.json").items()
    assert runs.items() < made("runs/*/*/trial.json").items()
    Path("my tracker.py").write_text("raise SystemExit(1)")
    assert sweep(command("a")).scores["status"].tolist() == ["failed"]
    with pytest.raises(ShoalError, match="frames was 20 and is now 21"):
        sweep(command("a"), overrides=SMALL | {"frames": 21})


def test_a_level_out_of_reach_is_reported_and_the_sweep_goes_on():
    alone = {"key": "occlusion", "overrides": SMALL | {"fish.count": 1, "frames": 5}}
    with pytest.warns(ShoalWarning, match="0.5 is left out for seed 0"):
        results = sweep("centertrack", levels=[0.5, 0], fail_under={"MOTA": -9}, **alone)
    assert results.scores["level"].tolist() == [0] and len(results.shortfalls) == 1
    assert "cannot be reached" in Path("out é/report.html").read_text()
    with pytest.raises(ShoalError, match="cannot be reached"):
        sweep("centertrack", levels=[0.5], **alone)


def test_calibration_error_spoils_3d_on_one_shared_sequence():
    results = sweep("default", key="calibration_error", levels=[0, 5], fail_under={"MOTA": 0.5})
    assert results.breaking_points == {"default": 5} and len(results.shortfalls) == 1
    assert len(os.listdir("out é/sequences")) == 1  # noqa: PTH208


def test_trackers_get_the_tank_of_the_users_rig():
    rig = build_rig(load_scene("zebrafish-tank", SMALL | {"tank.size": [40, 25, 10]}))
    write_rig(rig, Path("rig.json"))
    (run,) = sweep("default", overrides={"frames": 3, "rig": "rig.json"}).runs
    assert read_rig(run.sequence).water.high.tolist() == [40, 25, 10]


def test_a_command_gets_pixels_when_turbidity_is_swept():
    results = sweep(command("a"), key="turbidity", levels=[2])
    assert results.runs[0].case.scene.water.attenuation[0] > 1
    assert "000020.jpg" in json.loads(Path("seen.json").read_text())[1]


@pytest.mark.parametrize(
    ("tracker", "options", "message"),
    [
        ("defualt", {}, "Did you mean 'default'"),
        ("nowhere:track", {}, "no module 'nowhere'"),
        ("default", {"key": "fish.cont"}, "count"),
        ("default", {"key": "occlusion", "levels": [0.1, 30]}, "occlusion"),
        ("default", {"levels": [2, 2]}, "twice"),
        ("default", {"levels": [0, 2]}, "no animal"),
        ("default", {"seeds": 10**9}, "10,000"),
        ("default", {"fail_under": {"IDF1": 80}}, "fractions"),
        ("default", {"detector": "clasical"}, "classical"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tracker, options, message):
    with pytest.raises(ShoalError, match=message):
        sweep(tracker, **options)
    assert not Path("out é").exists()


def test_the_command_is_a_regression_test(shoal):
    settings = [f"--set={key}={value}" for key, value in SMALL.items()]
    arguments = ["zebrafish-tank", "--out", "out", "--occlusion", "0", "--seeds", 1, *settings]
    done = shoal(
        "stress",
        *arguments,
        "--tracker",
        command("a"),
        "--fail-under",
        "idf1=0.99",
        "--json",
        fails=True,
    )
    assert done.returncode == 3 and "under 0.99" in done.stderr
    assert json.loads(done.stdout)["summary"][0]["occlusion"] <= 0.02


def test_the_help_names_every_tracker_and_detector():
    assert set(TRACKER_NAMES.split(", ")) == set(TRACKERS)
    assert set(DETECTOR_NAMES.split(", ")) == {AUTO, *DETECTORS}
