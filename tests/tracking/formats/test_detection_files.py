import numpy as np
import pandas as pd
import pytest

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats.detection_files import open_detections
from tracking.formats.footage import open_footage
from tracking.formats.images import write_image
from tracking.formats.rig import read_rig
from tracking.pipeline import track
from tracking.sequence import Sequence

SIZE = (200, 100)
DLC = """scorer,net,net,net,net,net,net
bodyparts,Tail,Tail,Tail,head,head,head
coords,x,y,likelihood,x,y,likelihood
0,10.5,20,0.8,40.5,20,0.9
1,,,,42.5,21,0.7
2,11,22,0.8,-1,-1,-1
"""
SLEAP = """track,frame_idx,instance.score,tail.x,tail.y,tail.score,head.x,head.y,head.score
,0,0.9,10.5,20,0.8,40.5,20,0.9
track_0,1,0.9,,,,42.5,21,0.7
"""


def read(folder, text, name="poses.csv", size=SIZE):
    (folder / name).write_text(text)
    return open_detections(folder if name.endswith(".txt") else folder / name, "main", None, size)


@pytest.mark.parametrize(
    "text", [DLC, SLEAP, "Tank 3\n\n" + DLC.replace(",", ";").replace(".", ",")]
)
def test_pose_tables(tmp_path, text):
    found = read(tmp_path, text)
    rows = found[["frame", "x", "y", "confidence"]].to_numpy().tolist()
    assert rows == [[1, 40.5, 20, 0.9], [2, 42.5, 21, 0.7]]
    np.testing.assert_equal(found[["tail_x", "angle"]].to_numpy(), [[10.5, 0], [np.nan, np.nan]])


def test_the_head_is_between_the_eyes_or_else_near_them(tmp_path):
    nodes = ["left_eye", "right_eye", "tail"]
    text = (
        "frame_idx,"
        + ",".join(f"{n}.x,{n}.y" for n in nodes)
        + "\n0,50,8,50,12,10,10\n1,,,52,12,,\n"
    )
    assert read(tmp_path, text)[["x", "y"]].to_numpy().tolist() == [[50, 10], [52, 12]]


@pytest.mark.parametrize(
    ("row", "head", "confidence"),
    [
        ("0 .5 .5 .2 .1", (99.5, 49.5), 1),
        ("0 .5 .5 .2 .1 .8", (99.5, 49.5), 0.8),
        ("0 .5 .5 .2 .1 7", (99.5, 49.5), 1),
        ("0 .5 .5 .2 .1 .8 7", (99.5, 49.5), 0.8),
        ("0 .5 .5 .2 .1 .58 .52 .9 .41 .47 .6 .8", (115.5, 51.5), 0.8),
        ("0 .5 .5 .2 .1 .58 .52 .41 .47", (115.5, 51.5), 1),
        ("0 .4 .45 .6 .45 .6 .55 .4 .55 .8", (99.5, 49.5), 0.8),
    ],
)
def test_ultralytics_layouts(tmp_path, row, head, confidence):
    found = read(tmp_path, row + "\n", "tank_12.txt")
    columns = ["frame", "x", "y", "confidence", "left", "top", "width", "height"]
    np.testing.assert_allclose(found[columns], [[12, *head, confidence, 79.5, 44.5, 40, 10]])


def test_labels_of_pictures_go_by_their_names(tmp_path):
    (tmp_path / "frames").mkdir()
    for name in ("0007.png", "0008.png"):
        write_image(tmp_path / "frames" / name, np.zeros(SIZE[::-1], np.uint8))
    (tmp_path / "0008.txt").write_text("0 .5 .5 .2 .1\n")
    with pytest.warns(ShoalWarning):
        footage = open_footage(tmp_path / "frames")
    assert open_detections(tmp_path, "main", footage, SIZE)["frame"].tolist() == [2]


def test_fractions_are_scaled_or_named(tmp_path):
    text = "frame,x,y\n1,0.25,0.6\n"
    with pytest.warns(ShoalWarning, match="scaled to 200×100"):
        assert read(tmp_path, text)[["x", "y"]].to_numpy().tolist() == [[49.5, 59.5]]
    with pytest.warns(ShoalWarning, match="size is not known"):
        read(tmp_path, text, size=None)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (DLC.replace("likelihood", "z"), "a.csv", "3D points"),
        (DLC.replace("bodyparts", "parts"), "a.csv", "body part"),
        (DLC.replace("42.5", "fish"), "a.csv", "line 5: head x is 'fish'"),
        ("0 100 50 40 10\n", "a_1.txt", "line 1: this is no box"),
        ("0 .5 .5 .2 .1\n", "a_0.txt", "frame 0"),
        ("notes\n", "notes.txt", "holds no files"),
        ("pandas_type", "a.h5", "pickled"),
    ],
)
def test_refusals(tmp_path, text, name, message):
    with pytest.raises(ShoalError, match=message):
        read(tmp_path, text, name)


def test_every_keypoint_is_triangulated_across_a_time_offset(tmp_path, request):
    rig = read_rig(request.config.rootpath / "tests/released/1/sequence")
    turn = np.arange(70)[:, None] / 20 + [0, 3]
    heads = np.stack([14 + 7 * np.cos(turn), 14 + 7 * np.sin(turn), 7 + 3 * np.sin(2 * turn)], -1)
    poses = np.stack([heads, heads + np.array([2, -1, 0.5])], axis=2)  # frame, fish, keypoint, xyz
    files = {}
    for lag, (name, camera) in zip((0, 10), rig.cameras.items(), strict=True):
        pixels = camera.project(poses[lag : lag + 60].reshape(-1, 3)).reshape(60, 2, 4)
        table = pd.DataFrame(pixels[:, ::-1].reshape(120, 4))
        table.columns = ["head.x", "head.y", "tail.x", "tail.y"]
        files[name] = tmp_path / f"{name}.csv"
        table.assign(frame_idx=np.arange(120) // 2, track="").to_csv(files[name], index=False)
    sequence = Sequence(tmp_path, list(files), rig=rig, fps=30)
    with pytest.warns(ShoalWarning, match="10 frames"):
        track(sequence, tmp_path / "out", detections=files, fish=2, offset={name: 1 / 3})
    found = pd.read_csv(tmp_path / "out/keypoints/3d.csv")
    tails = found[["tail_x", "tail_y", "tail_z"]].to_numpy()
    misses = np.linalg.norm(poses[found["frame"] - 1, :, 1] - tails[:, None], axis=2)
    assert len(found) == 100
    assert misses.min(axis=1).max() < 0.01
    assert (pd.Series(misses.argmin(axis=1)).groupby(found["id"]).nunique() == 1).all()
