"""The benchmark's HTML report: HOTA by difficulty and by case, and the tests between trackers."""

from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from synth.benchmark.table import BASES, BenchmarkResults
from synth.stress.report import BASIS_LABELS, add_differences, add_failures
from tracking.reports.drawing import id_hex
from tracking.reports.page import Page, plot_text

CAPTION = (
    "HOTA, with its 95% interval over seeds. A failed run scores 0. 3d counts only the cases with "
    "two cameras."
)


def write_report(path: Path, results: BenchmarkResults) -> None:
    cases, table = results.suite.description, results.table
    page = Page("Shoal benchmark", "Compare only figures whose suite, checksum and input agree.")
    page.facts({name.replace("_", " "): value for name, value in results.conditions.items()})
    if (ran := results.scores["case"].nunique()) < len(cases):
        page.warning(f"Only {ran} of the suite's {len(cases)} cases were run.")
    page.heading("Scores").table(headline_table(results), CAPTION)
    trackers = list(table["tracker"].unique())
    for basis in BASES:
        rows = table[(table["basis"] == basis) & table["case"].isin(cases.index)]
        if len(rows):
            page.heading(f"By {BASIS_LABELS[basis]}", 3).figure(_by_case(rows, trackers))
    add_differences(page, results.differences.rename(columns={"case": "level"}), "HOTA")
    page.heading("Cases").table(
        cases.reset_index(), "Each differs in one cause from the case that it is set against."
    )
    add_failures(page, results.runs, "case")
    page.write(path)


def headline_table(results: BenchmarkResults) -> pd.DataFrame:
    """HOTA for the whole suite and each difficulty; or by case, if no such set was run whole."""
    table = results.table
    sets = table[~table["case"].isin(results.suite.description.index)]
    table = sets if len(sets) else table
    cells = table.apply("{0.HOTA:.2f} ({0.HOTA_low:.2f} to {0.HOTA_high:.2f})".format, axis=1)
    wide = table.assign(cell=cells).pivot(index=["basis", "tracker"], columns="case", values="cell")
    order = pd.MultiIndex.from_product([BASES, table["tracker"].unique()], names=wide.index.names)
    return wide.reindex(order, columns=table["case"].unique()).dropna(how="all").reset_index()


def _by_case(rows: pd.DataFrame, trackers: list[str]) -> go.Figure:
    axis = {"title": "HOTA", "range": [0, 1.02]}
    figure = go.Figure(layout={"height": 420, "yaxis": axis, "scattermode": "group"})
    for name, own in rows.groupby("tracker", sort=False):
        above, below = own["HOTA_high"] - own["HOTA"], own["HOTA"] - own["HOTA_low"]
        figure.add_scatter(
            x=own["case"],
            y=own["HOTA"],
            error_y={"array": above, "arrayminus": below, "width": 0, "thickness": 1},
            mode="markers",
            name=plot_text(name),
            marker_color=id_hex(trackers.index(name) + 1),
        )
    return figure.update_layout(showlegend=True, scattergap=0.3)
