"""Running a command: progress and warnings on stderr, and errors as one plain message."""

import atexit
import errno
import gc
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from tracking.errors import ShoalError, ShoalWarning
from tracking.progress import showing_progress
from tracking.version import __version__

_COLLECTIONS = (2000, 10, 100)  # objects, and collections, before each older generation's turn
_REMEDIES = {
    errno.ENOSPC: "Free some disk space, or write elsewhere.",
    errno.EACCES: "Check its permissions, or use another place.",
    errno.ENOENT: "Check the path.",
}


def run(app: typer.Typer) -> None:
    """Run `app`. Bad input ends in one line on stderr and exit status 1."""
    # A scheduler's polite kill gets the same clean-up as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The libraries' objects are many and lasting: searching them all costs a third of a start.
    gc.set_threshold(*_COLLECTIONS)
    atexit.register(gc.freeze)
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, ShoalWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show_others(message, category, *place, **more)

    warnings.showwarning = show
    try:
        with showing_progress():
            app(prog_name="shoal")
    except ShoalError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = _REMEDIES.get(error.errno or 0, "")
        sys.exit(f"Error: {place}{error.strerror or error}. {remedy}".rstrip())
    except MemoryError:
        sys.exit("Error: out of memory. Use fewer workers, fish or pixels.")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shoal {__version__}")
        raise typer.Exit


def show_version(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate fish video with exact ground truth, and track fish in 3D."""
