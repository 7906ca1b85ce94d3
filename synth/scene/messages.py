"""Turning a failed validation into one message that a user can act on."""

import difflib
from typing import Any

from pydantic import ValidationError

from synth.scene.keys import Key, all_keys, dotted, models_at, types_at
from synth.scene.scene import Scene
from tracking.errors import suggest

_REQUIREMENTS = {
    "greater_than": "must be above {gt:,.10g}",
    "greater_than_equal": "must be at least {ge:,.10g}",
    "less_than": "must be below {lt:,.10g}",
    "less_than_equal": "must be at most {le:,.10g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text in quotes",
    "path_type": "must be a path in quotes",
    "tuple_type": "must be a list in [brackets]",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "literal_error": "must be {expected}",
    "too_long": "must have at most {max_length} entries",
    "too_short": "must have at least {min_length} entries",
    "string_pattern_mismatch": "must be a name of up to 64 letters, digits, _ and -",
}


def explain(failure: ValidationError, root: type = Scene) -> tuple[Key, str]:
    """The key most to blame, and what is wrong with it.

    An unknown key comes first, since a misspelling also makes the right key go missing. Among
    the members of a union, the one that got furthest speaks.
    """
    errors = [(_key(error, root), error) for error in failure.errors(include_url=False)]
    unknown = [pair for pair in errors if pair[1]["type"] == "extra_forbidden"]
    first = (unknown or errors)[0][0]
    related = [pair for pair in unknown or errors if pair[0][: len(first)] == first]
    key, error = max(related, key=lambda pair: (len(pair[0]), "_type" not in pair[1]["type"]))
    return key, _sentence(key, error, root)


def unknown_key(key: Key, root: type = Scene) -> str:
    """Say that there is no such key, and which one was probably meant."""
    name = str(key[-1])
    siblings = [field for model in models_at(key[:-1], root) for field in model.model_fields]
    if not siblings:
        return f"unknown key '{dotted(key)}': {dotted(key[:-1])} is not a table."
    elsewhere = [dotted(other) for other in all_keys((), root) if other[-1] == name.lower()]
    if name == "base":
        remedy = "It belongs at the top of the file, before any [table]."
    elif elsewhere and not difflib.get_close_matches(name.lower(), siblings, cutoff=0.8):
        remedy = f"Did you mean '{elsewhere[0]}'?"
        remedy += "" if "." in elsewhere[0] else " In a file it goes before any [table]."
    else:
        remedy = suggest(name, siblings if key[:-1] else [*siblings, "base"])
    return f"unknown key {dotted(key)[:80]!r}. {remedy}"


def _key(error: Any, root: type) -> Key:
    """The error's location, without the names that pydantic adds for members of unions."""
    key: Key = ()
    location = error["loc"]
    for index, part in enumerate(location):
        is_extra = error["type"] == "extra_forbidden" and index == len(location) - 1
        is_tag = isinstance(part, str) and ("[" in part or len(types_at(key, root)) > 1)
        if is_extra or (not is_tag and types_at((*key, part), root)):
            key += (part,)
        elif is_tag and len(location) > index + 1 and types_at((*key, location[index + 1]), root):
            return key + tuple(step for step in location[index + 1 :] if "[" not in str(step))
    return key


def _sentence(key: Key, error: Any, root: type) -> str:
    kind, context, name = error["type"], error.get("ctx", {}), dotted(key)
    if kind == "extra_forbidden":
        return unknown_key(key, root)
    if kind == "missing":
        if isinstance(key[-1], int):
            return f"{dotted(key[:-1])} has only {key[-1]} values. Add the rest."
        return f"{name} is missing. Add it."
    if kind == "value_error":
        return f"{name}{': ' if name else ''}{str(context['error']).rstrip('.')}."
    requirement = _REQUIREMENTS.get(kind, "").format(**context)
    given = repr(error["input"])
    given = given if len(given) <= 60 else given[:57] + "..."
    if not requirement:
        return f"{name}: {error['msg']}; it is {given}."
    fields = [field for model in models_at(key, root) for field in model.model_fields]
    hint = f" Its keys are {', '.join(fields)}." if fields else ""
    if isinstance(error["input"], dict) and kind.endswith("_type"):
        hint = " To draw it, write {range = [a, b]} or {choice = [a, b, c]}."
    return f"{name} {requirement}, not {given}.{hint}"
