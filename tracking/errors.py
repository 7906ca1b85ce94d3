"""How Shoal tells users that their input is wrong, or doubtful."""

import difflib
import importlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType


class ShoalError(Exception):
    """Bad input. The message names the file, the place and the remedy."""


class ShoalWarning(UserWarning):
    """The work goes on, but the user should know something about its result.

    Attributes:
        code: Set if this is a problem, which may make the result wrong; such as "camera-moved".
        camera, frame: Where it applies, if to one camera or from one frame on.
    """

    code: str | None = None
    camera: str | None = None
    frame: int | None = None


_collectors: ContextVar[tuple[list[ShoalWarning], ...]] = ContextVar("collectors", default=())


def warn(
    message: str, code: str | None = None, *, camera: str | None = None, frame: int | None = None
) -> None:
    """Issue a `ShoalWarning`, which the command line prints as one line on stderr."""
    warning = ShoalWarning(message)
    warning.code, warning.camera, warning.frame = code, camera, frame
    for collector in _collectors.get():
        collector.append(warning)
    warnings.warn(warning, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[ShoalWarning]]:
    """A list that receives what `warn` issues within the block, whatever Python's filters hide.

    Another thread's warnings are included if it runs in a copy of this context.
    """
    collector: list[ShoalWarning] = []
    token = _collectors.set((*_collectors.get(), collector))
    try:
        yield collector
    finally:
        _collectors.reset(token)


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ShoalError(
            f"This needs the package '{error.name}', which comes with the '{extra}' extra. "
            f'In Shoal\'s source folder, run: pip install ".[{extra}]"'
        ) from error
