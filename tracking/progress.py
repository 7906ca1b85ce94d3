"""Progress bars on stderr: silent in a library call, shown under the command line."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")

_enabled: ContextVar[bool] = ContextVar("progress_enabled", default=False)
_display: ContextVar["Progress | None"] = ContextVar("progress_display", default=None)


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    """Draw the bars of every `progress` call that this thread makes inside the block, or none."""
    token = _enabled.set(shown)
    try:
        yield
    finally:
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
