"""Importing Shoal's top-level modules when a user's modules have the same names.

If `synth` and `tracking` both resolve to Shoal's packages, those are used. Otherwise they are
loaded from beside this package as `shoal._synth` and `shoal._tracking`, with an `__import__`
that maps the plain names to these. The user's modules keep the plain names, and a worker process
can import what is pickled for it.
"""

import builtins
import importlib
import importlib.util
import sys
from collections.abc import Sequence
from functools import cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

_PREFIX = "shoal._"
_HALVES = ("synth", "tracking")
# Each top-level module's file, and a word that shows the file to be Shoal's.
_FILES = {
    "synth": ("synth/__init__.py", b"lazy_names"),
    "tracking": ("tracking/__init__.py", b"lazy_names"),
    "cli": ("cli.py", b"tracking.commands"),
}


class InstallationError(ImportError):
    """Another distribution has overwritten or removed Shoal's files."""


def own_module(name: str) -> ModuleType:
    """Import Shoal's `synth`, `tracking` or `cli`, or a module within them."""
    return importlib.import_module(_prefix(name.partition(".")[0]) + name)


@cache
def _prefix(top: str) -> str:
    names = {top, *_HALVES}
    for name in sorted(names):
        _check_intact(name)
    return "" if all(map(_resolves_to_ours, names)) else _PREFIX


def _resolves_to_ours(name: str) -> bool:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        origin = getattr(importlib.util.find_spec(name), "origin", None)
    return origin is not None and Path(origin).resolve() == (ROOT / _FILES[name][0]).resolve()


def _check_intact(name: str) -> None:
    relative, word = _FILES[name]
    file = ROOT / relative
    if file.is_file() and word in file.read_bytes():
        return
    from importlib.metadata import distributions

    installed = distributions(path=[str(ROOT)])
    owners = {d.name for d in installed if relative in map(str, d.files or ())} - {"shoal"}
    culprit = f"the package '{min(owners)}'" if owners else "another package"
    raise InstallationError(
        f"Shoal's {file} was {'overwritten' if file.exists() else 'removed'} by {culprit}, which "
        f"also has a module named '{name}'. Install Shoal in an environment of its own, or "
        "uninstall that package and then install Shoal again with --force-reinstall."
    )


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    """The `import` statement within the renamed modules."""
    top = name.partition(".")[0]
    if level or top not in _HALVES:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_PREFIX + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[_PREFIX + top]


class _RenamedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": _import}
        super().exec_module(module)


class _RenamedFinder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        parts = name.removeprefix(_PREFIX).split(".")
        if not name.startswith(_PREFIX) or parts[0] not in _FILES:
            return None
        place = ROOT.joinpath(*parts)
        for file in (place / "__init__.py", place.with_suffix(".py")):
            if file.is_file():
                loader: Any = _RenamedLoader(name, str(file))  # 3.15's stubs want `load_module`
                return importlib.util.spec_from_file_location(name, file, loader=loader)
        return None


sys.meta_path.insert(0, _RenamedFinder())
