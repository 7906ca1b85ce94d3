"""Keys into a scene, such as `cameras.top.size`, and what the models expect under each."""

from functools import lru_cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from synth.scene.scene import Scene

Key = tuple[str | int, ...]
"""Names of tables and, for lists, positions from 0."""


def parse_key(text: str) -> Key:
    """Split a dotted key. A number is a position where the scene holds a list."""
    key: Key = ()
    for part in text.replace("[", ".").replace("]", "").split("."):
        name = part.strip()
        in_list = any(get_origin(kind) in (tuple, list) for kind in types_at(key))
        key += (int(name) if in_list and name.isdecimal() and len(name) < 10 else name,)
    return key


def dotted(key: Key) -> str:
    """A key as `--set` takes it."""
    return ".".join(map(str, key))


@lru_cache(maxsize=4096)
def types_at(key: Key, root: type = Scene) -> tuple[Any, ...]:
    """The types that a value may have under `key`; none if there is no such key."""
    if not key:
        return (root,)
    return tuple(
        kind
        for parent in types_at(key[:-1], root)
        for kind in alternatives(_child(parent, key[-1]))
    )


def models_at(key: Key, root: type = Scene) -> list[type[BaseModel]]:
    """The kinds of table that may stand under `key`."""
    return [kind for kind in types_at(key, root) if _is_model(kind)]


def all_keys(key: Key = (), root: type = Scene) -> list[Key]:
    """Every key under `key` that involves no name of the user's choosing."""
    children = [(*key, name) for model in models_at(key, root) for name in model.model_fields]
    return [found for child in children for found in (child, *all_keys(child, root))]


def is_path(key: Key, value: str) -> bool:
    """Whether the text under `key` names a file. A species does if it has a suffix."""
    return Path in types_at(key) or (key[-1:] == ("species",) and bool(Path(value).suffix))


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, stripped of their constraints and of None."""
    if annotation is None or annotation is type(None):
        return []
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [annotation]


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _child(parent: Any, part: str | int) -> Any:
    arguments = get_args(parent)
    if isinstance(part, str):
        if _is_model(parent) and part in parent.model_fields:
            return parent.model_fields[part].annotation
        return arguments[1] if get_origin(parent) is dict else None
    if get_origin(parent) is list or arguments[-1:] == (...,):
        return arguments[0]
    return arguments[part] if get_origin(parent) is tuple and part < len(arguments) else None
