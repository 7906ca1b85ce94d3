"""Progress bars on stderr: silent in a library call, shown under the command line."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")

_enabled: ContextVar[bool] = ContextVar("progress_enabled", default=False)
_display: ContextVar["Progress | None"] = ContextVar("progress_display", default=None)
_COMPILE_INTERVAL = 3.0  # s between the lines that say what is being compiled


class _CompileProgress(logging.Handler):
    """Says now and then which module's kernels are being compiled, unless that is soon over."""

    def __init__(self) -> None:
        super().__init__()
        self._count, self._last = 0, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._count, self._last = self._count + 1, self._last or record.created
        if record.created - self._last >= _COMPILE_INTERVAL:
            self._last = record.created
            note = f"kernel {self._count}, in {record.getMessage()}"
            print(f"Compiling for this machine, on first use only: {note}", file=sys.stderr)


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    """Draw the bars of every `progress` call that this thread makes inside the block, or none."""
    token = _enabled.set(shown)
    log, handler = logging.getLogger("shoal.compiling"), _CompileProgress()
    if shown and not log.handlers:
        log.setLevel(logging.INFO)
        log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        _enabled.reset(token)
        if (display := _display.get()) is not None:  # a loop was left by an error
            display.stop()
            _display.set(None)


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield `items` under a bar. A bar started inside another's loop is not drawn."""
    if not _enabled.get() or _display.get() is not None:
        yield from items
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as display:
        _display.set(display)
        try:
            yield from display.track(items, total=total, description=escape(description))
        finally:
            _display.set(None)
