import json

import numpy as np
import pandas as pd
import pytest

from tests.weaving import Recording
from tracking.errors import ShoalError, ShoalWarning
from tracking.identities.identify import identify
from tracking.identities.stored import read_crops
from tracking.pipeline import track
from tracking.tables import Tracks

DIFFERENT, ALIKE = (38, 44, 50), (44, 44, 44)


@pytest.fixture(scope="module")
def recording():
    return Recording(DIFFERENT)


@pytest.fixture(scope="module")
def result(recording, tmp_path_factory):
    folder = tmp_path_factory.mktemp("identities")
    video, detections = recording.write(folder / "clip.mp4"), {"main": recording.detections()}
    track(video, folder / "result", fish=3, detections=detections)
    return folder / "result"


def identified(recording, view, earlier=None):
    footage = {"main": recording}
    return identify(Tracks(views={"main": view}), footage, None, {}, 30, earlier)


def test_looks_mend_the_swaps_that_motion_makes(recording, result):
    by_motion = recording.crossing_over()
    assert recording.share_right(by_motion) < 0.7
    tracks, learnt = identified(recording, by_motion)
    assert recording.share_right(tracks.views["main"]) > 0.98
    assert tracks.notes["identities"]["accuracy"] > 0.97
    spans = learnt.stretches["last_frame"] - learnt.stretches["first_frame"] + 1
    assert spans.sum() == len(by_motion)
    assert recording.share_right(pd.read_csv(result / "main.csv")) > 0.98
    assert "told apart by their looks" in (result / "report.html").read_text(encoding="utf-8")


def test_boxes_without_heads_will_do(recording):
    view = recording.crossing_over()
    boxes = view.assign(x=view["left"] + view["width"] / 2, y=view["top"] + view["height"] / 2)
    tracks, _ = identified(recording, boxes.assign(head=view["y"]))
    found = tracks.views["main"]
    assert recording.share_right(found.assign(y=found["head"])) > 0.95


def test_fish_that_look_alike_keep_their_tracks_and_the_swaps_are_listed():
    recording = Recording(ALIKE)
    tracks, _ = identified(recording, view := recording.crossing_over())
    pd.testing.assert_frame_equal(tracks.views["main"], view)
    assert "looks did not help" in tracks.notes["identities"]["summary"]
    for frame in recording.meetings:
        assert any(m["first_frame"] <= frame <= m["frame"] for m in tracks.notes["doubtful"])


def test_3d_tracks_and_a_late_camera_are_renumbered_at_the_same_moment(recording):
    view = recording.crossing_over()
    world = view[["frame", "id", "source", "confidence"]].assign(x=view.x / 15, y=view.y / 15, z=1)
    views = {"main": view, "late": view.assign(frame=view["frame"] + 20)}
    tracks, _ = identify(Tracks(world, views), {"main": recording}, None, {"late": 20}, 30)
    assert recording.share_right(tracks.views["main"]) > 0.98
    assert tracks.views["late"]["y"].tolist() == tracks.views["main"]["y"].tolist()
    assert np.allclose(15 * tracks.world["y"], tracks.views["main"]["y"])


def test_no_id_leaves_its_arena(recording):
    view = recording.crossing_over()
    view["arena"] = np.where(view["id"] == 3, 2, 1)
    found = identified(recording, view)[0].views["main"]
    assert (found["arena"] == np.where(found["id"] == 3, 2, 1)).all()


def test_fish_get_their_earlier_numbers_in_other_places_and_light(result):
    earlier, first = read_crops(result, ["main"], True), pd.read_csv(result / "main.csv")
    by_size = first[first["frame"] == 1].sort_values("y")["id"].to_numpy()
    later = Recording(np.roll(DIFFERENT, 1), light=0.7)
    found = identified(later, later.crossing_over(), earlier)[0].views["main"]
    assert found[found["frame"] == 1].sort_values("y")["id"].tolist() == list(np.roll(by_size, 1))


def test_other_fish_are_a_problem(result):
    others = Recording(ALIKE)
    with pytest.warns(ShoalWarning, match="do not clearly look like") as caught:
        identified(others, others.truth(), read_crops(result, ["main"], True))
    assert caught[0].message.code == "identities-doubtful"


def test_what_cannot_give_identities_is_refused_before_tracking(result, tmp_path):
    video = result.parent / "clip.mp4"
    with pytest.raises(ShoalError, match="--fish"):
        track(video, identities=result)
    with pytest.raises(ShoalError, match=r"no run\.json"):
        track(video, fish=3, identities=tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({}))
    with pytest.raises(ShoalError, match="no pictures of its fish"):
        track(video, fish=3, identities=tmp_path)
    (tmp_path / "identities").mkdir()
    (tmp_path / "identities/crops.csv").write_bytes((result / "identities/crops.csv").read_bytes())
    whole = (result / "identities/crops.npz").read_bytes()
    for damaged in (b"", b"text", whole[:-100], whole[:500] + bytes(100) + whole[600:]):
        (tmp_path / "identities/crops.npz").write_bytes(damaged)
        with pytest.raises(ShoalError, match=r"crops\.npz is damaged"):
            track(video, fish=3, identities=tmp_path)
    np.savez(tmp_path / "identities/crops.npz", format_version=2)
    with pytest.raises(ShoalError, match="Upgrade"):
        track(video, fish=3, identities=tmp_path)
