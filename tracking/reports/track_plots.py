"""Plots of tracks, of bounded size: paths, time series and occupancy maps, in cm or px."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tracking.reports.drawing import id_hex

_MOST_POINTS = 20_000  # of paths in one plot
_MOST_PATHS = 40
_LONGEST_PATH = 60.0  # seconds
_TIME_BINS = 300
_MAP_CELLS = 48  # along the longer side
_TRUTH_INK = "rgba(40, 50, 55, 0.55)"


def paths_figure(table: pd.DataFrame, truth: pd.DataFrame | None, fps: float) -> go.Figure:
    """The first minute of the longest tracks, in 3D or in the picture, with the truth in grey."""
    last = table["frame"].min() + _LONGEST_PATH * fps
    in_3d = "z" in table
    trace = go.Scatter3d if in_3d else go.Scatter
    figure = go.Figure()
    for index, (_, path) in enumerate(_paths(truth, last, in_3d) if truth is not None else []):
        line: dict[str, object] = {"color": _TRUTH_INK, "width": 2 if in_3d else 1, "dash": "dot"}
        named = {"name": "truth", "legendgroup": "truth", "showlegend": index == 0}
        figure.add_trace(trace(**path, mode="lines", line=line, **named))
    for fish, path in _paths(table, last, in_3d):
        line = {"color": id_hex(fish), "width": 4 if in_3d else 1.5}
        figure.add_trace(trace(**path, mode="lines", line=line, name=f"fish {fish}"))
    if not in_3d:
        return _as_picture(figure, "x (px)", "y (px)").update_layout(height=600)
    scene = {f"{axis}axis": {"title": f"{axis} (cm)"} for axis in "xyz"}
    for axis in ("yaxis", "zaxis"):  # z points down; turning y too keeps the world right-handed
        scene[axis]["autorange"] = "reversed"
    view = {"aspectmode": "data", "camera": {"eye": {"x": 0.9, "y": -2.0, "z": 1.1}}}
    return figure.update_layout(scene={**scene, **view}, height=640, margin={"t": 30, "b": 0})


def _paths(table: pd.DataFrame, last: float, in_3d: bool) -> list[tuple[int, dict]]:
    table = table[table["frame"] <= last]
    table = table[table["id"].isin(table["id"].value_counts().index[:_MOST_PATHS])]
    step = 1 + len(table) // _MOST_POINTS
    paths = []
    for fish, rows in table.groupby("id"):
        rows = rows.sort_values("frame").iloc[::step]
        breaks = np.flatnonzero(np.diff(rows["frame"]) > 2 * step) + 1
        axes = "xyz" if in_3d else "xy"
        path = {a: np.insert(rows[a].to_numpy(np.float32), breaks, np.nan) for a in axes}
        paths.append((int(fish), path))
    return paths


def time_series_figure(
    table: pd.DataFrame, column: str, label: str, fps: float, *, downward: bool = False
) -> go.Figure:
    """A measure over time, as the median and middle 80% of the fish, beside its histogram."""
    rows = table[["frame", column]].dropna()
    width = 1 + int(rows["frame"].max()) // _TIME_BINS
    spread = rows.groupby((rows["frame"] - 1) // width)[column].quantile([0.1, 0.5, 0.9]).unstack()
    spread = spread.reindex(range(spread.index.min(), spread.index.max() + 1))
    seconds = (spread.index.to_numpy() * width + (width - 1) / 2) / fps
    counts, edges = np.histogram(rows[column], 40, tuple(rows[column].quantile([0, 0.998])))
    band = {"x": seconds, "line": {"width": 0}, "mode": "lines", "connectgaps": True}
    ink = id_hex(1)
    traces = [
        go.Scatter(y=spread[0.1], name="10%", **band),
        go.Scatter(y=spread[0.9], name="90%", fill="tonexty", fillcolor="#d5e7f8", **band),
        go.Scatter(x=seconds, y=spread[0.5], name="median", mode="lines", line={"color": ink}),
        go.Bar(
            x=counts / len(rows),
            y=(edges[1:] + edges[:-1]) / 2,
            name="share",
            orientation="h",
            xaxis="x2",
            marker={"color": ink},
        ),
    ]
    layout = {
        "xaxis": {"title": "time (s)", "domain": [0, 0.78]},
        "xaxis2": {"title": "share of rows", "domain": [0.82, 1]},
        "yaxis": {"title": label, "autorange": "reversed" if downward else True},
    }
    return go.Figure(traces, {**layout, "showlegend": False, "height": 280, "margin": {"t": 30}})


def occupancy_figure(table: pd.DataFrame, across: str, down: str, unit: str) -> go.Figure:
    """The share of fish-frames in each square cell of a plane."""
    points = table[[across, down]].to_numpy(float)
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    cell = max(span.max(), 1.0) / _MAP_CELLS
    edges = [
        start + cell * np.arange(int(s / cell) + 2) for start, s in zip(low, span, strict=True)
    ]
    counts = np.histogramdd(points, edges)[0]
    heat = go.Heatmap(
        z=(100 * counts.T / len(points)).round(3),
        x=edges[0],
        y=edges[1],
        zmax=100 * np.quantile(counts[counts > 0], 0.98) / len(points),
        zmin=0,
        colorscale="Blues",
        colorbar={"title": "% of rows"},
    )
    figure = _as_picture(go.Figure(heat), f"{across} ({unit})", f"{down} ({unit})")
    return figure.update_layout(height=440)


def _as_picture(figure: go.Figure, across: str, down: str) -> go.Figure:
    return figure.update_layout(
        xaxis={"title": across, "constrain": "domain"},
        yaxis={"title": down, "autorange": "reversed", "scaleanchor": "x", "constrain": "domain"},
        margin={"t": 40},
    )
