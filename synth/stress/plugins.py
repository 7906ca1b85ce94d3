"""What `--tracker` may name: a built-in tracker, a Python function, or a command."""

import hashlib
import importlib.machinery
import importlib.util
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from tracking.association.registry import TRACKERS
from tracking.errors import ShoalError, suggest

INPUT, OUTPUT = "{input}", "{output}"
"""In a command, these stand for the MOTChallenge folder and for the result file to write."""

_LABELLED = re.compile(r"(\w[\w.-]*)=(.+)", re.DOTALL)
_FUNCTION = re.compile(r"([\w.]+|.+\.py):([^\W\d]\w*)")
_HASHED_BYTES = 16 * 1024**2


@dataclass(frozen=True)
class Plugin:
    """A tracker under test.

    Attributes:
        name: What reports call it.
        argv: The built-in's name; the module or file and the function; or the command's words.
        cwd: The folder that relative paths start from.
        fingerprint: Changes with the words and with any file that they name, so that an edited
            tracker is run again.
    """

    name: str
    kind: Literal["built-in", "function", "command"]
    argv: tuple[str, ...]
    cwd: Path
    fingerprint: str


def parse_plugins(specifications: Iterable[str]) -> list[Plugin]:
    """Parse `[NAME=]TRACKER` texts. Trackers that would share a name are numbered."""
    plugins: dict[str, Plugin] = {}
    for text in dict.fromkeys(specifications):
        plugin = _parse(text.strip())
        name, number = plugin.name, 1
        while name in plugins:
            number += 1
            name = f"{plugin.name}-{number}"
        plugins[name] = replace(plugin, name=name)
    return list(plugins.values())


def _parse(text: str) -> Plugin:
    label = None
    if labelled := _LABELLED.fullmatch(text):
        label, text = labelled.groups()
    if text in TRACKERS:
        return _plugin(label or text, "built-in", [text], [])
    function = _FUNCTION.fullmatch(text)
    if function and (" " not in text or Path(function[1]).is_file()):
        module, name = function.groups()
        file, local = _module_file(module, text)
        label = label or f"{file.stem if local else module}:{name}"
        return _plugin(label, "function", [str(file) if local else module, name], [file])
    argv = _command_argv(text)
    files = [Path(word) for word in argv if os.path.isfile(word)]  # noqa: PTH113 (never raises)
    script = next((file for file in files if str(file) != argv[0]), Path(argv[0]))
    return _plugin(label or script.stem, "command", argv, files)


def _plugin(
    name: str, kind: Literal["built-in", "function", "command"], argv: list[str], files: list[Path]
) -> Plugin:
    digest = hashlib.sha256(repr(argv).encode())
    for file in filter(Path.is_file, files):
        with file.open("rb") as content:
            digest.update(content.read(_HASHED_BYTES))
    return Plugin(name, kind, tuple(argv), Path.cwd(), digest.hexdigest()[:8])


def _module_file(module: str, text: str) -> tuple[Path, bool]:
    """A module's source, found without running it, and whether to load it by that path."""
    if module.endswith(".py") or ("." not in module and Path(f"{module}.py").is_file()):
        file = Path(module if module.endswith(".py") else f"{module}.py").expanduser()
        if not file.is_file():
            raise ShoalError(f"--tracker {text}: {file} does not exist. Check the path.")
        return file.resolve(), True
    places, origin = [str(Path.cwd()), *sys.path], None
    for depth, part in enumerate(module.split(".")):
        found = importlib.machinery.PathFinder.find_spec(part, places) if part else None
        if found is None and depth == 0 and part:  # an editable install has a finder of its own
            found = importlib.util.find_spec(part)
        if found is None:
            raise ShoalError(
                f"--tracker {text}: there is no module '{module}' here or among the installed "
                "packages. Check its name, or give its file, as in my/tracker.py:track."
            )
        places, origin = list(found.submodule_search_locations or ()), found.origin
    return Path(origin or "."), False


def _command_argv(text: str) -> list[str]:
    try:
        argv = shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError as error:
        raise ShoalError(f"--tracker {text}: {error}. Close the quote.") from error
    argv = [os.path.expanduser(word) for word in argv]  # noqa: PTH111 (most are not paths)
    if not argv or shutil.which(argv[0]) is None:
        remedy = suggest(text, TRACKERS) if len(argv) < 2 else "Check the program's path."
        raise ShoalError(
            f"--tracker '{text}' is not a built-in tracker, a module:function or a program that "
            f"can be run. {remedy}"
        )
    return argv + [mark for mark in (INPUT, OUTPUT) if not any(mark in word for word in argv)]
