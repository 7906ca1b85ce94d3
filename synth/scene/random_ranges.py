"""Drawing a layer's ranges and choices, which leaves plain values."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, get_args

import numpy as np

from synth.scene.keys import Key, dotted, is_path, types_at
from synth.scene.layers import Layer
from synth.streams import random_stream
from tracking.errors import ShoalError

_LARGEST = 2**62


@dataclass
class Draw:
    """One drawing of a layer. Each key has its own random stream, so edits leave the rest alone.

    Attributes:
        origins: For each key of the scene that the layer sets, the key as written in the layer,
            which also holds the steps into choices.
    """

    layer: Layer
    seed: int
    origins: dict[Key, Key] = field(default_factory=dict)

    def values(self) -> Any:
        """The layer's value with all drawn, paths absolute, and None for "none"."""
        return self._settle(self.layer.value, self.layer.key, self.layer.key)

    def _settle(self, value: Any, key: Key, written: Key) -> Any:
        self.origins[key] = written
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return self._table(value, key, written)
        if isinstance(value, list | tuple):
            return [self._settle(item, (*key, i), (*written, i)) for i, item in enumerate(value)]
        kinds = types_at(key)
        if isinstance(value, bool) and bool not in kinds and {int, float} & set(kinds):
            self._refuse(key, written, f"must be a number, not {str(value).lower()}")
        if value == "none" and not any(value in get_args(kind) for kind in kinds):
            return None
        if isinstance(value, str | Path) and is_path(key, str(value)):
            return self._path(str(value), key, written)
        return value

    def _path(self, text: str, key: Key, written: Key) -> str:
        if not text.strip() or "\0" in text:
            self._refuse(key, written, 'must be the path of a file, or "none"')
        path = Path(text.replace("\\", "/"))
        return str(
            (self.layer.folder / (path.expanduser() if text[:2] == "~/" else path)).resolve()
        )

    def _table(self, table: dict[str, Any], key: Key, written: Key) -> Any:
        if "range" in table and not isinstance(table["range"], dict):
            return self._range(table, key, written)
        how = next((n for n in ("choice", "cycle") if isinstance(table.get(n), list | tuple)), None)
        plain = {
            name: self._settle(item, (*key, name), (*written, name))
            for name, item in table.items()
            if how is None or name not in (how, "weights")
        }
        if how is None:
            return plain
        index = self._pick(table, how, key, written)
        chosen = self._settle(table[how][index], key, (*written, how, index))
        if plain and not isinstance(chosen, dict):
            self._refuse(key, written, f"has '{next(iter(plain))}' beside its {how}. Remove it")
        return merge(plain, chosen)

    def _pick(self, table: dict[str, Any], how: str, key: Key, written: Key) -> int:
        count = len(table[how])
        if not count:
            self._refuse(key, written, f"has an empty {how}. List at least one value")
        if how == "cycle":
            if "weights" in table:
                self._refuse(key, written, "is a cycle, which has no weights. Use a choice")
            return self.seed % count
        weights = table.get("weights", [1] * count)
        if not (_numbers(weights) and len(weights) == count and min(weights) >= 0 < sum(weights)):
            self._refuse(key, written, f"needs {count} weights, none negative and not all 0")
        return int(self._stream(written).choice(count, p=np.divide(weights, sum(weights))))

    def _range(self, table: dict[str, Any], key: Key, written: Key) -> Any:
        ends, log = table["range"], table.get("log", False)
        if set(table) - {"range", "log"} or not isinstance(log, bool):
            self._refuse(key, written, "is a range, which takes only range and log = true")
        share = float(self._stream(written).random())
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        if is_pair and all(map(_numbers, ends)) and len(ends[0]) == len(ends[1]):
            pairs = enumerate(zip(*ends, strict=True))
            return [self._between(pair, share, log, (*key, i), written) for i, pair in pairs]
        if not (is_pair and _numbers(ends)):
            self._refuse(key, written, "needs a range of two numbers, as in {range = [1, 5]}")
        if ends[0] > ends[1]:
            self._refuse(key, written, "has its range backwards. Put the lower end first")
        return self._between(ends, share, log, key, written)

    def _between(self, ends: Any, share: float, log: bool, key: Key, written: Key) -> float:
        """The value `share` of the way from one end to the other; whole if the key asks it."""
        first, last = ends
        if log and min(ends) <= 0:
            self._refuse(key, written, "is a log range, whose ends must be above 0")
        whole = int in types_at(key) and float not in types_at(key)
        if whole:
            if first % 1 or last % 1:
                self._refuse(key, written, "needs whole numbers as the ends of its range")
            half = math.copysign(0.5, last - first)  # gives the ends their full share
            first, last = first - half, last + half
        value = first * (last / first) ** share if log else first + share * (last - first)
        return min(max(round(value) if whole else float(f"{value:.6g}"), min(ends)), max(ends))

    def _stream(self, written: Key) -> np.random.Generator:
        return random_stream(self.seed, "scene", dotted(written))

    def _refuse(self, key: Key, written: Key, problem: str) -> NoReturn:
        raise ShoalError(f"{self.layer.place(written)}: {dotted(key) or 'the scene'} {problem}.")


def merge(under: Any, over: Any) -> Any:
    """Lay one value over another: tables are joined key by key, and all else is replaced."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {name: merge(under.get(name), value) for name, value in over.items()}


def _numbers(values: Any) -> bool:
    return isinstance(values, list | tuple) and all(
        isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _LARGEST
        for value in values
    )
