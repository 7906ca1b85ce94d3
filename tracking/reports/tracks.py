"""The report of a tracking run: what to check, and what the fish did."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tracking.errors import ShoalWarning
from tracking.geometry.arena import Arena
from tracking.metrics.evaluate import evaluate
from tracking.posture.estimation import Posture
from tracking.reports.arenas import add_arenas
from tracking.reports.drawing import TrackOverlay, draw_label, draw_point
from tracking.reports.measures import doubtful_crossings, with_measures
from tracking.reports.page import Page, clip
from tracking.reports.posture import add_posture
from tracking.reports.preview import Preview
from tracking.reports.scores import score_table
from tracking.reports.track_plots import occupancy_figure, paths_figure, time_series_figure
from tracking.tables import Tracks

_MOST_ROWS = 50  # of a table
_WHITE = (255, 255, 255)


def write_report(
    path: Path,
    tracks: Tracks,
    *,
    title: str,
    frames: int,
    fps: float,
    previews: Mapping[str, Preview],
    warnings: Sequence[ShoalWarning] = (),
    truth: Tracks | None = None,
    arenas: Sequence[Arena] = (),
    posture: Posture | None = None,
) -> None:
    """Write one HTML file about `tracks`, compared with `truth` if that is given."""
    page = Page(f"Tracks of {title}", f"{frames} frames at {fps:g} a second")
    if any(warning.code for warning in warnings):
        page.heading("These tracks may be wrong")
    for warning in warnings:
        page.warning(str(warning), warning.code)
    if truth is not None:
        page.heading("Against the truth").table(score_table(evaluate(truth, tracks)))
    if isinstance(identities := tracks.notes.get("identities"), dict):
        page.heading("Identities").text(identities["summary"])
        page.text("To mend doubtful crossings, run shoal review. This report stays as it is.")
    if previews:
        page.heading("Overlay")
    add_overlays(page, tracks, truth, previews, fps)
    add_arenas(page, arenas, previews)
    add_posture(page, posture, previews)
    truth = truth or Tracks()
    if tracks.world is not None:
        spaces = [("3D", tracks.world, truth.world)]
    else:
        spaces = [(name, view, truth.views.get(name)) for name, view in tracks.views.items()]
    for name, table, true in spaces:
        page.heading(f"Tracks in {name}")
        if table.empty:
            page.text("No fish were found.")
            continue
        measured = with_measures(table, fps)
        _add_summary(page, measured, frames)
        page.figure(paths_figure(table, true, fps), "Paths of the head, for up to a minute.")
        _add_crossings(page, measured, tracks.notes, name, fps)
        _add_behaviour(page, measured, fps)
    page.write(path)


def add_overlays(
    page: Page, tracks: Tracks, truth: Tracks | None, previews: Mapping[str, Preview], fps: float
) -> None:
    """Add a short video of each camera with its tracks drawn in."""
    videos, captions = [], []
    for name, preview in previews.items():
        if name in tracks.views and preview.shown:
            true = truth.views.get(name) if truth else None
            videos.append(clip(_drawn(preview, tracks.views[name], true, fps), fps / preview.step))
            last = min(preview.shown * preview.step, preview.count)
            rings = "" if true is None else " White rings are the true heads."
            captions.append(f"{name}, frames 1 to {last}.{rings}")
    if videos:
        page.videos(videos, captions)


def _drawn(
    preview: Preview, view: pd.DataFrame, truth: pd.DataFrame | None, fps: float
) -> Iterator[np.ndarray]:
    last = preview.shown * preview.step
    overlay = TrackOverlay(view[view["frame"] <= last], preview.scale, trail=max(2, round(fps / 2)))
    true = np.empty((0, 3)) if truth is None else truth[["frame", "x", "y"]].dropna().to_numpy()
    true = true[true[:, 0] <= last]
    for frame, picture in preview.pictures():
        canvas = overlay.draw(picture, frame)
        for head in true[true[:, 0] == frame, 1:]:
            draw_point(canvas, (head + 0.5) * preview.scale - 0.5, _WHITE, 6, filled=False)
        draw_label(canvas, f"frame {frame}", (6, 16), _WHITE)
        yield canvas


def _unit(table: pd.DataFrame) -> str:
    return "cm" if "z" in table else "px"


def _add_summary(page: Page, measured: pd.DataFrame, frames: int) -> None:
    unit, groups = _unit(measured), measured.groupby("id")
    facts: dict[str, object] = {"tracks": groups.ngroups}
    facts["fish in a frame, on average"] = f"{len(measured) / frames:.2f}"
    if "source" in measured:
        for source, share in measured["source"].value_counts(normalize=True).items():
            facts[f"of rows: {str(source).replace('_', ' ')}"] = f"{share:.1%}"
    columns = {
        "first frame": groups["frame"].min(),
        "last frame": groups["frame"].max(),
        "rows": groups.size(),
        f"mean speed ({unit}/s)": groups["speed"].mean(),
        f"median neighbour distance ({unit})": groups["spacing"].median(),
    }
    if "z" in measured:
        columns["mean depth (cm)"] = groups["z"].mean()
    table = pd.DataFrame(columns).nlargest(_MOST_ROWS, "rows").sort_index().reset_index()
    caption = f"The {_MOST_ROWS} longest tracks." if groups.ngroups > _MOST_ROWS else ""
    page.facts(facts).table(table, caption, decimals=1)


def _add_crossings(
    page: Page, measured: pd.DataFrame, notes: Mapping[str, object], space: str, fps: float
) -> None:
    """List the crossings that the tracker notes as doubtful, or else those of low confidence."""
    page.heading("Doubtful crossings", 3)
    named = notes.get("doubtful")
    if isinstance(named, list) and ("z" in measured or "identities" in notes):
        own = [each for each in named if each.get("camera", space) == space]
        table = pd.DataFrame(own, columns=["first_frame", "frame", "ids", "swap_probability"])
        table["ids"] = [" and ".join(map(str, pair)) for pair in table["ids"]]
        if "identities" not in notes:  # which lists the most costly first
            table = table.sort_values("swap_probability", ascending=False)
        table = table.rename(columns={"frame": "last_frame"})
    else:
        table = doubtful_crossings(measured, fps)
    if table.empty:
        page.text("None.")
        return
    listed = table.head(_MOST_ROWS).sort_values("first_frame")
    page.table(
        listed.rename(columns=lambda name: name.replace("_", " ")),
        f"{len(listed)} of {len(table)}. If identities were swapped, it is most likely here.",
        decimals=2,
    )


def _add_behaviour(page: Page, measured: pd.DataFrame, fps: float) -> None:
    unit = _unit(measured)
    series = [
        ("Speed", "speed", f"speed ({unit}/s)"),
        ("Depth", "z", "depth (cm)"),
        ("Nearest-neighbour distance", "spacing", f"distance ({unit})"),
    ]
    for heading, column, label in series:
        if column in measured and measured[column].notna().any():
            figure = time_series_figure(measured, column, label, fps, downward=column == "z")
            page.heading(heading, 3).figure(figure, "The median and the middle 80% of the fish.")
    page.heading("Occupancy", 3)
    if "z" in measured:
        page.figure(occupancy_figure(measured, "x", "y", unit), "From above.")
        page.figure(occupancy_figure(measured, "x", "z", unit), "From the side.")
    else:
        page.figure(occupancy_figure(measured, "x", "y", unit))
