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
            if not all(dtype.kind in "iufb" for dtype in rows.dtypes):
                for start in range(0, len(rows), _ROWS_AT_ONCE):
                    self._write_mixed(rows[start : start + _ROWS_AT_ONCE])
                return
            rows = rows.to_numpy(float, na_value=np.nan)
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
        self._file.write(self._lines(rows))

    def _write_mixed(self, rows: pd.DataFrame) -> None:
        columns = [
            self._lines(column.to_numpy()[:, None]).splitlines()
            if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f"
            else map(self._cell, column.to_numpy(object))
            for _, column in rows.items()
        ]
        self._file.writelines(",".join(cells) + "\n" for cells in zip(*columns, strict=True))

    def _lines(self, rows: np.ndarray) -> str:
        """One formatting call for a whole block, several times as fast as `DataFrame.to_csv`."""
        width = rows.shape[1]
        used = np.logical_or.accumulate(~np.isnan(rows[:, ::-1]), axis=1)[:, ::-1]
        values = np.round(rows[used].astype(float), self._decimals) + 0.0  # which turns -0 into 0
        counts = used.sum(axis=1).tolist()  # of cells before the empty ones at a row's end
        line = {n: ",".join(["%.14g"] * n + [""] * (width - n)) + "\n" for n in set(counts)}
        return ("".join(map(line.__getitem__, counts)) % tuple(values.tolist())).replace("nan", "")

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
