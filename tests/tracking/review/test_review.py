import http.client
import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import BROWSER_FLAGS
from tests.weaving import Recording
from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.footage import open_footage
from tracking.formats.footage_source import FootageSource
from tracking.formats.jsonfile import write_json
from tracking.formats.tracks import write_tables, write_tracks
from tracking.identities.identify import identify
from tracking.identities.stored import read_crops, write_identities
from tracking.review.clips import Clips, footage_of
from tracking.review.server import ReviewServer
from tracking.review.session import Review
from tracking.tables import Tracks


@pytest.fixture(scope="module")
def recording():
    return Recording((44, 44, 44))


@pytest.fixture(scope="module")
def planted(recording, tmp_path_factory):
    """A result in which fish that look alike are swapped at both of their meetings."""
    result = tmp_path_factory.mktemp("planted") / "result <b>"
    footage = open_footage(recording.write(result.parent / "clip.mp4"))
    tracks = Tracks(views={"main": recording.crossing_over()})
    tracks, learnt = identify(tracks, {"main": recording}, None, {}, 30)
    write_tracks(tracks, result)
    write_identities(learnt, result)
    write_tables({"main": tracks.views["main"][["frame", "id", "y"]]}, result / "midlines")
    sources = {"main": FootageSource.of(footage, result).model_dump()}
    write_json(result / "run.json", {"fps": 30, "frames": footage.count, "footage": sources})
    return result


@pytest.fixture
def result(planted, tmp_path):
    return shutil.copytree(planted.parent, tmp_path / "moved") / planted.name


def answer(review, verdict):
    moment = review.state()["moments"][0]
    review.decide(moment["group"], moment["crossing"], verdict)


def contents(result):
    files = [
        file for file in result.rglob("*.csv") if "review" not in file.relative_to(result).parts
    ]
    return {file: file.read_bytes() for file in [*files, result / "run.json"]}


def test_swaps_reach_every_table_and_undo_restores_them(recording, result):
    before, review = contents(result), Review(result)
    crops, doubt = read_crops(result, ["main"], True)["main"], review.state()["accuracy"]
    answer(review, "swap")
    answer(review := Review(result), "swap")
    for name in ("main.csv", "midlines/main.csv"):
        assert recording.share_right(pd.read_csv(result / name)) > 0.98
        assert (result / "review/original" / name).read_bytes() == before[result / name]
    assert review.state()["accuracy"] > doubt
    last = crops.frame == crops.frame.max()
    assert read_crops(result, ["main"], True)["main"].id[last].tolist() == [3, 1, 2]
    for _ in range(3):
        review.undo()
    assert contents(result) == before


def test_right_and_skip_change_no_track_and_are_not_asked_again(result):
    before, review = (result / "main.csv").read_bytes(), Review(result)
    assert review.state()["moments"][0]["cost"] >= review.state()["moments"][1]["cost"]
    answer(review, "right")
    answer(review, "skip")
    assert Review(result).state()["waiting"] == 0
    assert (result / "main.csv").read_bytes() == before


def test_a_review_that_was_cut_short_is_finished(result, monkeypatch):
    review, before = Review(result), (result / "main.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("tracking.review.files.renumber", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            answer(review, "swap")
    assert Review(result).state()["verdicts"]["swap"] == 1
    assert (result / "main.csv").read_bytes() != before


def test_edits_and_other_reviews_are_not_overwritten(result):
    one, other = Review(result), Review(result)
    answer(one, "swap")
    with pytest.raises(ShoalError, match="Another review"):
        answer(other, "right")
    with (result / "main.csv").open("a") as file:
        file.write("121,1,5,5,1,1,9,9,all_views,1\n")
    with pytest.raises(ShoalError, match="was edited"):
        one.undo()
    shutil.rmtree(result / "review")
    assert Review(result).state()["waiting"]


def test_a_released_result_opens_without_its_footage(tmp_path):
    result = shutil.copytree(Path(__file__).parents[2] / "released/1/result", tmp_path / "old")
    review = Review(result)
    assert review.state()["accuracy"] > 0.9
    with pytest.warns(ShoalWarning, match="--footage"):
        assert footage_of(result, review.run, list(review.tracks.views), {}) == {}
    with pytest.raises(ShoalError, match=r"no run\.json"):
        Review(tmp_path)


def test_the_server_answers_only_its_own_page(result):
    review = Review(result)
    with ReviewServer(review, Clips({}, review.lags)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        own, verdict = f"/{server.token}/", json.dumps({"revision": 0, "verdict": "swap"})

        def status(path, body=None, **headers):
            connection = http.client.HTTPConnection(*server.server_address)
            connection.request("POST" if body else "GET", path, body, headers)
            with connection.getresponse() as response:
                connection.close()
                return response.status

        assert server.server_address[0] == "127.0.0.1"
        assert status(own + "state") == status(own + "clip/0/0") == 200
        assert status("/") == status("/wrong/state") == status("/answer", verdict) == 403
        assert status(own + "state", Host="example.org") == 403
        assert status(own + "answer", verdict, Origin="http://example.org") == 403
        assert status(own + "state", **{"Sec-Fetch-Site": "cross-site"}) == 403
        assert status(own + "../run.json") == status(own + "clip/0/99") == 404
        assert status(own + "answer", "{") == 400
        assert not (result / "review").exists()
        assert [status(own + "answer", verdict) for _ in range(2)] == [200, 409]
        server.shutdown()


@pytest.mark.slow
def test_a_planted_swap_is_mended_in_the_browser(recording, result):
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    api, faults = pytest.importorskip("playwright.sync_api"), []
    command = [Path(sys.executable).with_name("shoal"), "review", result, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line for line in server.stdout if line.startswith("http")).strip()
            with api.sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
                page = browser.new_page()
                page.set_default_timeout(120_000)
                page.on("pageerror", faults.append)
                page.on("console", lambda line: line.type == "error" and faults.append(line.text))
                page.goto(address)
                for key in "ksuuss":
                    page.wait_for_selector("#undo:enabled" if key == "u" else "#swap:enabled")
                    assert page.eval_on_selector("video", "video => video.videoWidth") > 0
                    page.keyboard.press(key)
                page.wait_for_selector("text=No doubtful crossing is left")
                page.reload()
                page.wait_for_selector("text=0 right, 2 swapped, 0 skipped")
                assert page.inner_text("h1") == "Review of result <b>"
                browser.close()
        finally:
            server.terminate()
    assert (faults, server.returncode) == ([], 0)
    assert recording.share_right(pd.read_csv(result / "main.csv")) > 0.98
