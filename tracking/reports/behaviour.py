"""The report of `shoal measure`: each fish's totals, and the measures over time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from tracking.reports.drawing import id_hex
from tracking.reports.page import Page

_MOST_ROWS, _MOST_LINES, _MOST_BINS = 400, 12, 2000


def write_behaviour_report(
    path: Path, tables: Mapping[str, pd.DataFrame], about: Mapping[str, Any]
) -> None:
    """Write one HTML file. `about` is what `measure.json` holds."""
    unit, totals, bins = about["unit"], tables["totals"], tables["bins"]
    page = Page(f"Behaviour in {about['result']}", f"Distances in {unit}, times in seconds")
    codes = {problem["message"]: problem["code"] for problem in about["problems"]}
    if codes:
        page.heading("The tracks may be wrong")
    for message in about["warnings"]:
        page.warning(message, codes.get(message))
    if scale := about["scale"]:
        page.text(describe_scale(scale))
    seen = totals["seen_seconds"].sum()
    page.facts(
        {
            "tracks": len(totals),
            f"median speed, {unit}/s": f"{totals['speed'].median():.3g}",
            "of the time seen, at rest": f"{totals['rest_seconds'].sum() / max(seen, 1e-9):.0%}",
        }
    )
    shown = totals.drop(columns=["start", "end", "unit"]).dropna(axis=1, how="all")
    page.heading("Each fish")
    _add_table(page, shown if totals["camera"].nunique() > 1 else shown.drop(columns="camera"))
    if "zones" in tables:
        sums = (
            tables["zones"]
            .groupby(["camera", "id", "zone"], sort=False)[["seconds", "distance"]]
            .sum()
        )
        _add_table(page.heading("Zones"), sums[sums["seconds"] > 0].reset_index())
    shares = bins.filter(regex="(rest|wall)_seconds").div(bins["seen_seconds"], axis=0)
    series = {
        "speed": f"Speed ({unit}/s)",
        "rest_seconds": "Share of time at rest",
        "wall_seconds": "Share of time near the wall",
        "depth": "Depth (cm)",
        "nearest_neighbour": f"Nearest neighbour ({unit})",
        "polarisation": "Polarisation",
    }
    bins = bins.assign(**{str(name): shares[name] for name in shares})
    for column, label in series.items():
        if column in bins and bins[column].notna().any():
            page.heading(label, 3).figure(_over_time(bins, column))
    page.write(path)


def describe_scale(scale: Mapping[str, Any]) -> str:
    """A sentence on where one camera's centimetres come from, and how wrong they may be."""
    size = f"A pixel is {scale['cm_per_px']:.4g} cm"
    if scale["depth"] is not None:
        return (
            f"{size} at a depth of {scale['depth']:g} cm. For a fish at the surface or the floor, "
            f"distances and lengths are out by up to {scale['error']:.1%}."
        )
    return (
        f"{size}, to {scale['error']:.1%}, where the known distance lies. A fish that is 1% nearer "
        "to the camera than that measures 1% too large, and lens distortion is not corrected."
    )


def _add_table(page: Page, table: pd.DataFrame) -> None:
    caption = f"The first {_MOST_ROWS} of {len(table)} rows." * (len(table) > _MOST_ROWS)
    named = table.head(_MOST_ROWS).rename(columns=lambda name: name.replace("_", " "))
    page.table(named, caption, decimals=2)


def _over_time(bins: pd.DataFrame, column: str) -> go.Figure:
    """The mean of all fish in each bin, over each fish's own line if they are few."""
    bins = bins.assign(time=(bins["start"] + bins["end"]) / 2)
    step = 1 + bins["time"].nunique() // _MOST_BINS
    figure, fish = go.Figure(), bins.groupby(["camera", "id"])
    for _, rows in fish if fish.ngroups <= _MOST_LINES else ():
        number = rows["id"].iloc[0]
        line = {"color": id_hex(number), "width": 1}
        figure.add_scatter(
            x=rows["time"][::step], y=rows[column][::step], name=f"fish {number}", line=line
        )
    mean = bins.groupby("time")[column].mean().iloc[::step]
    figure.add_scatter(x=mean.index, y=mean, name="mean", line={"color": "#1c2b33", "width": 3})
    return figure.update_layout(xaxis_title="time (s)", height=300, margin={"t": 20})
