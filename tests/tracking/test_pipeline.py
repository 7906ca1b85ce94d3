import json
import shutil

import numpy as np
import pandas as pd
import pytest

from synth.datasets.generate import generate
from synth.scene.loading import load_scene
from tests.painted import SIZE, paint, straight, truth_of
from tracking.commands.options import SETTING_NAMES
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.images import write_image
from tracking.formats.video import VideoWriter
from tracking.metrics.evaluate import evaluate
from tracking.pipeline import track
from tracking.sequence import Sequence
from tracking.settings import Settings
from tracking.tables import Tracks

PATHS = [straight((60, 60), (4, 2), 45), straight((60, 150), (4, -2), 45)]


def write_video(path, images):
    with VideoWriter(path, SIZE, 30) as writer:
        for image in images:
            writer.write(image)
    return path


@pytest.fixture(scope="module")
def images():
    return paint(PATHS)


@pytest.fixture(scope="module")
def video(tmp_path_factory, images):
    return write_video(tmp_path_factory.mktemp("clip") / "fisk på <b>.mp4", images)


def test_the_command_writes_a_result(shoal, video, tmp_path):
    out = tmp_path / "result"
    assert (
        "2 tracks, 90 rows"
        in shoal("track", video, "--out", out, "--roi", "0,0,320,200", "--strict").stdout
    )
    assert evaluate(Tracks(views={"main": truth_of(PATHS)}), out)["main"]["IDF1"] == 1
    header = (out / "main.csv").read_text().partition("\n")[0]
    assert header == "frame,id,x,y,left,top,width,height,source,confidence"
    run = json.loads((out / "run.json").read_text(encoding="utf-8"))
    assert (run["format_version"], run["frames"], run["fps"]) == (1, 45, 30)
    report = (out / "report.html").read_text(encoding="utf-8")
    for part in ("data:video/mp4", "Doubtful crossings", "Nearest-neighbour", "på &lt;b&gt;"):
        assert part in report
    with pytest.raises(ShoalError, match="--overwrite"):
        track(video, out)


def test_a_tank_is_tracked_in_3d_without_its_truth(tmp_path):
    small = {f"cameras.{name}.size": [1352, 760] for name in ("top", "front")}
    scene = load_scene("zebrafish-tank", small | {"fish.count": 3, "frames": 40, "fps": 30}, seed=1)
    truth = generate(scene, tmp_path / "tank").truth()
    shutil.rmtree(tmp_path / "tank" / "truth")
    track(tmp_path / "tank", tmp_path / "result", fish=3, truth=truth)
    scores = evaluate(truth, tmp_path / "result")["3d"]
    assert scores["MOTA"] > 0.8
    assert scores["median_error"] < 0.1
    assert "Against the truth" in (tmp_path / "result" / "report.html").read_text(encoding="utf-8")


def test_videos_of_unequal_length_are_cut_to_the_shorter(video, images, tmp_path):
    short = write_video(tmp_path / "short.mp4", images[:30])
    with pytest.warns(ShoalWarning) as told:
        tracks = track([f"a={video}", f"b={short}"])
    assert [view["frame"].max() for view in tracks.views.values()] == [30, 30]
    messages = " ".join(str(each.message) for each in told)
    assert "b has 30 frames" in messages
    assert "--rig" in messages


def test_no_fish_is_an_empty_result(tmp_path):
    empty = write_video(tmp_path / "empty.mp4", paint([straight((-500, 0), (0, 0), 12)]))
    with pytest.warns(ShoalWarning, match="no fish"):
        track(empty, tmp_path / "result", fish=3)
    assert pd.read_csv(tmp_path / "result" / "main.csv").empty


@pytest.mark.parametrize("text", ["", "frame,x,y,confidence\n"])
def test_an_empty_detections_file_is_named(video, tmp_path, text):
    (tmp_path / "none.csv").write_text(text)
    with pytest.warns(ShoalWarning, match="no detections in 'main'"):
        tracks = track(video, tmp_path / "result", detections={"main": tmp_path / "none.csv"})
    assert tracks.views["main"].empty


def test_given_detections_are_kept_to_the_recording_and_region(video):
    given = truth_of([straight((10, y), (2, 0), 60) for y in (20, 200)]).assign(confidence=1.0)
    with pytest.warns(ShoalWarning, match="go on to frame 60"):
        view = track(video, detections={"main": given}, roi={"main": (0, 0, 320, 99)}).views["main"]
    assert (len(view), set(view["y"])) == (45, {20})


def test_too_high_a_count_is_reported(video):
    with pytest.warns(ShoalWarning, match="cover 50% of the frames of 4 fish"):
        track(video, fish=4)


def test_problems_open_the_report_and_fail_a_strict_run(shoal, video, tmp_path):
    out = tmp_path / "result"
    done = shoal(
        "track", video, "--fish", 4, "--set", "max_gap=3", "--strict", "--out", out, fails=True
    )
    assert "may be wrong (few-fish)" in done.stderr
    run = json.loads((out / "run.json").read_text(encoding="utf-8"))
    assert run["problems"] == [{"code": "few-fish", "message": run["warnings"][0]}]
    assert run["settings"]["max_gap"] == 3
    report = (out / "report.html").read_text(encoding="utf-8")
    assert report.index("<strong>few-fish</strong>") < report.index("Overlay")


def test_a_sequence_opened_earlier_keeps_its_problems(images, tmp_path):
    (tmp_path / "frames").mkdir()
    for number in [*range(1, 11), *range(31, 46)]:
        write_image(tmp_path / "frames" / f"{number:03d}.png", images[number - 1])
    with pytest.warns(ShoalWarning):
        sequence = Sequence.open(tmp_path / "frames")
    with pytest.warns(ShoalWarning, match="Give --fps"):
        view = track(sequence, tmp_path / "result", fish=2).views["main"]
    assert set(view["frame"]) == {*range(1, 11), *range(31, 46)}
    problems = json.loads((tmp_path / "result" / "run.json").read_text())["problems"]
    assert [(each["code"], each.get("frame")) for each in problems] == [
        ("frames-lost", 11),
        ("rate-assumed", None),
    ]


def test_help_lists_every_setting():
    assert SETTING_NAMES.split(", ") == list(Settings.model_fields)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fish": -1}, "--fish is -1"),
        ({"fish": 10**6}, "--fish is 1000000"),
        ({"fps": float("nan")}, "--fps is nan"),
        ({"tracker": "defualt"}, "Did you mean 'default'"),
        ({"detector": "clasical"}, "Did you mean 'classical'"),
        ({"roi": {"top": (0, 0, 9, 9)}}, "no camera 'top'"),
        ({"offset": {"main": 2}}, "is for 3D tracks"),
        ({"offset": {"main": float("nan")}}, "give seconds"),
        ({"settings": {"max_gapp": 1}}, "Did you mean 'max_gap'"),
        ({"detections": {"main": pd.DataFrame({"frame": [1]})}}, "lack the column 'x'"),
    ],
)
def test_bad_settings_leave_nothing(video, tmp_path, settings, message):
    with pytest.raises(ShoalError, match=message):
        track(video, tmp_path / "result", **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_real_zebrafish_from_above(real_data):
    video = real_data / "idtrackerai-zebrafish" / "test_A.avi"
    view = track(video, fish=8, detector="classical").views["main"]
    assert view["id"].nunique() == 8
    assert (view["source"] == "all_views").sum() >= 0.99 * 8 * 501
    steps = np.hypot(*view.groupby("id")[["x", "y"]].diff().dropna().to_numpy().T)
    assert steps.max() < 130  # two body lengths
