"""Rewrite docs/reference from the code: python docs/make_reference.py"""

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from enum import Enum, EnumType
from functools import cached_property
from pathlib import Path
from typing import Any, get_args, get_type_hints

import typer.main
from scene_reference import key_tables, one_line

import cli
import shoal
from synth.bodies.catalogue import load_species, species_names
from synth.bodies.species import Species
from synth.scene.layers import presets, read_layers
from tracking.detections import CONTRACT, MAX_DETECTIONS
from tracking.problem_codes import PROBLEMS

FOLDER = Path(__file__).parent / "reference"
PROPERTIES = (property, cached_property)
MARK = "<!-- Written by docs/make_reference.py. Change the code and run that again. -->"


def table(header: list[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    yield from ("", f"| {' | '.join(header)} |", "|---" * len(header) + "|")
    yield from (f"| {' | '.join(map(one_line, row))} |" for row in rows)


def command_tree(name: str = "shoal", command: Any = None) -> Iterator[tuple[str, Any]]:
    """Every command under its full name, groups included."""
    command = command or typer.main.get_command(cli.app)
    yield name, command
    for child, each in getattr(command, "commands", {}).items():
        yield from command_tree(f"{name} {child}", each)


def commands() -> Iterator[str]:
    yield from ("# Commands", "", "This is the text of each command's `--help`.")
    leaves = [(name, each) for name, each in command_tree() if not hasattr(each, "commands")]
    summaries = (
        (f"[`{name}`](#{name.replace(' ', '-')})", each.help.split("\n\n")[0])
        for name, each in leaves
    )
    yield from table(["Command", "Purpose"], summaries)
    for name, command in leaves:
        text, _, example = inspect.cleandoc(command.help).partition("Example:")
        text = re.sub(r"(?<![`\w-])--[a-z-]+", r"`\g<0>`", text.strip())
        yield from ("", f"## {name}", "", text, "", "```console", example.strip(), "```")
        types = get_type_hints(inspect.unwrap(command.callback), include_extras=True)
        rows = (_parameter(each, types[each.name]) for each in command.params)
        yield from table(["Argument", "Default", "Meaning"], rows)


def _choices(hint: Any) -> list[str]:
    if isinstance(hint, EnumType):
        return [each.value for each in hint]
    return [choice for inner in get_args(hint) for choice in _choices(inner)]


def _parameter(parameter: Any, annotated: Any) -> tuple[str, str, str]:
    hint, declared = get_args(annotated)  # some releases of click drop an argument's own help
    value = parameter.metavar or "|".join(_choices(hint))
    if parameter.param_type_name == "option":
        value = "" if hint is bool else value or "VALUE"
        value = f"{', '.join(parameter.opts + parameter.secondary_opts)} {value}".strip()
    default = parameter.default
    default = default.value if isinstance(default, Enum) else default
    if isinstance(parameter.show_default, str):
        default = parameter.show_default
    shown = "" if default is None or default is False else f"`{default}`"
    return f"`{value}`", "required" if parameter.required else shown, declared.help or ""


def python() -> Iterator[str]:
    yield from ("# Python API", "", "These are the names of `import shoal`.")
    for name in shoal.__all__:
        value = getattr(shoal, name)
        yield from _entry(f"## {name}", f"shoal.{name}", value)
        if value in (shoal.Scene, shoal.Settings):
            page = "scenes" if value is shoal.Scene else "settings"
            yield from ("", f"Its fields are in [{page}.md]({page}.md).")
        elif inspect.isclass(value):
            for member in (member for member in vars(value) if not member.startswith("_")):
                found = getattr(value, member)
                if (_is_function(found) or isinstance(found, PROPERTIES)) and found.__doc__:
                    yield from _entry(f"### {name}.{member}", f"{name}.{member}", found)


def _is_function(value: Any) -> bool:
    return inspect.isfunction(value) or inspect.ismethod(value)


def _entry(heading: str, name: str, value: Any) -> Iterator[str]:
    yield from ("", heading, "")
    constructed = inspect.isclass(value) and inspect.isfunction(vars(value).get("__init__"))
    if _is_function(value) or constructed:
        parameters = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(value).parameters.values()
            if each.name != "self"
        ]
        call = textwrap.fill(f"{name}{inspect.Signature(parameters)}", 96, subsequent_indent="    ")
        yield from ("```text", call, "```", "")
    section = ""
    for line in inspect.cleandoc(value.__doc__ or "").splitlines():
        if re.fullmatch(r"[A-Z]\w+:", line):  # a section of a Google-style docstring
            section = line
            yield from (f"**{line}**", "")
        elif section in ("Args:", "Attributes:") and re.match(r" {4}\S", line):
            yield re.sub(r" {4}([^:]+):", r"- `\1`:", line, count=1)
        else:
            yield line.removeprefix("    ") if section else line


def settings() -> Iterator[str]:
    yield from ("# Settings", "", inspect.cleandoc(shoal.Settings.__doc__ or ""), "")
    yield "Give them to `shoal track` as `--set KEY=VALUE`, or to `shoal.track` as `settings=`."
    yield from list(key_tables(shoal.Settings))[4:]  # the table without its heading


def detections() -> Iterator[str]:
    yield from ("# Detections", "", "A table has one row for each fish in each frame of a camera,")
    yield f"and at most {MAX_DETECTIONS:,} in a frame. Other columns pass through unchanged."
    rows = (
        (_columns(each.names), each.kind, each.unit, each.meaning, each.without or "Required.")
        for each in CONTRACT
    )
    yield from table(["Columns", "Kind", "Unit", "Meaning", "Without them"], rows)


def _columns(names: list[str]) -> str:
    return f"`{names[0]}` to `{names[-1]}`" if len(names) > 4 else f"`{', '.join(names)}`"


def problems() -> Iterator[str]:
    yield from ("# Problems", "", "A problem is a warning that the result may be wrong.")
    yield "`shoal track --strict` exits with status 1 if there is one."
    rows = ((f"`{code}`", *texts) for code, texts in sorted(PROBLEMS.items()))
    yield from table(["Code", "Meaning", "Remedy"], rows)


def scenes() -> Iterator[str]:
    yield from ("# Scenes", "", "[The guide](../guides/scenes.md) says how to write one.")
    yield from ("", "## Presets")
    rows = ((f"`{name}`", read_layers(name)[-1].value["description"]) for name in sorted(presets()))
    yield from table(["Preset", "Content"], rows)
    yield from key_tables(shoal.Scene)


def species() -> Iterator[str]:
    yield from ("# Species", "", "[The guide](../guides/animals.md) says how to write one.")
    yield from ("", "## Built-in species")
    known = {name: load_species(name) for name in sorted(species_names())}
    rows = (
        (f"`{n}`", each.category, f"{each.length:g}", each.gait.kind) for n, each in known.items()
    )
    yield from table(["Name", "Class", "Length, cm", "Gait"], rows)
    yield from key_tables(Species)


def pages() -> dict[Path, str]:
    """The text of every page of the reference."""
    makers = (commands, python, settings, detections, problems, scenes, species)
    return {FOLDER / f"{make.__name__}.md": "\n".join([MARK, *make(), ""]) for make in makers}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
