"""Runs a tracker so that it cannot outlive the sweep. A script that needs only Python itself.

Usage: watchdog.py FOLDER COMMAND...

It prints the end of the command's output and exits as the command did. If its own input closes
first, because the sweep gave up or was killed, it kills the command and all that the command
started, and removes FOLDER.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress

_BLOCK, _BLOCKS_KEPT = 1024, 64
_NOT_RUN, SIGNALLED = 127, 128  # the shell's conventions


def main(folder: str, *command: str) -> int:
    try:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        print(f"Cannot run {command[0]}: {error.strerror}")
        return _NOT_RUN
    abandoned = threading.Event()
    tail: deque[bytes] = deque(maxlen=_BLOCKS_KEPT)

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        abandoned.set()
        child.kill()

    def listen() -> None:
        assert child.stdout is not None
        while block := os.read(child.stdout.fileno(), _BLOCK):
            tail.append(block)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    threading.Thread(target=watch, daemon=True).start()
    status = child.wait()
    with suppress(OSError, AttributeError):  # nothing is left, or the system has no groups
        os.killpg(child.pid, signal.SIGKILL)
    if abandoned.is_set():
        shutil.rmtree(folder, ignore_errors=True)
    listener.join(1)
    sys.stdout.buffer.write(b"".join(tail.copy()))
    return status if status >= 0 else SIGNALLED - status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
