"""Whether `shoal dataset` ends in the same bytes after kills, a full disk and a rival run.

Arguments choose among the trials. For Linux.
The full disk is a small tmpfs in a private mount namespace; Dask stays on loopback.
"""

import hashlib
import io
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import distributed

SEQUENCES = 12
SIZES = [f"--set=cameras.{name}.size=[320,180]" for name in ("top", "front")]
SCENE = ["random-tank", f"--sequences={SEQUENCES}", "--frames=8", "--fish=4", *SIZES]


def command(out: Path, *more: str) -> list[str]:
    return [str(Path(sys.executable).with_name("shoal")), "dataset", *SCENE, f"--out={out}", *more]


def start(out: Path, *more: str) -> subprocess.Popen[str]:
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(out, *more), text=True, **pipes)


def digest(out: Path) -> str:
    total = hashlib.sha256()
    for path in sorted(out.rglob("*")):
        total.update(str(path.relative_to(out)).encode())
        total.update(path.read_bytes() if path.is_file() else b"")
    return total.hexdigest()


def finished(out: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in out.glob("sequences/*/sequence.json")}


def wait_for_more(out: Path, run: subprocess.Popen[str]) -> None:
    before = len(finished(out))
    while run.poll() is None and len(finished(out)) == before:
        time.sleep(0.01)


def complete(out: Path, *more: str) -> None:
    before = finished(out)
    run = start(out, *more)
    message = run.communicate()[1]
    assert run.returncode == 0, message
    assert before.items() <= finished(out).items(), "a finished sequence was made again"


def killed(out: Path) -> str:
    rng, kept = random.Random(0), []
    for _ in range(2):
        run = start(out, "--workers=2")
        wait_for_more(out, run)
        time.sleep(rng.uniform(0, 0.2))
        run.kill()
        run.communicate()  # returns only when the workers, which share the pipe, are gone too
        kept.append(len(finished(out)))
    complete(out, "--workers=2")
    return f"killed with {kept} sequences done"


def killed_anywhere(out: Path) -> str:
    """Forked runs start at once, so that kills also fall in the setting up and the finishing."""
    import synth.datasets.dataset  # noqa: F401
    from cli import app

    rng, kills = random.Random(0), 0
    while not (out / "dataset.json").exists():
        if not (child := os.fork()):
            sys.stdout = sys.stderr = io.StringIO()
            try:
                app(command(out, "--workers=1")[1:])
            finally:
                os._exit(0)
        # Every few kills one run may get a sequence further; the others die at any point before.
        before = len(finished(out))
        while kills % 3 == 2 and len(finished(out)) < min(before + 4, SEQUENCES):
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.2 + 0.02 * kills))
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        kills += 1
    complete(out, "--workers=1")
    return f"{kills} kills"


def dask_worker_lost(out: Path) -> str:
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster:
        run = start(out, f"--scheduler={cluster.scheduler_address}")
        wait_for_more(out, run)
        nanny = cluster.workers[0]
        os.kill(nanny.pid, signal.SIGKILL)
        done = len(finished(out))
        message = run.communicate()[1]
        assert run.returncode == 0 and done < SEQUENCES, message
    return f"a worker killed with {done} done; the same run finished"


def disk_full(out: Path) -> str:
    disk = out.with_name("disk")
    disk.mkdir()
    script = 'mount -t tmpfs -o size=900k none "$0" && shift && { "$@"; cp -a "$0/set" "$0.kept"; }'
    words = ["unshare", "-rm", "sh", "-c", script, str(disk), "--", *command(disk / "set")]
    message = subprocess.run(words, capture_output=True, text=True, check=False).stderr
    assert "No space left" in message and "Traceback" not in message, message
    shutil.move(disk.with_suffix(".kept"), out)
    done = len(finished(out))
    complete(out)
    return f"full with {done} done: {message.splitlines()[-1]}"


def two_runs(out: Path) -> str:
    runs = [start(out, "--workers=1") for _ in range(2)]
    messages = [run.communicate()[1] for run in runs]
    assert sorted(run.returncode for run in runs) == [0, 1], messages
    assert any("Another run" in message for message in messages), messages
    return "one finished and the other was refused"


def main() -> None:
    trials: list[Callable[[Path], str]] = [
        killed_anywhere,
        killed,
        dask_worker_lost,
        disk_full,
        two_runs,
    ]
    with tempfile.TemporaryDirectory() as name:
        complete(Path(name, "reference"), "--workers=1")
        expected, failed = digest(Path(name, "reference")), False
        for trial in (t for t in trials if t.__name__ in sys.argv[1:] or not sys.argv[1:]):
            note = trial(Path(name, trial.__name__))
            same = digest(Path(name, trial.__name__)) == expected
            failed |= not same
            print(
                f"{trial.__name__:17} {'same bytes' if same else 'DIFFERENT'}: {note}", flush=True
            )
    sys.exit(failed)


if __name__ == "__main__":
    main()
