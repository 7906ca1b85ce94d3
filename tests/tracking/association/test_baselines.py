"""The published trackers on known paths, their detectors on rendered fish, and real scores."""

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from synth.datasets.generate import generate
from synth.scene.cameras import build_rig
from synth.scene.loading import load_scene
from tracking.association.baselines.common import over_water
from tracking.association.baselines.shared_blob import share_blobs
from tracking.association.observations import Observations
from tracking.association.registry import OWN_DETECTORS, TRACKERS
from tracking.detection.baselines.foreground import entropy, intermodes, otsu
from tracking.detection.baselines.shapes import thin
from tracking.errors import ShoalError
from tracking.metrics.evaluate import evaluate
from tracking.metrics.oracle import oracle
from tracking.pipeline import detect, track
from tracking.tables import VIEW_COLUMNS, Tracks

BASELINES = ["shared-blob", "stereo-kalman", "skeleton", "zef-naive"]
FRAMES = 120


@pytest.fixture(scope="module")
def circling():
    """Three fish on circles of their own: the rig, the truth and exact detections."""
    rig = build_rig(load_scene("zebrafish-tank"))
    frame, fish = (each.ravel() for each in np.mgrid[1 : FRAMES + 1, 1:4])
    angle = frame / 60 + 2 * fish
    points = np.column_stack([7 * fish + 2 * np.cos(angle), 14 + 4 * np.sin(angle), 3.5 * fish])
    truth = pd.DataFrame({"frame": frame, "id": fish, **dict(zip("xyz", points.T, strict=True))})
    detections = {
        name: pd.DataFrame(camera.project(points), columns=["x", "y"]).assign(
            frame=frame, confidence=1.0
        )
        for name, camera in rig.cameras.items()
    }
    return rig, Tracks(truth), detections


@pytest.mark.parametrize("fish", [3, None])
@pytest.mark.parametrize("name", BASELINES)
def test_separate_fish_are_followed_exactly(circling, name, fish):
    rig, truth, detections = circling
    shuffled = {
        camera: table.sample(frac=1, random_state=1) for camera, table in detections.items()
    }
    result = TRACKERS[name](Observations(shuffled, FRAMES, 60, rig, fish))
    scores = evaluate(truth, Tracks(result.world))["3d"]
    assert (scores["MOTA"], scores["IDF1"]) == (1, 1)
    assert list(result.views["front"].columns[:8]) == VIEW_COLUMNS


@pytest.mark.parametrize(
    ("name", "ids", "rows"),
    [("skeleton", 3, 360), ("zef-naive", 3, 348), ("stereo-kalman", 4, 348)],
)
def test_a_head_hidden_from_above_for_twelve_frames(circling, name, ids, rows):
    """The 2019 tracker carries it along the side view, 3D-ZeF links the gap, 2017 starts anew."""
    rig, truth, detections = circling
    hidden = (truth.world["id"] == 2) & truth.world["frame"].between(50, 61)
    seen = {**detections, "top": detections["top"][~hidden]}
    world = TRACKERS[name](Observations(seen, FRAMES, 60, rig, 3)).world
    assert (world["id"].nunique(), len(world)) == (ids, rows)


def test_the_kalman_filter_predicts_across_a_short_gap(circling):
    rig, truth, detections = circling
    hidden = (truth.world["id"] == 2) & truth.world["frame"].between(50, 55)
    seen = {**detections, "top": detections["top"][~hidden]}
    world = TRACKERS["stereo-kalman"](Observations(seen, FRAMES, 60, rig, 3)).world
    assert evaluate(truth, Tracks(world))["3d"]["IDF1"] == 1
    assert world.query("source == 'interpolated'")["frame"].tolist() == list(range(50, 56))


@pytest.mark.parametrize("name", BASELINES)
def test_a_rig_masks_what_moves_beside_the_water(circling, name):
    rig, truth, detections = circling
    beside = pd.DataFrame({"frame": range(1, FRAMES + 1), "x": 40.0, "y": 300.0, "confidence": 1.0})
    seen = {camera: pd.concat([beside, table]) for camera, table in detections.items()}
    result = TRACKERS[name](Observations(seen, FRAMES, 60, rig, 3))
    assert evaluate(truth, Tracks(result.world))["3d"]["IDF1"] == 1
    assert len(result.views["top"]) == 3 * FRAMES


@given(st.tuples(*[st.floats(0, 1)] * 3))
def test_the_mask_keeps_every_place_in_the_water(circling, shares):
    rig = circling[0]
    point = rig.water.low + np.array(shares) * (rig.water.high - rig.water.low)
    for name, camera in rig.cameras.items():
        assert over_water(rig, name, camera.project(point)).all()


def test_no_skeleton_track_starts_on_a_mirror_image(circling):
    """The front glass, at y = 29, mirrors a fish to the top camera."""
    rig, truth, detections = circling
    image = truth.world.query("id == 3").eval("y = 31")
    pixels = rig.cameras["top"].project(image[["x", "y", "z"]].to_numpy())
    assert over_water(rig, "top", pixels).all()
    mirrored = pd.DataFrame(pixels, columns=["x", "y"]).assign(frame=range(1, FRAMES + 1))
    seen = {**detections, "top": pd.concat([mirrored, detections["top"]])}
    world = TRACKERS["skeleton"](Observations(seen, FRAMES, 60, rig, 3)).world
    assert evaluate(truth, Tracks(world))["3d"]["IDF1"] == 1


def test_a_blob_is_followed_by_its_centre_when_its_head_flips():
    """Two fish swim side by side, and in one frame the first one's tail is taken for its head."""
    frame, fish = (each.ravel() for each in np.mgrid[1:21, 0:2])
    left = 3.0 * frame - 30 * fish
    blobs = pd.DataFrame({"frame": frame, "left": left, "top": 12.0 * fish, "width": 40.0})
    flipped = (frame == 10) & (fish == 0)
    blobs = blobs.assign(height=8.0, x=left + np.where(flipped, 2, 38), y=blobs["top"] + 4)
    blobs.loc[(frame == 10) & (fish == 1), "x"] += 12
    view = TRACKERS["shared-blob"](Observations({"top": blobs}, 20, 30, None, 2)).views["top"]
    assert (view.groupby("id")["top"].nunique() == 1).all()


@pytest.mark.parametrize("name", BASELINES)
def test_no_detections_give_no_tracks(circling, name):
    rig, _, detections = circling
    for empty in (["top"], ["front"], ["top", "front"]):
        some = {**detections, **{camera: detections[camera][:0] for camera in empty}}
        assert TRACKERS[name](Observations(some, FRAMES, 60, rig, 3)).world.empty


@pytest.mark.parametrize("name", BASELINES)
def test_one_camera(circling, name):
    alone = Observations({"top": circling[2]["top"]}, FRAMES, 60, None, 3)
    if name == "stereo-kalman":
        with pytest.raises(ShoalError, match="3D only"):
            TRACKERS[name](alone)
    else:
        assert TRACKERS[name](alone).views["top"].groupby("id").size().tolist() == [FRAMES] * 3


def test_fish_share_a_blob_only_if_it_has_room():
    cost, sizes = np.array([[1.0, 9.0], [1.2, 6.0]]), np.array([100.0, 100.0])
    assert share_blobs(cost, sizes, np.array([200, 100])).tolist() == [0, 0]
    assert share_blobs(cost, sizes, np.array([100, 100])).tolist() == [0, 1]


def test_thresholds_part_two_modes():
    rng = np.random.default_rng(0)
    levels = np.concatenate([rng.normal(40, 8, 30000), rng.normal(160, 8, 30000)]).astype(np.uint8)
    counts = np.bincount(levels, minlength=256).astype(float)
    theirs = cv2.threshold(levels[None], 0, 1, cv2.THRESH_OTSU)[0]
    assert (levels > otsu(counts)).sum() == (levels > theirs).sum()
    assert intermodes(counts) == pytest.approx(100, abs=3)
    assert entropy(np.ones(256)) == 127


def test_a_bar_thins_to_its_midline():
    bar = np.zeros((15, 60), np.uint8)
    bar[4:11, 5:55] = 1
    rows, columns = np.nonzero(thin(bar))
    assert set(rows) == {7}
    assert np.ptp(columns) == len(columns) - 1 >= 42


@pytest.fixture(scope="module")
def shallow(tmp_path_factory):
    scene = load_scene("shallow-top", {"frames": 20, "fps": 1, "behaviour.cohesion": 0})
    return generate(scene, tmp_path_factory.mktemp("published") / "clip")


@pytest.mark.parametrize("name", BASELINES)
def test_each_papers_detector_finds_heads_not_tails(shallow, name):
    truth = shallow.truth().views["main"].query("occluded == 0")
    found = detect(shallow, detector=OWN_DETECTORS[name])["main"]
    pairs = truth.merge(found, on="frame", suffixes=("", "_found"))
    pairs["apart"] = np.hypot(pairs["x"] - pairs["x_found"], pairs["y"] - pairs["y_found"])
    assert (pairs.groupby(["frame", "id"])["apart"].min() < 10).mean() > 0.75
    assert len(found) < 1.3 * 8 * 20


def test_the_oracle_drops_a_fish_occluded_in_any_view():
    rows = pd.DataFrame({"frame": [1, 1, 2, 2], "id": [1, 2, 1, 2]})
    views = {"top": rows.assign(occluded=[1, 0, 0, 0]), "front": rows.assign(occluded=[0, 0, 0, 1])}
    assert oracle(Tracks(rows, views)).world.to_numpy().tolist() == [[1, 2], [2, 1]]


@pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")
@pytest.mark.parametrize("name", BASELINES)
def test_real_detections_of_five_fish(real_data, name):
    """For scale: the published baseline has 0.36 with its own detector."""
    folder = real_data / "3d-zef/ZebraFish-02"
    files = {"top": folder / "det/yolov4_camT.csv", "front": folder / "det/yolov4_camF.csv"}
    assert (
        evaluate(folder, track(folder, fish=5, tracker=name, detections=files))["3d"]["MOTA"] > 0.6
    )
