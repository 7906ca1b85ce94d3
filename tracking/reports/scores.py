"""Scores as a table, for reports and for the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tracking.reports.page import cell_text

_TRACKING = ["HOTA", "MOTA", "IDF1", "IDSW", "Frag", "MT", "ML", "FP", "FN", "MTBFm"]


def score_table(scores: dict[str, dict[str, float]]) -> pd.DataFrame:
    """The main scores from `evaluate`, with a row per space."""
    table = pd.DataFrame(list(scores.values()))
    if "HOTA" in table:
        table = table[[name for name in (*_TRACKING, "median_error", "AP50") if name in table]]
    table.insert(0, "space", list(scores))
    return table.rename(columns={"median_error": "error"})


def print_table(table: pd.DataFrame, caption: str = "") -> None:
    """Print a table without its index on stdout. No cell is cut short or read as markup."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for name, dtype in table.dtypes.items():
        shown.add_column(Text(str(name)), justify="right" if dtype.kind in "iuf" else "left")
    for row in table.itertuples(index=False):
        shown.add_row(*(Text(cell_text(value).replace("–", "-")) for value in row))
    Console(width=1000).print(shown)
    if caption:
        print(caption)
