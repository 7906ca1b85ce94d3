"""A scene's layers: the file, the files it builds on, and the values set on top of them."""

import json
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from synth.resources import SCENES
from synth.scene.keys import Key, dotted
from tracking.errors import ShoalError, suggest
from tracking.formats.jsonfile import read_json
from tracking.formats.text import read_text

MAX_BYTES = 1024**2
MAX_NESTING = 24
MAX_BASES = 16

_NAME = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_NAME}(?:\s*\.\s*{_NAME}){{0,{MAX_NESTING}}}"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_BARE_POINT = re.compile(r"[+-]?(?:\.\d+|\d+\.)")  # a number to people, though not to TOML
_ENDLESS_KEY = re.compile(rf"^[ \t\[]*(?:{_NAME}[ \t]*\.[ \t]*){{{MAX_NESTING}}}", re.MULTILINE)


@dataclass(frozen=True)
class Layer:
    """Values as they were written, with ranges and choices still in them.

    Attributes:
        source: What to call it in a message.
        value: What it puts under `key`.
        key: Where in the scene that goes; the top for a file.
        folder: What its relative paths start from.
        lines: The line on which each key of a file stands.
    """

    source: str
    value: Any
    key: Key = ()
    folder: Path = field(default_factory=Path.cwd)
    lines: dict[Key, int] = field(default_factory=dict)

    def place(self, key: Key) -> str:
        """The file and line of `key`, or of the nearest table around it."""
        for length in range(len(key), 0, -1):
            if key[:length] in self.lines:
                return f"{self.source}, line {self.lines[key[:length]]}"
        return self.source


def presets() -> dict[str, Path]:
    """The files of the preset scenes, by name."""
    return {path.stem: path for path in sorted(SCENES.glob("*.toml"))}


def read_layers(name: str | Path) -> list[Layer]:
    """The layers of a preset, a TOML file or a sequence.json, with the deepest base first."""
    path = _find(str(name), Path(), "")
    layers: list[Layer] = []
    seen = []
    while True:
        seen.append(path.resolve())
        layer = _read_sequence(path) if path.suffix.lower() == ".json" else read_toml(path)
        layers.insert(0, layer)
        base, place = layer.value.pop("base", None), layer.place(("base",))
        if base is None:
            return layers
        if not isinstance(base, str):
            raise ShoalError(f'{place}: base must name one scene, as in base = "zebrafish-tank".')
        path = _find(base, path.parent, f"{place}: base: ")
        if path.resolve() in seen:
            raise ShoalError(f"{place}: base leads back to {path.name}. Break the circle.")
        if len(layers) > MAX_BASES:
            raise ShoalError(f"{place}: more than {MAX_BASES} bases in a row. Merge some of them.")


def parse_value(text: str) -> Any:
    """The value in `--set KEY=VALUE`: TOML or JSON, a list without brackets, or else bare text."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _BARE_POINT.fullmatch(text):
        return float(text)
    for attempt in (f"value = {text}", f"value = [{text}]" if "," in text else ""):
        try:
            return tomllib.loads(attempt)["value"]
        except (ValueError, KeyError, RecursionError):
            continue
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            return [parse_value(item) for item in text[1:-1].split(",")]  # the shell ate the quotes
        if "," in text and not re.search(r"[^\d\s.,+-]", text):
            return [parse_value(item) for item in text.split(",")]
        return text


def check_nesting(value: Any, source: str, key: Key = ()) -> None:
    """Refuse tables and lists that nest deeper than any scene does."""
    if len(key) > MAX_NESTING:
        raise _too_deep(f"{source}: {dotted(key[:1])}")
    if isinstance(value, dict | list | tuple):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            check_nesting(item, source, (*key, part))


def _too_deep(place: str) -> ShoalError:
    return ShoalError(f"{place} nests more than {MAX_NESTING} levels deep. Flatten it.")


def _find(name: str, folder: Path, context: str) -> Path:
    known = presets()
    if name in known:
        return known[name]
    path = folder / Path(name).expanduser()
    if (path / "sequence.json").is_file():
        return path / "sequence.json"
    if path.is_file():
        return path
    if path.is_dir():
        raise ShoalError(f"{context}{path} is a folder. Give a scene's TOML file, or a preset.")
    if path.suffix or len(Path(name).parts) > 1:
        hint = f", or write {path.stem} for the preset" if path.stem in known else ""
        raise ShoalError(f"{context}{path}: no such scene file. Check the path{hint}.")
    raise ShoalError(f"{context}'{name}' is neither a preset nor a file. {suggest(name, known)}")


def _read_sequence(path: Path) -> Layer:
    record = read_json(path)
    if not isinstance(record, dict) or not isinstance(record.get("scene"), dict):
        raise ShoalError(f"{path} holds no scene. Give a TOML file, or Shoal's sequence.json.")
    check_nesting(record["scene"], str(path))
    return Layer(str(path), record["scene"], folder=path.absolute().parent)


def read_toml(path: Path) -> Layer:
    """One TOML file, however it was saved, with the line of each key."""
    text = read_text(path, max_bytes=MAX_BYTES).replace("\u00a0", " ")
    if _ENDLESS_KEY.search(text):  # the parser's time grows with the square of a key's length
        raise _too_deep(str(path))
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except ValueError as error:
        raise ShoalError(_syntax_message(path, text, error)) from None
    check_nesting(values, str(path))
    return Layer(str(path), values, folder=path.absolute().parent, lines=_key_lines(text))


def _syntax_message(path: Path, text: str, error: ValueError) -> str:
    lines = text.rstrip().split("\n")
    problem, _, position = str(error).partition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    remedies = {
        "[“”‘’]": 'Use straight quotes (").',
        "−|–": "Use the plain minus sign (-).",
        r'=\s*".*\\': "Write a path with / or between single quotes.",
        r"=\s*-?\d+,\d": "Write decimals with a point, and lists in [brackets].",
        r"[=,\[]\s*-?\.\d": "Write 0.5, not .5.",
        r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"=\s*[\d.]+\s*[a-zA-Z%°]": "Leave the unit out.",
        r"=\s*(?!true|false)[^\W\d]": 'Put text in "quotes".',
        r"^\w+:": "Write key = value.",
    }
    remedy = next((words for sign, words in remedies.items() if re.search(sign, line)), None)
    if "twice" in problem or "overwrite" in problem:
        remedy = "Give each key and table once."
    remedy = remedy or "Mend that line, or the one before."
    return f"{path}, line {number}: not valid TOML ({problem[:100]}): {line[:60]!r}. {remedy}"


def _key_lines(text: str) -> dict[Key, int]:
    """Where keys stand in valid TOML, which the parser does not tell."""
    lines: dict[Key, int] = {}
    latest: dict[Key, int] = {}  # the position reached in each [[list]] of tables
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            *outer, last = _names(header[2])
            table = ()
            for name in outer:
                table += (name,)
                table += (latest[table],) if table in latest else ()
            table += (last,)
            if header[1] == "[[":
                latest[table] = latest.get(table, -1) + 1
                table += (latest[table],)
            key = table
        elif assignment := _ASSIGNMENT.match(line):
            key = (*table, *_names(assignment[1]))
        else:
            continue
        for length in range(1, len(key) + 1):
            lines.setdefault(key[:length], number)
    return lines


def _names(text: str) -> list[str]:
    return [name.strip("\"'") for name in re.findall(_NAME, text)]
