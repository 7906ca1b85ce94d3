import shutil

import pandas as pd
import pytest

from synth.datasets.check import check


def named(faults, name):
    return any(name in fault.replace("\\", "/") for fault in faults)


def test_what_shoal_wrote_has_no_faults(sequence, dataset):
    assert check(sequence) == check(dataset, workers=1) == []


@pytest.mark.parametrize("damage", ["deleted", "halved", "last line lost"])
def test_damage_to_any_file_is_named(sequence, tmp_path, damage):
    copy = shutil.copytree(sequence, tmp_path / "copy")
    files = [
        p for p in copy.rglob("[!.]*.*") if "front" not in str(p) and p.stem[-1] not in "1234567"
    ]
    assert len(files) == 12
    for path in files:
        data = path.read_bytes()
        if damage == "deleted":
            path.unlink()
        else:
            path.write_bytes(
                data[: len(data) // 2 if damage == "halved" else data.rfind(b"\n", 0, -1) + 1]
            )
        assert named(check(copy), path.relative_to(copy).as_posix()), path
        path.write_bytes(data)


@pytest.mark.parametrize(
    ("file", "column", "change"),
    [
        *(("top.csv", name, 3) for name in ("frame", "id", "x", "left", "height", "class")),
        ("top.csv", "visible_width", 1),
        ("top.csv", "visibility", -0.1),
        ("top.csv", "width", -1e4),
        ("top.csv", "top", 1e9),
        ("top.csv", "occluded", None),
        ("tracks_3d.csv", "x", 0.5),
        ("tracks_3d.csv", "z", float("nan")),
        ("keypoints/top.csv", "head_y", 1),
    ],
)
def test_a_changed_label_is_named(sequence, tmp_path, file, column, change):
    path = shutil.copytree(sequence, tmp_path / "copy") / "truth" / file
    table = pd.read_csv(path)
    values = table[column].to_numpy(float, copy=True)
    values[7] = 1 - values[7] if change is None else values[7] + change
    table.assign(**{column: values}).to_csv(path, index=False)
    assert named(check(tmp_path / "copy"), path.name)


def test_all_faults_of_a_dataset_are_listed_together(dataset, tmp_path):
    copy = shutil.copytree(dataset, tmp_path / "copy")
    video = copy / "sequences/000001/top.mp4"
    video.write_bytes(video.read_bytes()[:-200])
    (copy / "sequences/000002").rename(copy / "sequences/stray")
    shutil.rmtree(copy / "sequences/000004")
    shutil.copytree(copy / "sequences/000003", copy / "sequences/000004")
    faults = check(copy, workers=1)
    names = ["000001/top.mp4", "000002 is missing", "stray", "000004/sequence.json"]
    assert len(faults) == 4 and all(named(faults, name) for name in names), faults


def test_an_unfinished_dataset_is_a_fault(dataset, tmp_path):
    (shutil.copytree(dataset, tmp_path / "copy") / "dataset.json").unlink()
    assert named(check(tmp_path / "copy", workers=1), "unfinished")
