"""How Shoal tells users that their input is wrong, or doubtful."""

import difflib
import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType


class ShoalError(Exception):
    """Bad input. The message names the file, the place and the remedy."""


class ShoalWarning(UserWarning):
    """The work goes on, but the user should know something about its result."""


def warn(message: str) -> None:
    """Issue a `ShoalWarning`, which the command line prints as one line on stderr."""
    warnings.warn(message, ShoalWarning, stacklevel=2)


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
