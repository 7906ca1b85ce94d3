import shutil

import numpy as np
import pandas as pd
import pytest

from synth.datasets.exports.export import export
from tests.painted import LENGTH, paint, straight
from tracking.errors import ShoalError
from tracking.formats.detection_files import open_detections
from tracking.formats.images import read_image, write_image
from tracking.formats.yolo_labels import read_yolo
from tracking.pipeline import track
from tracking.sequence import Sequence

pytestmark = pytest.mark.filterwarnings("ignore::tracking.errors.ShoalWarning")
PATHS = [straight((80, 60), (4, 0), 12), straight((90, 150), (4, 0), 12)]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Two fish in a cropped picture, of which the second is not detected in frame 6."""
    folder = tmp_path_factory.mktemp("tank")
    (folder / "clip").mkdir()
    for frame, image in enumerate(paint(PATHS), start=1):
        write_image(folder / f"clip/{frame}.png", image)
    rows = [
        ("", n, x - 20, y, x - 20 - 0.9 * LENGTH, y) for p in PATHS for n, (x, y, _) in enumerate(p)
    ]
    table = pd.DataFrame(
        rows, columns=["track", "frame_idx", "head.x", "head.y", "tail.x", "tail.y"]
    )
    table.drop(17).to_csv(folder / "poses.csv", index=False)
    sequence = Sequence.open(folder / "clip", crop={"main": (20, 0, 300, 240)})
    track(
        sequence,
        folder / "result",
        fish=2,
        fps=30,
        detections={"main": folder / "poses.csv"},
        posture=True,
    )
    return folder / "result"


@pytest.mark.parametrize("format", ["dlc", "sleap"])
def test_pose_tables_hold_keypoints_and_midlines(result, tmp_path, format):
    export(result, tmp_path, format)
    found = open_detections(tmp_path / "clip.csv", "main", None, None)
    assert len(found) == 24
    assert found[["tail_x", "spine15_x"]].isna().sum().tolist() == [1, 1]
    np.testing.assert_allclose((found["x"] - found["tail_x"]).dropna(), 0.9 * LENGTH)
    assert (found["spine15_x"] - found["tail_x"]).abs().max() < 3


def test_yolo_has_the_frames_in_which_all_are_seen(result, tmp_path):
    export(result, tmp_path, "yolo")
    pictures = read_yolo(tmp_path)
    assert [len(picture.labels) for picture in pictures] == [2] * 11
    first = pd.read_csv(result / "main.csv").iloc[0][["left", "top", "width", "height"]]
    assert pictures[0].size == (300, 240)
    np.testing.assert_allclose(pictures[0].labels[0].box, first.to_numpy(float), atol=0.01)


def test_crops_show_their_fish_even_from_moved_footage(result, tmp_path):
    copy = shutil.copytree(result, tmp_path / "copy")
    with pytest.raises(ShoalError, match="is gone"):
        export(copy, tmp_path / "crops", "reid")
    with pytest.raises(ShoalError, match="is not what"):
        export(copy, tmp_path / "crops", "reid", footage=result.parent / "clip/1.png")
    export(copy, tmp_path / "crops", "reid", footage=result.parent / "clip")
    index = pd.read_csv(tmp_path / "crops/crops.csv")
    assert index["id"].value_counts().to_dict() == {1: 12, 2: 11}
    for file in index["file"]:
        crop = read_image(tmp_path / "crops" / file)
        assert crop[len(crop) // 2, 20:45].mean() < 0.6 * crop[0].mean()
