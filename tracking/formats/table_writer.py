"""Writing tables as CSV that any reader takes and no spreadsheet executes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

_ROWS_AT_ONCE = 20_000
_FLOATS, _INTEGERS = (float, np.floating), (int, np.integer, np.bool_)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(
    path: str | Path, table: pd.DataFrame, *, header: bool = True, decimals: int = 4
) -> None:
    """Write `table` without its index. NaN becomes an empty cell."""
    with TableWriter(path, list(table.columns), header=header, decimals=decimals) as writer:
        writer.write(table)


class TableWriter:
    """Write a table a few rows at a time, in constant memory. Use it as a context manager."""

    def __init__(
        self, path: str | Path, columns: Sequence[str], *, header: bool = True, decimals: int = 4
    ) -> None:
        self._columns = list(columns)
        self._decimals = decimals
        self._file = Path(path).open("w", encoding="utf-8", newline="")  # noqa: SIM115
        if header:
            self._file.write(",".join(map(self._cell, self._columns)) + "\n")

    def write(self, rows: pd.DataFrame | np.ndarray | Iterable[Sequence[Any]]) -> None:
        """Add rows: a DataFrame with the columns, or an (N, columns) array or list of tuples."""
        if isinstance(rows, pd.DataFrame):
            rows = rows[self._columns]
            numeric = all(dtype.kind in "iufb" for dtype in rows.dtypes)
            rows = rows.to_numpy(float, na_value=np.nan) if numeric else rows.to_numpy(object)
        if isinstance(rows, np.ndarray) and rows.dtype.kind in "iufb":
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                self._write_numbers(rows[start : start + _ROWS_AT_ONCE])
        else:
            self._file.writelines(",".join(map(self._cell, row)) + "\n" for row in rows)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _write_numbers(self, rows: np.ndarray) -> None:
        """One formatting call for a whole block, several times as fast as `DataFrame.to_csv`."""
        values = np.round(rows.astype(float), self._decimals) + 0.0  # adding 0 turns -0 into 0
        line = ",".join(["%.14g"] * len(self._columns)) + "\n"
        self._file.write((line * len(rows) % tuple(values.ravel().tolist())).replace("nan", ""))

    def _cell(self, value: Any) -> str:
        if isinstance(value, _FLOATS):
            return "" if value != value else f"{round(float(value), self._decimals) + 0.0:.14g}"
        if isinstance(value, _INTEGERS):
            return str(int(value))
        if value is None or value is pd.NA:
            return ""
        text = str(value)
        if text.lstrip(" ").startswith(_FORMULA_STARTS):
            text = "'" + text
        if any(mark in text for mark in ',;"\t\n\r'):
            text = '"' + text.replace('"', '""') + '"'
        return text
