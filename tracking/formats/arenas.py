"""Tables of arenas or zones.

A row is a circle, `x,y,radius`, or a rectangle, `left,top,width,height`. Three or more rows of
`x,y` with one `name` are a polygon. `name` and `fish` may be left out.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalError
from tracking.formats.table import Sheet
from tracking.formats.table_writer import write_table
from tracking.geometry.arena import Arena
from tracking.tables import BOX_COLUMNS

ARENAS_FILE = "arenas.csv"
MAX_ARENAS = 2000

_CIRCLE = ["x", "y", "radius"]
_NUMBERS = [*_CIRCLE, *BOX_COLUMNS, "fish"]
_SYNONYMS = dict.fromkeys(["arena", "well", "zone"], "name") | {"r": "radius", "count": "fish"}
_LAYOUT = (
    "Give name,x,y,radius, or name,left,top,width,height, or a row of name,x,y for each corner."
)
_FARTHEST = 1e6
_MOST_ROWS = 100_000


def read_arenas(path: str | Path) -> list[Arena]:
    """The shapes of a table, in its order and in its own unit."""
    sheet = Sheet.read(
        path, ["name", *_NUMBERS, *_SYNONYMS], text=["name", "arena", "well", "zone"]
    )
    if sheet.header is None or sheet.cells.empty:
        raise ShoalError(f"{path} needs a header and a row for each shape. {_LAYOUT}")
    if len(sheet.cells) > _MOST_ROWS:
        raise ShoalError(f"{path} has over {_MOST_ROWS:,} rows. Check that it is the right file.")
    header = [n if _SYNONYMS.get(n) in sheet.header else _SYNONYMS.get(n, n) for n in sheet.header]
    sheet = replace(sheet, header=header)
    table = sheet.select_by_line([], ["name", *_NUMBERS]).reindex(columns=["name", *_NUMBERS])
    given = table["name"].astype(object).fillna("").astype(str).str.removeprefix("'")
    table["name"] = given.where(given != "", (1 + np.arange(len(table))).astype(str))
    totals = given.str.fullmatch(r"(?i)(total|sum)s?:?")
    sheet.refuse(totals, "this is a row of totals. Delete it.")
    sheet.refuse((table[_NUMBERS].abs() > _FARTHEST).any(axis=1), "a number is absurd. Mend it.")
    counts = table["fish"].fillna(0)
    sheet.refuse((counts < 0) | (counts % 1 != 0), "fish is no count. Give a whole number.")
    if table["name"].nunique() > MAX_ARENAS:
        raise ShoalError(f"{path} has over {MAX_ARENAS:,} shapes. Split the picture with --crop.")
    return [_arena(str(name), rows, path) for name, rows in table.groupby("name", sort=False)]


def write_arenas(path: Path, arenas: Sequence[Arena]) -> None:
    """Write a table that `read_arenas` reads."""
    rows = [
        (arena.name, x, y, arena.radius, arena.fish)
        for arena in arenas
        for x, y in (arena.corners if arena.radius is None else [arena.centre])
    ]
    write_table(path, pd.DataFrame(rows, columns=["name", *_CIRCLE, "fish"]), decimals=2)


def _arena(name: str, rows: pd.DataFrame, path: str | Path) -> Arena:
    place, first = f"{path}, line {rows.index[0]}", rows[_NUMBERS].iloc[0].astype(float)
    counts = rows["fish"].dropna()
    if counts.nunique() > 1:
        raise ShoalError(f"{place}: '{name}' has two counts of fish. Keep one.")
    fish = int(counts.iloc[0]) if len(counts) else None
    round_, boxed = first[_CIRCLE].notna().all(), first[BOX_COLUMNS].notna().all()
    if len(rows) > 1 and (round_ or boxed):
        raise ShoalError(f"{place}: two shapes are named '{name}'. Rename one.")
    if round_:
        arena = Arena.circle(name, first[["x", "y"]].to_numpy(), max(first["radius"], 0), fish)
    elif boxed:
        corner, extent = first[BOX_COLUMNS].to_numpy().reshape(2, 2)
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        arena = Arena(name, corner + np.maximum(extent, 0) * square, fish=fish)
    elif len(rows) >= 3 and rows[["x", "y"]].notna().all(axis=None):
        arena = Arena(name, rows[["x", "y"]].to_numpy(float), fish=fish)
    else:
        raise ShoalError(f"{place}: '{name}' is no shape. {_LAYOUT}")
    if not arena.size > 0:
        raise ShoalError(
            f"{place}: '{name}' has no area. Give sizes above 0, and corners in order."
        )
    return arena
