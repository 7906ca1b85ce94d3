"""Running independent jobs in this process, in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from itertools import islice
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from synth.datasets.limits import MAX_WORKERS, check_count
from tracking.errors import ShoalError, require
from tracking.kernels import available_cores
from tracking.version import __version__

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
_WINDOWS_WORKERS = 61  # the most that ProcessPoolExecutor takes there
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
)
_GO_ON = "Run the same command again to go on; what is finished is kept."


def check_execution(workers: int | None, scheduler: str | None) -> None:
    """Refuse a way of running that `run_jobs` cannot follow."""
    check_count("--workers", workers, MAX_WORKERS)
    if scheduler is not None:
        require("distributed", "cluster")


def local_workers(workers: int | None) -> int:
    """The number of processes to start: as asked or one a core, within the system's limit."""
    count = workers or available_cores()
    return min(count, _WINDOWS_WORKERS) if sys.platform == "win32" else count


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Yield `work(job)` for every job, in the order in which they finish.

    Jobs are taken from `jobs` only as workers come free, so memory does not grow with their
    number. The first error ends the run, and so does closing the iterator.

    Args:
        work: A module-level function. It, the jobs and the results must be picklable.
        workers: Local processes, one for each core if None; 1 works in this process. On a
            cluster, the most jobs at once; as many as it has threads if None.
        scheduler: The address of a Dask scheduler, or the path of its scheduler file.
    """
    check_execution(workers, scheduler)
    if scheduler is not None:
        outcomes = _on_cluster(partial(_attempt, work, __version__), iter(jobs), workers, scheduler)
    elif (count := local_workers(workers)) > 1:
        outcomes = _in_processes(partial(_attempt, work, __version__), iter(jobs), count)
    else:
        yield from map(work, jobs)
        return
    said = set()
    try:
        for result, cautions in outcomes:
            for category, message in cautions:
                if message not in said:
                    said.add(message)
                    warnings.warn(message, category, stacklevel=2)
            yield result
    finally:
        outcomes.close()


def _attempt(work: Callable[[Any], Any], version: str, job: Any) -> tuple[Any, list[Any]]:
    """Do a job in a worker, and bring its warnings home."""
    if version != __version__:
        raise ShoalError(f"A worker has Shoal {__version__}, not {version}. Install the same one.")
    with warnings.catch_warnings(record=True) as caught:
        result = work(job)
    return result, [(caution.category, str(caution.message)) for caution in caught]


def _in_processes(work: Callable[[Any], Any], jobs: Iterator[Any], count: int) -> Any:
    context = multiprocessing.get_context("spawn")  # forking a process with threads is unsafe
    leash, grip = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(count, context, _start_worker, (leash,))
    running: set[futures.Future[Any]] = set()
    try:
        while True:
            running |= {pool.submit(work, job) for job in islice(jobs, count - len(running))}
            if not running:
                pool.shutdown()
                return
            done, running = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                yield future.result()
    except futures.BrokenExecutor:
        raise ShoalError(
            "A worker process died: out of memory (use fewer workers), killed, or started by a "
            f"script that lacks `if __name__ == '__main__':`. {_GO_ON}"
        ) from None
    finally:
        grip.close()
        pool.shutdown(cancel_futures=True)
        leash.close()


def _start_worker(leash: Any) -> None:
    """Make this worker single-threaded, and end it when the coordinator lets go or is killed."""

    def watch() -> None:
        wait([leash])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the coordinator's to handle
    threading.Thread(target=watch, daemon=True).start()
    # A library reads its variable as it loads, so those already loaded are told directly.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    threadpool_limits(1)
    if "cv2" in sys.modules:
        sys.modules["cv2"].setNumThreads(1)


def _on_cluster(
    work: Callable[[Any], Any], jobs: Iterator[Any], most: int | None, address: str
) -> Any:
    distributed = require("distributed", "cluster")
    with _connected(distributed, address) as client:
        running: set[Any] = set()
        while True:
            # Asked anew each time, since a batch system brings and takes workers as it likes.
            room = (most or sum(client.nthreads().values()) + 1) - len(running)
            running |= {client.submit(work, job, pure=False) for job in islice(jobs, max(room, 0))}
            if not running:
                return
            time.sleep(_POLL_SECONDS)
            for future in sorted(running, key=lambda future: future.status != "finished"):
                try:
                    result = future.result(_CONNECT_SECONDS) if future.done() else None
                except TimeoutError:  # lost with its worker; Dask computes it again
                    continue
                if result is not None:
                    running.remove(future)
                    yield result


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    """A client, with the ways in which a cluster fails turned into messages."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    is_file = address.endswith(".json")
    if is_file and not Path(address).is_file():
        raise ShoalError(f"{address} does not exist. Start the scheduler first, or check the path.")
    place = {"scheduler_file" if is_file else "address": address}
    try:
        client = distributed.Client(**place, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ShoalError(
            f"No Dask scheduler answers at {address}. Check that `dask scheduler` runs, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        yield client
    except distributed.KilledWorker:
        raise ShoalError(
            f"One job killed several workers. Give them more memory. {_GO_ON}"
        ) from None
    except Exception as error:
        lost = isinstance(error, futures.CancelledError | distributed.comm.CommClosedError)
        if lost or client.status != "running":
            raise ShoalError(f"The Dask scheduler at {address} was lost. {_GO_ON}") from error
        raise
    finally:
        client.close()
