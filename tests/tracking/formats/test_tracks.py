import numpy as np
import pandas as pd
import pytest

from tracking.errors import ShoalError, ShoalWarning
from tracking.formats import mot, zef
from tracking.formats.tracks import read_detections, read_tracks, write_tracks
from tracking.tables import VIEW_COLUMNS, WORLD_COLUMNS, Tracks

VIEW = pd.DataFrame(
    [
        [1, 1, 3.0, 4, -0.5, -0.5, 10, 8],
        [1, 2, 31, 22, 29.5, 19.5, 6, 4],
        [2, 1, 4, 4, 1, 0, 10, 8],
    ],
    columns=VIEW_COLUMNS,
).astype(dict.fromkeys(VIEW_COLUMNS[2:], float))
WORLD = pd.DataFrame(
    [[1, 1, 1.5, 2.5, 3.5], [1, 2, 4, 5, 6], [2, 1, 7, 8, 9]], columns=WORLD_COLUMNS
)


def saved(folder, text, name="table.txt"):
    (folder / name).write_text(text)
    return folder / name


def test_our_folder_reads_back_sorted(tmp_path):
    write_tracks(Tracks(WORLD[::-1], {"top": VIEW[::-1].assign(source="one_view")}), tmp_path)
    saved(tmp_path, "fish,speed\n1,2\n", "my analysis.csv")
    tracks = read_tracks(tmp_path)
    pd.testing.assert_frame_equal(tracks.world, WORLD)
    assert list(tracks.views) == ["top"]
    pd.testing.assert_frame_equal(tracks.views["top"], VIEW)


def test_our_layout_without_its_header_is_not_taken_for_motchallenge(tmp_path):
    path = saved(tmp_path, VIEW.to_csv(header=False, index=False), "top.csv")
    pd.testing.assert_frame_equal(read_tracks(path).views["top"], VIEW)


def test_motchallenge_counts_pixels_from_one_and_marks_distractors(tmp_path):
    path = tmp_path / "gt" / "gt.txt"
    mot.write_mot_truth(path, VIEW.assign(faint=[0, 1, 0], visibility=0.5), VIEW.iloc[[0, 0]])
    assert path.read_text().split()[:4] == [
        "1,1,1,1,10,8,1,1,0.5",
        "1,2,31,21,6,4,0,8,0.5",
        "1,3,1,1,10,8,0,12,1",
        "1,5,1,1,10,8,0,12,1",
    ]
    view = read_tracks(tmp_path).views["main"]
    assert view.iloc[0, :8].tolist() == [1, 1, 4.5, 3.5, -0.5, -0.5, 10, 8]
    assert view["faint"].tolist() == [0, 1, 1, 1, 0]


def test_all_six_classes_of_brackishmot_are_targets(tmp_path):
    path = saved(tmp_path, "".join(f"1,{n},50,50,9,9,1,{n},1\n" for n in range(1, 7)))
    assert read_tracks(path).views["2d"]["faint"].sum() == 0


def test_3d_zef_reads_back_with_a_fish_that_one_camera_misses(tmp_path):
    views = {"top": VIEW.assign(occluded=1.0), "front": VIEW[1:].assign(occluded=0.0)}
    zef.write_zef_truth(tmp_path / "gt.txt", Tracks(WORLD, views))
    assert (tmp_path / "gt.txt").read_text().split()[0].endswith(",1" + ",-1" * 7)
    tracks = read_tracks(tmp_path / "gt.txt")
    pd.testing.assert_frame_equal(tracks.world, WORLD)
    for name, view in views.items():
        pd.testing.assert_frame_equal(tracks.views[name], view.reset_index(drop=True))


@pytest.mark.parametrize(
    "text",
    [
        "2,7,8,1\n1.0,5,6,0.5\n3,,,\n",
        "Y,Score,X,Frame\n8,,7,2\n6,0.5,5,1\n",
        "2,-1,6.5,7.5,4,4,1,-1,-1,-1\n1,-1,4.5,5.5,4,4,0.5,-1,-1,-1\n",
        "frame,id,bb_left,bb_top,bb_width,bb_height,conf\n2,-1,6.5,7.5,4,4,1\n1,-1,4.5,5.5,4,4,.5\n",
    ],
)
def test_detections_in_each_layout(tmp_path, text):
    table = read_detections(saved(tmp_path, text))
    assert table.iloc[:, :4].to_numpy().tolist() == [[1, 5, 6, 0.5], [2, 7, 8, 1]]


def test_no_detections_are_an_empty_table(tmp_path):
    table = read_detections(saved(tmp_path, ""))
    assert table.empty and table["frame"].dtype == np.int64


def test_half_a_position_is_reported(tmp_path):
    with pytest.warns(ShoalWarning, match="line 2: part of the position"):
        assert len(read_detections(saved(tmp_path, "1,5,6,1\n2,,6,1\n"))) == 1


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_detections, "0,5,6,1\n1,5,6,1\n", "line 1: frames start at 0"),
        (read_detections, "1,1,5,6,1\n", "Add a header"),
        (read_tracks, "1,1,1,2,3\n1,1,4,5,6\n", "line 2: this id already has a row"),
        (read_tracks, "1,1,50,50,-9,9,1,-1,-1,-1\n", "negative size"),
    ],
)
def test_doubtful_tracks_are_refused(tmp_path, reader, text, message):
    with pytest.raises(ShoalError, match=message):
        reader(saved(tmp_path, text))


def test_a_camera_name_cannot_leave_the_folder(tmp_path):
    with pytest.raises(ShoalError, match="cannot name a camera"):
        write_tracks(Tracks(views={"../top": VIEW}), tmp_path / "result")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "z,y,x,conf,bb_height,bb_width,bb_top,bb_left,id,frame\n-1,-1,-1,1,4,6,21.5,11.5,7,3\n",
        "id,frame,width,height,left,top\n7,3,6,4,11.5,21.5\n",
    ],
)
def test_motchallenge_columns_in_another_order_mean_the_same(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    view = read_tracks(tmp_path / "a.csv").views["2d"]
    assert view[VIEW_COLUMNS].to_numpy().tolist() == [[3, 7, 13, 22, 10, 20, 6, 4]]
    assert read_detections(tmp_path / "a.csv")[["x", "y"]].to_numpy().tolist() == [[13, 22]]


def test_our_3d_result_is_known_without_its_header_or_name(tmp_path):
    (tmp_path / "a.csv").write_text("1,2,3,4,5,all_views,0.9\n")
    assert read_tracks(tmp_path / "a.csv").world.to_numpy().tolist() == [[1, 2, 3, 4, 5]]


def test_a_frame_with_too_many_detections_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("1,5,6,0.9\n" + "2,5,6,0.9\n" * 5001)
    with pytest.raises(ShoalError, match="line 5002: this frame is past the limit of 5,000"):
        read_detections(tmp_path / "a.csv")
