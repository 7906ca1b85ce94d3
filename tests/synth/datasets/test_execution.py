import subprocess
import sys

import pytest

from synth.datasets import execution

SCRIPT = """
import cv2, numpy, threadpoolctl
from synth.datasets.execution import run_jobs

def threads(job):
    import scipy.linalg  # loads a BLAS of its own, after the worker has started
    return {cv2.getNumThreads(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info())}

if __name__ == "__main__":
    print(*run_jobs(threads, [0], workers=2))
"""


def test_a_worker_has_one_thread_in_every_library(tmp_path, monkeypatch):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]).strip() == b"{1}"


def test_windows_gets_at_most_61_workers(monkeypatch):
    monkeypatch.setattr(execution, "available_cores", lambda: 128)
    for platform, counts in {"linux": [128, 100, 8], "win32": [61, 61, 8]}.items():
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            found = [execution.local_workers(asked) for asked in (None, 100, 8)]
        assert found == counts


def test_jobs_run_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **place) as cluster:
        results = execution.run_jobs(abs, [-1, -2, 3], scheduler=cluster.scheduler_address)
        assert sorted(results) == [1, 2, 3]
