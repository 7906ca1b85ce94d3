"""INI files, such as MOTChallenge's `seqinfo.ini` and 3D-ZeF's `settings.ini`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from tracking.errors import ShoalError
from tracking.formats.text import MAX_SETTINGS_BYTES, read_text

_ENTRY = re.compile(r"\s*(\w+)\s*[=:]\s*(.*?)(?:\s+[#;].*)?\s*")


@dataclass(frozen=True)
class Ini:
    """The entries of an INI file, whatever their section and case. No file is no entries."""

    path: Path
    entries: list[tuple[str, str]]

    @classmethod
    def read(cls, path: Path) -> "Ini":
        text = read_text(path, max_bytes=MAX_SETTINGS_BYTES) if path.exists() else ""
        found = (_ENTRY.fullmatch(line[:1000]) for line in text.split("\n"))
        return cls(path, [(entry[1].lower(), entry[2].strip("\"'")) for entry in found if entry])

    def text(self, key: str) -> str | None:
        """The value of `key`; None if it is absent or empty."""
        values = {value for name, value in self.entries if name == key.lower() and value}
        if len(values) > 1:
            raise ShoalError(f"{self.path} gives {key} twice, with different values. Keep one.")
        return values.pop() if values else None

    def number(self, key: str) -> float | None:
        """A positive number, with a decimal point or comma."""
        text = self.text(key)
        if text is None:
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            raise ShoalError(f"{self.path}: {key} is '{text}'. Give a number above 0.")
        return value

    def count(self, key: str) -> int | None:
        """A positive whole number."""
        value, text = self.number(key), self.text(key) or ""
        if value is not None and (value % 1 or re.fullmatch(r"\d{1,3}[.,]\d{3}", text)):
            raise ShoalError(f"{self.path}: {key} is '{text}'. Give a whole number, digits only.")
        return None if value is None else int(value)
