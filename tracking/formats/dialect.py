"""Working out how a table was saved: its delimiter, its header and where its rows begin."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

WHITESPACE = r"\s+"
EMPTY = ["", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"]
"""The ways in which a missing number is written."""

_SAMPLE_LINES = 200
_LONGEST_CELL = 100_000
_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(r"\s*[(\[](px|pixels?|cm|-)[)\]]$")


@dataclass(frozen=True)
class Dialect:
    """How to parse a table.

    Attributes:
        delimiter: One character, or `WHITESPACE`.
        header: The column names in their plain form; None if there is no header.
        width: The number of columns.
        skipped: How many lines come before the rows.
        start: The place in the text at which the rows begin.
    """

    delimiter: str
    header: list[str] | None
    width: int
    skipped: int
    start: int


def plain_name(name: str) -> str:
    """A column's name without case, padding, a comment sign or a unit that is ours anyway."""
    name = _UNIT.sub("", name.strip().lstrip("#").strip().strip("\"'").lower())
    return re.sub(r"[\s_-]+", "_", name)


def sniff(text: str, names: Collection[str]) -> Dialect:
    """Find the dialect of `text`, whose header, if it has one, may use any of `names`."""
    lines = list(islice(re.finditer(r"[^\n]*[^\s,;|\"][^\n]*", text[:2_000_000]), _SAMPLE_LINES))
    delimiter = _delimiter([line[0] for line in lines], names)
    rows = [split(line[0], delimiter) for line in lines]
    first = next((index for index, row in enumerate(rows) if _is_data(row)), len(rows))
    heading = _heading(rows, first, names)
    if heading is None:
        header = None
        start = lines[first].start() if first < len(rows) else 0
        width = max(map(len, rows[first:] or rows), default=0)
    else:
        header = [plain_name(cell) for cell in rows[heading]]
        start, width = lines[heading].end() + 1, len(header)
    return Dialect(delimiter, header, width, text.count("\n", 0, start), start)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, stripped."""
    if delimiter == WHITESPACE:
        return line.lstrip("# ").split()
    cells = csv.reader([line[:_LONGEST_CELL]], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(cells, [])]


def _delimiter(lines: list[str], names: Collection[str]) -> str:
    """The delimiter that finds most of `names`, else the first that most rows have.

    Commas come last but for spaces, since they may be decimal marks.
    """
    candidates = ["\t", ";", "|", ",", WHITESPACE]

    def names_found(delimiter: str) -> int:
        return max((_known(split(line, delimiter), names) for line in lines[:30]), default=0)

    rows = lines[len(lines) // 2 :]
    usual = [d for d in candidates if 2 * sum(len(split(r, d)) > 1 for r in rows) > len(rows)]
    return max(usual or [",", *candidates], key=names_found)


def _known(row: list[str], names: Collection[str]) -> int:
    return len({plain_name(cell) for cell in row}.intersection(names))


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell not in EMPTY]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    if numbers == len(filled) == 1 and len(row) > 2:  # a frame in which nothing was found
        return True
    return numbers >= 2 and 2 * numbers >= len(filled) and not filled[0].startswith("#")


def _heading(rows: list[list[str]], first: int, names: Collection[str]) -> int | None:
    """Which row is the header: the one with most known names, or a full row of unknown ones."""
    scores = [_known(row, names) for row in rows[:30]]
    if max(scores, default=0) >= min(2, max(len(names), 1)):
        return scores.index(max(scores))
    if 0 < first < len(rows):
        above, below = (sum(map(bool, rows[index])) for index in (first - 1, first))
        if above >= below and len(rows[first - 1]) <= len(rows[first]) + 1:
            return first - 1
    return None
