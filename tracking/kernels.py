"""The one way numeric kernels are compiled, and the number of threads that run them."""

import gc
import logging
import os
import re
import zlib
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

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


class _Kernel:
    """A function that is compiled on first use: for Python, or for other kernels to call.

    Most are only called by kernels, and the code that unpacks Python's objects would take as long
    to compile as the function itself.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options
        self._fingerprint = _fingerprint(function.__module__)  # of the source as it was imported

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def dispatcher(self) -> Any:
        return self._jit("")

    @cached_property
    def _numba_type_(self) -> Any:
        self._callee = self._jit("_callee", no_cpython_wrapper=True)  # its type does not hold it
        return numba.typeof(self._callee)

    def _jit(self, suffix: str, **options: Any) -> Any:
        old = self.py_func
        new = FunctionType(old.__code__, old.__globals__, None, old.__defaults__, old.__closure__)
        # numba files its cache by name and checks only the kernel's own source file. After an
        # upgrade it would go on running the old callees and constants of other files.
        new.__qualname__ = f"{old.__qualname__}_{self._fingerprint:08x}{suffix}"
        options.update(self._options, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        try:
            return numba.njit(cache=True, **options)(new)
        except RuntimeError:  # a read-only install and a read-only home: nowhere to cache
            return numba.njit(**options)(new)


class _CompileListener(event.Listener):
    """Logs each kernel that is compiled, and holds off the garbage collector meanwhile, which
    would search the compiler's millions of objects again and again."""

    depth, collecting = 0, True

    def on_start(self, started: Any) -> None:
        if not self.depth:
            self.collecting = gc.isenabled()
            gc.disable()
        self.depth += 1
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(("synth.", "tracking.")):
            logging.getLogger("shoal.compiling").info(module)

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if not self.depth and self.collecting:
            gc.enable()


event.register("numba:compile", _CompileListener())


def _compile(function: F, **options: Any) -> F:
    return cast(F, _Kernel(function, options))


def kernel(function: F) -> F:
    """Compile with exact floating point. Division by zero gives infinity, as in numpy."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """Compile with reordered floating point, for shading and other per-pixel work."""
    return _compile(function, fastmath=_FAST_MATH)


def in_place_kernel(function: F) -> F:
    """A `fast_kernel` that makes no arrays and returns none, and so counts no references."""
    return _compile(function, fastmath=_FAST_MATH, _nrt=False)


def inner_kernel(function: F) -> F:
    """An `in_place_kernel` that is always inlined, for the work on one pixel."""
    return _compile(function, fastmath=_FAST_MATH, _nrt=False, forceinline=True)


def available_cores() -> int:
    """Cores that this process may use, which on a cluster is fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
