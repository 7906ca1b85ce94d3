"""JSON files: read with comments and trailing commas, written strictly and with a version."""

import json
import math
import re
from pathlib import Path, PurePath
from typing import Any

from tracking.errors import ShoalError
from tracking.formats.text import read_text

FORMAT_VERSION = 1
MAX_JSON_BYTES = 1024**3
"""The largest JSON file that is read; COCO labels are the big ones."""

_STRING = r'("(?:[^"\\\n]|\\.)*")'
_COMMENT = re.compile(_STRING + r"|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TRAILING_COMMA = re.compile(_STRING + r"|,(?=\s*[\]}])")


def read_json(path: str | Path, versioned: bool = True) -> Any:
    """Parse a JSON file. If `versioned`, it is one of ours: an object of a version we know."""
    text = read_text(path, max_bytes=MAX_JSON_BYTES)
    try:
        data = _parse(text)
    except json.JSONDecodeError as error:
        raise ShoalError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Mend the file there."
        ) from error
    except RecursionError as error:
        raise ShoalError(
            f"{path} is nested too deeply. Check that it is the right file."
        ) from error
    except ValueError as error:
        raise ShoalError(f"{path}: {error}. Mend the file.") from error
    if versioned:
        check_version(data, path)
    return data


def check_version(data: Any, path: str | Path, newest: int = FORMAT_VERSION) -> None:
    """Raise unless `data` is an object whose `format_version`, if it has one, can be read."""
    if not isinstance(data, dict):
        raise ShoalError(
            f"{path} must hold a JSON object, {{...}}. Check that it is the right file."
        )
    version = data.get("format_version", FORMAT_VERSION)
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise ShoalError(f"{path}: format_version is {version!r}. Write a plain number, such as 1.")
    if version > newest:
        raise ShoalError(
            f"{path} has format_version {version}, newer than the version {newest} that "
            "this Shoal reads. Upgrade Shoal."
        )


def write_json(path: str | Path, data: dict[str, Any]) -> None:
    """Write `data` after a `format_version`. Arrays become lists, and NaN becomes null."""
    text = json.dumps(plain({"format_version": FORMAT_VERSION, **data}), indent=2)
    Path(path).write_text(text + "\n", encoding="utf-8", newline="\n")


def plain(value: Any) -> Any:
    """`value` in the types that strict JSON has."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PurePath):
        return value.as_posix()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError:
        for pattern in (_COMMENT, _TRAILING_COMMA):  # blanked, so that errors keep their place
            text = pattern.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), text)
        return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data and data[key] != value:
            raise ValueError(f"the key '{key}' is given twice, with different values")
        data[key] = value
    return data
