"""The one way numeric kernels are compiled, and the number of threads that run them."""

import os
import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Every fast-math liberty except assuming that NaN and infinity never occur: they mark misses.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from ((?:synth|tracking)[.\w]+) import", re.MULTILINE)


@cache
def _fingerprint(module: str) -> int:
    """A checksum of one of our modules and of all of ours that it imports, however indirectly."""
    try:
        source = _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:  # a package, or an install without sources
        return 0
    imported = [_fingerprint(name.decode()) for name in _IMPORT.findall(source)]
    return zlib.crc32(source + repr(imported).encode())


def _compile(function: F, **options: Any) -> F:
    # numba files its cache by name and checks only the kernel's own source file. After an upgrade
    # it would go on running the old code of callees, and the old constants, from other files.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install and a read-only home: nowhere to cache
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile with exact floating point. Division by zero gives infinity, as in numpy."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """Compile with reordered floating point, for shading and other per-pixel work."""
    return _compile(function, fastmath=_FAST_MATH)


def inner_kernel(function: F) -> F:
    """A `fast_kernel` that is always inlined. A real call would count references to each array
    argument, which costs more than the work on one pixel."""
    return _compile(function, fastmath=_FAST_MATH, forceinline=True)


def available_cores() -> int:
    """Cores that this process may use, which on a cluster is fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
