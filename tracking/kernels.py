"""The one way numeric kernels are compiled, and the number of threads that run them."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Every fast-math liberty except assuming that NaN and infinity never occur: they mark misses.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


def _compile(function: F, **options: Any) -> F:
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
