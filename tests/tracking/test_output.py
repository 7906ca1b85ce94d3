from pathlib import Path

import pytest

from tracking.errors import ShoalError
from tracking.output import output_file, output_folder


def write(path, text="first", kind="result", overwrite=False):
    with output_folder(path, kind, overwrite=overwrite) as folder:
        (folder / "inner").mkdir()
        (folder / "inner/data.txt").write_text(text)


def test_an_interrupted_folder_leaves_nothing_and_keeps_the_old_one(tmp_path):
    write(tmp_path / "old")
    for path in (tmp_path / "old", tmp_path / "new/deeper/out"):
        with pytest.raises(KeyboardInterrupt), output_folder(path, "result", overwrite=True) as out:
            (out / "half.txt").touch()
            raise KeyboardInterrupt
    assert [entry.name for entry in tmp_path.iterdir()] == ["old"]
    assert (tmp_path / "old/inner/data.txt").read_text() == "first"


def test_our_folder_is_replaced_only_on_request_and_by_its_own_kind(tmp_path):
    write(tmp_path / "out")
    with pytest.raises(ShoalError, match="--overwrite"):
        write(tmp_path / "out")
    with pytest.raises(ShoalError, match="not a Shoal sequence"):
        write(tmp_path / "out", kind="sequence", overwrite=True)
    write(tmp_path / "out", "second", overwrite=True)
    assert (tmp_path / "out/inner/data.txt").read_text() == "second"


@pytest.mark.parametrize("mine", ["notes.txt", "inner/notes.txt"])
def test_a_users_file_in_our_folder_is_never_deleted(tmp_path, mine):
    write(tmp_path / "out")
    (tmp_path / "out" / mine).write_text("mine")
    with pytest.raises(ShoalError, match="will not delete"):
        write(tmp_path / "out", overwrite=True)
    assert (tmp_path / "out" / mine).read_text() == "mine"


def test_the_working_folder_can_be_the_output(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    write(".")
    write(".", "second", overwrite=True)
    assert Path("inner/data.txt").read_text() == "second"


def test_a_file_that_is_not_ours_is_kept(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with (
        pytest.raises(ShoalError, match="not written by this command"),
        output_file(tmp_path / "a.csv", overwrite=True, is_ours=lambda _: False),
    ):
        pass
    assert (tmp_path / "a.csv").read_text() == "mine"
