"""Poses that sleap-io, movement and Ultralytics wrote themselves are read as they were given."""

import numpy as np
import pandas as pd
import pytest

from synth.datasets.exports.export import export
from tracking.errors import ShoalError
from tracking.formats.detection_files import open_detections
from tracking.keypoints import keypoint_columns
from tracking.pipeline import track
from tracking.sequence import Sequence

NAMES, SIZE = ["tail", "Head", "mid body"], (640, 480)
HEADS = np.stack(np.meshgrid([100.25, 300.5], [90.0, 120.0, 150.75]), axis=-1)  # frame, fish, xy
POSES = HEADS[:, :, None] + np.array([[-40, -20], [0, 0], [-20, -8]])
POSES[1, 0, 0] = np.nan


def check(path, names=("tail", "head", "mid_body"), poses=POSES):
    found = open_detections(path, "main", None, SIZE)
    assert found["frame"].tolist() == [1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(found[["x", "y"]], HEADS.reshape(6, 2), atol=0.01)
    np.testing.assert_allclose(found[keypoint_columns(names, "xy")], poses.reshape(6, 6), atol=0.01)
    return found


@pytest.mark.parametrize("kind", ["slp", "h5", "sleap", "instances", "dlc"])
def test_sleap_io(tmp_path, kind):
    sleap = pytest.importorskip("sleap_io")
    skeleton, video = sleap.Skeleton([*NAMES]), sleap.Video("tank.mp4", open_backend=False)
    tracks = [sleap.Track("one"), sleap.Track("two")]

    def instance(pose, track):
        scores = np.full(3, 0.8)
        return sleap.PredictedInstance.from_numpy(pose, skeleton, scores, 0.9, track=track)

    labels = sleap.Labels(
        [sleap.LabeledFrame(video, n, list(map(instance, p, tracks))) for n, p in enumerate(POSES)]
    )
    path = tmp_path / f"poses.{kind if kind in ('slp', 'h5') else 'csv'}"
    if path.suffix == ".csv":
        sleap.save_csv(labels, str(path), format=kind)
    else:
        (sleap.save_slp if kind == "slp" else sleap.save_analysis_h5)(labels, str(path))
    np.testing.assert_allclose(check(path)["confidence"], 1 if kind == "dlc" else 0.8, atol=1e-6)


def test_movement(tmp_path):
    pytest.importorskip("movement")
    from movement.io import load_poses, save_poses

    poses = load_poses.from_numpy(
        POSES.transpose(0, 3, 2, 1), np.full((3, 3, 2), 0.8), ["one", "two"], NAMES
    )
    for name in ("poses.csv", "poses.h5"):
        save_poses.to_dlc_file(poses, tmp_path / name, split_individuals=False)
    save_poses.to_sleap_analysis_file(poses, tmp_path / "analysis.h5")
    check(tmp_path / "poses.csv")
    check(tmp_path / "analysis.h5")
    with pytest.raises(ShoalError, match="pickled"):
        check(tmp_path / "poses.h5")


@pytest.mark.parametrize("values", [2, 3])
@pytest.mark.parametrize("tracked", [False, True])
@pytest.mark.parametrize("save_conf", [False, True])
def test_ultralytics(tmp_path, monkeypatch, values, tracked, save_conf):
    monkeypatch.setenv("YOLO_CONFIG_DIR", str(tmp_path))
    monkeypatch.setenv("YOLO_OFFLINE", "true")
    monkeypatch.setenv("YOLO_AUTOINSTALL", "false")
    results = pytest.importorskip("ultralytics.engine.results")
    torch = pytest.importorskip("torch")
    poses = POSES[:, :, [1, 0, 2]]
    for frame, (heads, pose) in enumerate(zip(HEADS, poses, strict=True), start=1):
        boxes = np.c_[heads - 45, heads + 5, [[1], [2]], [[0.7, 0]] * 2]
        points = np.nan_to_num(np.dstack([pose + 0.5, np.isfinite(pose[..., 0]) * 0.8]))
        results.Results(
            np.zeros((*SIZE[::-1], 3), np.uint8),
            "tank.mp4",
            {0: "fish"},
            boxes=torch.tensor(boxes if tracked else np.delete(boxes, 4, axis=1)),
            keypoints=torch.tensor(points[..., :values]),
        ).save_txt(tmp_path / f"labels/tank_{frame}.txt", save_conf)
    found = check(tmp_path / "labels", ["head", "keypoint1", "keypoint2"], poses)
    np.testing.assert_allclose(found["confidence"], 0.7 if save_conf else 1)


def test_a_result_opens_in_sleap_io_and_movement(tmp_path):
    sleap = pytest.importorskip("sleap_io")
    load_poses = pytest.importorskip("movement.io.load_poses")
    rows = [(n, 10.0 + n, y, n - 20.0, y) for n in range(20) for y in (50.0, 200.0)]
    table = pd.DataFrame(rows, columns=["frame_idx", "head.x", "head.y", "tail.x", "tail.y"])
    table.assign(track="").to_csv(tmp_path / "poses.csv", index=False)
    sequence = Sequence(tmp_path / "tank", ["main"], fps=30)
    track(sequence, tmp_path / "result", fish=2, detections={"main": tmp_path / "poses.csv"})
    for format in ("sleap", "dlc"):
        export(tmp_path / "result", tmp_path / format, format)
    expected = np.array(rows)[:, 1:].reshape(20, 2, 2, 2)  # frame, fish, keypoint, xy
    np.testing.assert_allclose(sleap.load_csv(str(tmp_path / "sleap/tank.csv")).numpy(), expected)
    position = load_poses.from_dlc_file(tmp_path / "dlc/tank.csv").position
    np.testing.assert_allclose(position.to_numpy().transpose(0, 3, 2, 1), expected)
