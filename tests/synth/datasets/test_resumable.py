import errno
import os
import socket
import time
import warnings

import pytest

from synth.datasets import execution
from synth.datasets.execution import run_jobs
from synth.datasets.resumable import resumable_folder
from tracking.errors import ShoalError

JOBS = [(f"parts/{number}", number) for number in range(4)]


def write(number, folder):
    (folder / "number").write_text(str(number))


def run(out, work=write, settings=None, **options):
    with resumable_folder(out, "trial", settings or {}, ["parts"], **options) as folder:
        return list(folder.fill(work, JOBS, workers=1))


def test_after_a_full_disk_only_the_unfinished_parts_are_made(tmp_path, contents):
    def fill_up(number, folder):
        write(-1 if number == 2 else number, folder)
        if number == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        run(tmp_path / "out", fill_up)
    assert run(tmp_path / "out") == ["parts/2", "parts/3"]
    run(tmp_path / "whole")
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_a_second_run_is_refused_and_disturbs_nothing(tmp_path):
    def intrude(number, folder):
        for overwrite in (False, True):
            with pytest.raises(ShoalError, match="Another run"):
                run(tmp_path / "out", overwrite=overwrite)
        write(number, folder)

    assert len(run(tmp_path / "out", intrude)) == 4
    assert len(list(tmp_path.glob("out/parts/*/number"))) == 4


def test_a_run_that_was_killed_before_it_wrote_its_settings_can_start_again(tmp_path):
    (tmp_path / ".partial" / "old").mkdir(parents=True)
    (tmp_path / ".lock").touch()
    assert len(run(tmp_path)) == 4 and not (tmp_path / ".partial").exists()


def test_overwriting_starts_afresh_but_spares_what_is_not_ours(tmp_path):
    run(tmp_path, settings={"a": 1})
    assert len(run(tmp_path, settings={"a": 2}, overwrite=True)) == 4
    assert run(tmp_path, settings={"a": 2}) == []
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ShoalError, match=r"notes\.txt"):
        run(tmp_path, overwrite=True)
    assert len(list(tmp_path.glob("parts/*"))) == 4


def test_somebody_elses_folder_is_left_untouched(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(ShoalError, match="not a Shoal trial"):
        run(tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_jobs_are_taken_lazily_and_leaving_ends_the_workers():
    jobs = iter([0, *[3600] * 9])  # the test would hang if a worker were waited for
    results = run_jobs(time.sleep, jobs, workers=2)
    next(results)
    results.close()
    assert len(list(jobs)) == 8


def test_a_workers_warning_is_repeated_here_once():
    with pytest.warns(UserWarning, match="careful") as caught:
        list(run_jobs(warnings.warn, ["careful"] * 3, workers=2))
    assert len(caught) == 1


def test_a_dead_worker_is_a_message():
    with pytest.raises(ShoalError, match="A worker process died"):
        list(run_jobs(os._exit, [1], workers=2))


def test_a_scheduler_that_does_not_answer_is_a_message(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(execution, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ShoalError, match="No Dask scheduler answers"):
            list(run_jobs(abs, [1], scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
