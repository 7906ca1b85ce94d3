"""The one reader of tables, for files as people and spreadsheets save them."""

import io
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.dialect import EMPTY, WHITESPACE, Dialect, sniff, split
from tracking.formats.text import read_text
from tracking.tables import MAX_FRAME

MAX_COLUMNS = 5000

_MAX_VALUE = 1e15  # whole numbers are exact below this
_WHOLE = ("frame", "id")
_SYNONYMS = {
    "frame": ("frames", "frame_id", "frame_number", "frame_no"),
    "id": ("track_id", "fish_id", "track"),
    "confidence": ("conf", "score"),
    "left": ("bb_left",),
    "top": ("bb_top",),
    "width": ("bb_width", "w"),
    "height": ("bb_height", "h"),
    "x": ("3d_x",),
    "y": ("3d_y",),
    "z": ("3d_z",),
}
_GROUPED = r"[-+]?[1-9]\d{0,2},\d{3}"
_SURELY_DECIMAL_COMMA = re.compile(r",(?:(?<=\d{4},)\d|(?<=\D0,)\d|(?<=\d,)(?:\d\d?|\d{4,})(?!\d))")


def read_table(
    path: str | Path,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Collection[str] = (),
) -> pd.DataFrame:
    """Read `columns`, and those of `optional` that the file has. See `Sheet.select`.

    Without a header, the file's columns are taken to be `columns` and then `optional`.
    Columns named in `text` are read as strings, all others as numbers.
    """
    return Sheet.read(path, [*columns, *optional], text=text).select(columns, optional)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's cells before they are given a meaning, for readers that know several layouts.

    Attributes:
        header: Column names in lower case, with synonyms resolved; None without a header.
        cells: Columns numbered from 0, indexed by line number; blank rows are left out.
    """

    path: Path
    header: list[str] | None
    cells: pd.DataFrame
    text: Collection[str]
    delimiter: str
    decimal: str

    @classmethod
    def read(cls, path: str | Path, names: Sequence[str], *, text: Collection[str] = ()) -> "Sheet":
        """Parse a file whose header, if it has one, is known by holding some of `names`."""
        content = read_text(path)
        synonyms = {other: name for name in names for other in _SYNONYMS.get(name, ())}
        dialect = sniff(content, {*names, *synonyms})
        if dialect.width > MAX_COLUMNS:
            raise ShoalError(f"{path} has over {MAX_COLUMNS} columns. Give one row per position.")
        header = dialect.header
        if header is not None:
            header = [n if synonyms.get(n) in header else synonyms.get(n, n) for n in header]
        body = content[dialect.start :]
        if not text and "#" in body:
            body = re.sub(r"(?m)^#(?!N/A).*", "", body)
        comma = dialect.delimiter != "," and not text and _SURELY_DECIMAL_COMMA.search(body)
        decimal = "," if comma else "."
        strings = [place for place, name in enumerate(header or names) if name in text]
        cells = _parse(Path(path), body, dialect, decimal, strings)
        return cls(Path(path), header, cells, text, dialect.delimiter, decimal)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def has(self, *names: str) -> bool:
        """Whether the header holds all of `names`."""
        return set(names) <= set(self.header or ())

    def select(self, columns: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """Named and checked columns, in the file's order of rows and indexed from 0.

        `frame` and `id` are whole numbers and never empty. Other numbers are float64, and
        NaN where a cell is empty: what that means is for the caller to say.
        """
        return self.select_by_line(columns, optional).reset_index(drop=True)

    def select_by_line(self, columns: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """As `select`, but indexed by line number, for messages."""
        places = self._places(columns, optional)
        self._check_decimal_marks({n: p for n, p in places.items() if n not in self.text})
        table = {name: self._column(name, place) for name, place in places.items()}
        return pd.DataFrame(table, index=self.cells.index, copy=False)

    def other_numbers(self, taken: Collection[str]) -> list[str]:
        """The named columns, apart from `taken`, that hold nothing but finite numbers."""
        header = self.header or []
        return [
            name
            for place, name in enumerate(header)
            if name and name not in taken and header.count(name) == 1
            if self.cells[place].dtype.kind in "iufb"
            and not (self.cells[place].astype(float).abs() > _MAX_VALUE).any()
        ]

    def refuse(self, bad: pd.Series, problem: str) -> None:
        """Raise at the first line that `bad`, indexed by line number, marks."""
        if bad.any():
            raise ShoalError(f"{self.path}, line {bad.idxmax()}: {problem}")

    def _places(self, columns: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
        wanted = ",".join(columns)
        if self.header is None:
            if self.width < len(columns) and len(self.cells):
                raise ShoalError(f"{self.path} has {self.width} columns. It needs {wanted}.")
            names = [*columns, *optional][: max(self.width, len(columns))]
            return {name: place for place, name in enumerate(names)}
        if missing := [name for name in columns if name not in self.header]:
            raise ShoalError(
                f"{self.path} has no column '{missing[0]}': its header is "
                f"{','.join(self.header)[:200]}. Name the columns {wanted}."
            )
        names = [name for name in [*columns, *optional] if name in self.header]
        if repeated := [name for name in names if self.header.count(name) > 1]:
            raise ShoalError(f"{self.path} has two columns named '{repeated[0]}'. Keep one.")
        return {name: self.header.index(name) for name in names}

    def _check_decimal_marks(self, places: dict[str, int]) -> None:
        """Refuse numbers in which a comma or a point might be grouping thousands."""
        marked: dict[str, pd.Series] = {}
        for place in places.values() if len(self.cells) else ():
            cells = self.cells[place].dropna()
            if cells.dtype.kind in "iufb":
                if self.decimal == "." and (cells.astype(float) % 1 != 0).any():
                    marked["."] = cells
                continue
            cells = cells.astype(str).str.strip()
            for mark in ".,":
                if len(found := cells[cells.str.fullmatch(rf"[-+−]?[\d.,]*[{mark}][\d.,]+")]):
                    marked[mark] = found
            commas = cells[cells.str.contains(",")]
            mixed = 0 < len(commas) < len(cells) or self.delimiter == ","
            doubtful = mixed and self.delimiter != ";" and self.decimal == "."
            if len(commas) and doubtful and commas.str.fullmatch(_GROUPED).all():
                self._ambiguous(commas)
        if "." in marked and ("," in marked or self.decimal == ","):
            self._ambiguous(marked["." if self.decimal == "," else ","])

    def _ambiguous(self, cells: pd.Series) -> None:
        raise ShoalError(
            f"{self.path}, line {cells.index[0]}: '{cells.iloc[0]}' is ambiguous, as its mark may "
            "be a decimal mark or a thousands separator. Save the file with one kind of decimal "
            "mark and no thousands separators."
        )

    def _column(self, name: str, place: int) -> pd.Series:
        cells = self.cells[place] if place < self.width else pd.Series([], dtype=float)
        if name in self.text:
            return cells.fillna("").astype(str).str.strip()
        values = cells.astype(float) if cells.dtype.kind in "iufb" else self._numbers(name, cells)
        self.refuse(values.abs() > _MAX_VALUE, f"{name} is infinite or absurdly large. Mend it.")
        if name not in _WHOLE:
            return values
        self.refuse(values.isna(), f"{name} is empty. Fill it in, or delete the row.")
        self.refuse(values % 1 != 0, f"{name} is not a whole number. Check the columns' order.")
        if name == "frame":
            self.refuse(values < 0, "frame is negative. Frames count from 1.")
            self.refuse(values > MAX_FRAME, f"frame is above the limit of {MAX_FRAME:,}. Mend it.")
        return values.astype(np.int64)

    def _numbers(self, name: str, cells: pd.Series) -> pd.Series:
        """The slow way, for a column that the parser did not take for numbers."""
        words = cells.fillna("").astype(str).str.strip()
        tidy = words.str.replace("−", "-").str.replace(",", ".").str.lstrip("'").str.lower()
        values = pd.to_numeric(tidy.replace({"true": "1", "false": "0"}), errors="coerce")
        bad = values.isna() & ~words.isin(EMPTY)
        if bad.any():
            word = words[bad].iloc[0][:40]
            self.refuse(bad, f"{name} is '{word}', not a number. Mend the cell, or delete the row.")
        return values.astype(float)


def _parse(path: Path, body: str, dialect: Dialect, decimal: str, text: list[int]) -> pd.DataFrame:
    """The rows' cells, indexed by line number."""
    width = dialect.width
    if not body or body.isspace() or not width:
        return pd.DataFrame({place: pd.Series([], dtype=float) for place in range(width)})
    _check_last_line(path, body, dialect)
    spare = 8  # spreadsheets leave empty cells at the end of rows
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(
                # A first row of full width keeps the parser from guessing at an index.
                io.BytesIO((_filler(dialect, width + spare) + body).encode()),
                sep=dialect.delimiter,
                header=0,
                decimal=decimal,
                dtype=dict.fromkeys(text, str),
                na_values={p: [""] if p in text else EMPTY for p in range(width + spare)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, OverflowError) as error:
        raise _unparsed(path, error, dialect) from error
    if not isinstance(cells.index, pd.RangeIndex):
        raise _too_wide(path, dialect.skipped + 1, width)
    cells.columns = pd.RangeIndex(width + spare)
    cells.index = cells.index + dialect.skipped + 1
    filled = cells.notna()
    if (beyond := filled.iloc[:, width:].any(axis=1)).any():
        raise _too_wide(path, beyond.idxmax(), width)
    while dialect.header is None and width and not filled[width - 1].any():
        if not body.partition("\n")[0].rstrip().endswith(dialect.delimiter) or width <= 4:
            break
        width -= 1
    return cells.iloc[:, :width][filled.any(axis=1)]


def _filler(dialect: Dialect, width: int) -> str:
    delimiter = " " if dialect.delimiter == WHITESPACE else dialect.delimiter
    return delimiter.join(f"c{place}" for place in range(width)) + "\n"


def _check_last_line(path: Path, body: str, dialect: Dialect) -> None:
    """A last row that is short and has no line end is the sign of a copy that broke off."""
    before, _, last = body.rpartition("\n")
    above = split(before.rpartition("\n")[2], dialect.delimiter)
    if last.strip() and len(split(last, dialect.delimiter)) < len(above):
        line = dialect.skipped + body.count("\n") + 1
        raise ShoalError(
            f"{path}, line {line}: the file ends in the middle of a row. Copy it again, or "
            "delete that row."
        )


def _unparsed(path: Path, error: Exception, dialect: Dialect) -> ShoalError:
    if place := re.search(r"fields in line (\d+)", str(error)):
        return _too_wide(path, int(place[1]) + dialect.skipped - 1, dialect.width)
    return ShoalError(f"{path} is not a table that can be read. Look for an unclosed quote.")


def _too_wide(path: Path, line: int, width: int) -> ShoalError:
    return ShoalError(
        f"{path}, line {line}: more than the {width} cells of the table. If commas are both "
        "delimiter and decimal mark, save the file with semicolons or decimal points."
    )
