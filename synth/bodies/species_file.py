"""Writing a species as a TOML file that loads back the same, laid out for editing by hand."""

import json
import textwrap
from pathlib import Path
from typing import Any

from synth.bodies.species import Species
from tracking.output import output_file

_HEADER = "# A species for Shoal. Give this file's path as a group's species."
_WIDTH = 84  # characters of a wrapped line, before spaces are added


def species_text(species: Species) -> str:
    """The species file, without the keys that have their default."""
    values = species.model_dump(mode="json", exclude_defaults=True)
    return "\n".join([_HEADER, *_table(values, "")]) + "\n"


def save_species(species: Species, path: Path, *, overwrite: bool = False) -> None:
    """Write the species file, whole or not at all."""

    def is_ours(existing: Path) -> bool:
        with existing.open("rb") as file:
            return file.read(len(_HEADER)) == _HEADER.encode()

    with output_file(path, overwrite=overwrite, is_ours=is_ours) as staged:
        staged.write_text(species_text(species), encoding="utf-8", newline="\n")


def _table(values: dict[str, Any], prefix: str) -> list[str]:
    """A table's lines: its own keys, then its tables and lists of tables."""
    own, nested = [], []
    for key, value in values.items():
        if isinstance(value, dict):
            nested += ["", f"[{prefix}{key}]", *_table(value, f"{prefix}{key}.")]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for item in value:
                nested += ["", f"[[{prefix}{key}]]", *_table(item, f"{prefix}{key}.")]
        else:
            own.append(f"{key} = {_value(value, is_outline=key == 'outline')}")
    return own + nested


def _value(value: Any, is_outline: bool) -> str:
    """JSON's numbers, strings and lists are TOML's too. Lines break between points."""
    if not (isinstance(value, list) and value and isinstance(value[0], list)):
        return json.dumps(value, ensure_ascii=False)
    rows = [json.dumps(row, separators=(",", ":")) + "," for row in value]
    lines = rows if is_outline else textwrap.wrap(" ".join(rows), _WIDTH)
    spaced = (line.replace(", ", ",").replace(",", ", ").rstrip() for line in lines)
    return "[\n" + "".join(f"    {line}\n" for line in spaced) + "]"
