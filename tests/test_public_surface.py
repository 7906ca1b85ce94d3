"""What is released must keep working: `public_surface.txt` pins every name, argument and flag.

Lines may be added to that file, by running this one as a script. None may change or go.
"""

import ast
import dataclasses
import inspect
import re
from collections import defaultdict
from pathlib import Path

import pytest
import typer.main

import cli
import shoal
import synth
import tracking
from synth.resources import ASSETS, SCENES
from tracking.association.registry import TRACKERS
from tracking.detection.registry import DETECTORS

PINNED = Path(__file__).with_name("public_surface.txt")
ROOT = Path(__file__).parent.parent
SOURCES = [file for top in ("shoal", "synth", "tracking") for file in (ROOT / top).rglob("*.py")]


def arguments(name, function):
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {place}"
        default = "" if each.default is each.empty else f", default {each.default!r}"
        yield f"{name}({each.name}: {where}{default})"


def python_names():
    for package in (shoal, synth, tracking):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            if not inspect.isclass(value):
                yield from arguments(name, value)
                continue
            yield name
            if dataclasses.is_dataclass(value):
                yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))
            elif inspect.isfunction(vars(value).get("__init__")):
                yield from arguments(f"{name}.__init__", value.__init__)
            members = {synth.Scene: (), shoal.Settings: shoal.Settings.model_fields}
            for member in members.get(value, vars(value)):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    routine = inspect.isfunction(found) or inspect.ismethod(found)
                    yield from (
                        arguments(f"{name}.{member}", found) if routine else [f"{name}.{member}"]
                    )


def commands(name="shoal", command=None):
    command = command or typer.main.get_command(cli.app)
    yield name, command
    for child, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", each)


def flags():
    for name, command in commands():
        yield name
        for place, each in enumerate(p for p in command.params if p.param_type_name == "argument"):
            yield f"{name} argument {place}{'' if each.required else ', optional'}"
        for each in (p for p in command.params if p.param_type_name == "option"):
            yield from (f"{name} {flag}" for flag in each.opts + each.secondary_opts)


def chosen_names():
    for model, schema in {"Scene": (s := synth.Scene.model_json_schema()), **s["$defs"]}.items():
        yield from (f"scene key {model}.{key}" for key in schema.get("properties", ()))
    yield from (f"preset {path.stem}" for path in SCENES.glob("*.toml"))
    yield from (f"species {path.stem}" for path in (ASSETS / "species").glob("*.toml"))
    yield from (f"tracker {name}" for name in TRACKERS)
    yield from (f"detector {name}" for name in DETECTORS)


def surface():
    return {*python_names(), *flags(), *chosen_names()}


def test_nothing_released_has_changed_and_nothing_is_public_by_accident():
    pinned = set(PINNED.read_text(encoding="utf-8").splitlines())
    assert sorted(pinned - surface()) == [], "released, so it must stay"
    assert sorted(surface() - pinned) == [], "new: pin it, if it is meant to last"


def test_shoal_has_the_very_objects_of_both_halves():
    assert shoal.__all__ == sorted(synth.__all__ + tracking.__all__)
    for half in (synth, tracking):
        assert all(getattr(shoal, name) is getattr(half, name) for name in half.__all__)
    assert set(dir(shoal)) == {*shoal.__all__, "__version__"}
    assert not hasattr(shoal, "pipeline")


def test_no_module_of_ours_is_imported_by_a_string():
    """Beside a user's `tracking.py` they have other names, which only import statements follow."""
    by_string = re.compile(r"""(import_module|files)\(\s*f?["'](synth|tracking)\b""")
    assert [file for file in SOURCES if by_string.search(file.read_text(encoding="utf-8"))] == []


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(file.relative_to(ROOT)))
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


@pytest.mark.parametrize(("name", "command"), list(commands())[1:], ids=lambda each: str(each)[:30])
def test_every_command_shows_an_example(name, command):
    assert name in command.help.partition("Example")[2]


def test_help_imports_nothing_heavy(shoal, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imported = {
        line.split("|")[-1].strip() for line in shoal("track", "--help").stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "cv2", "scipy", "av"}


if __name__ == "__main__":
    kept = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text(
        "".join(f"{line}\n" for line in sorted({*kept, *surface()})), encoding="utf-8"
    )
