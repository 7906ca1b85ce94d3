"""The keys of a TOML file as Markdown tables, from the JSON schema of its pydantic model."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

_WORDS = {"integer": "whole number", "number": "number", "boolean": "true or false"}
_HEADER = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"]

Schema = dict[str, Any]


def key_tables(model: type[BaseModel]) -> Iterator[str]:
    """The lines of a section for the top level, and of one for each table below it."""
    schema = model.model_json_schema()
    return _tables("", "Top level", schema, schema.get("$defs", {}), {})


def _tables(key: str, title: str, model: Schema, models: Schema, seen: Schema) -> Iterator[str]:
    yield from ("", f"## {title}", "")
    if model["title"] in seen:
        yield f"The keys of {seen[model['title']]}."
        return
    seen[model["title"]] = title
    yield from (one_line(model["description"]), "", *_HEADER)
    inner = []
    for name, field in model["properties"].items():
        if nested := _nested(field, f"{key}{name}"):
            inner.append(nested)
            values, default = nested[1], ""
        else:
            values, default = _values(field), field.get("default")
            default = "" if default is None else f"`{json.dumps(default, ensure_ascii=False)}`"
        default = "required" if name in model.get("required", ()) else default
        yield f"| `{name}` | {values} | {default} | {one_line(field.get('description', ''))} |"
    for path, heading, reference in inner:
        yield from _tables(f"{path}.", heading, models[reference.split("/")[-1]], models, seen)


def _nested(field: Schema, key: str) -> tuple[str, str, str] | None:
    """The key, the TOML header and the model of a field that holds tables."""
    for option in field.get("anyOf", field.get("allOf", [field])):
        named = [*option.get("patternProperties", {}).values(), option.get("additionalProperties")]
        if "$ref" in option:
            return key, f"`[{key}]`", option["$ref"]
        if "$ref" in option.get("items", {}):
            return key, f"`[[{key}]]`", option["items"]["$ref"]
        if isinstance(named[0], dict) and "$ref" in named[0]:
            return f"{key}.NAME", f"`[{key}.NAME]`", named[0]["$ref"]
    return None


def _values(field: Schema) -> str:
    if "anyOf" in field:
        return ", or ".join(_values(one) for one in field["anyOf"] if one.get("type") != "null")
    if "enum" in field:
        return ", ".join(f"`{json.dumps(value)}`" for value in field["enum"])
    if "prefixItems" in field:
        return f"{len(field['prefixItems'])} × {_values(field['prefixItems'][0])}"
    if field["type"] == "array":
        most = f"up to {field['maxItems']} × " if "maxItems" in field else ""
        return f"list of {most}{_values(field['items'])}"
    if field["type"] == "object":
        return "a table of them by name"
    if field["type"] == "string":
        return "path" if field.get("format") == "path" else "text"
    limits = {"minimum": "from", "exclusiveMinimum": "above"}
    limits |= {"maximum": "to", "exclusiveMaximum": "to below"}
    bounds = [
        f"{word} {field[name]:,}".removesuffix(".0")
        for name, word in limits.items()
        if name in field
    ]
    return " ".join([_WORDS[field["type"]], *bounds])


def one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")
