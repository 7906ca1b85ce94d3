"""Re-identification accuracy on a photo set, binned by angle (degrees) and optical depth."""

from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.spatial.transform import Rotation

from synth.studies.reid.correspondence import read_uv, right_matches, uv_file
from tracking.formats.table_writer import write_table
from tracking.progress import progress
from tracking.reid.identification import Identification
from tracking.reports.page import Page
from tracking.reports.reid import headline

_BINS = 5
_CONDITIONS = {
    "angle": "Angle between the two lines of sight, degrees",
    "turbidity": "Optical depth of the more turbid photo",
}
_MEASURES = {
    "found": "Share of true pairs that outrank every other individual.",
    "accepted": "Share of true pairs that the yes/no answer accepts.",
    "right_share": "Share of keypoint matches that join the same place on the skin.",
}


def true_pairs(table: pd.DataFrame, result: Identification) -> pd.DataFrame:
    """A row for each pair of photos of one identity from different encounters.

    `table` is the set's `photos.csv`. `matches` counts keypoint matches, and `right` those that
    true correspondence confirms.
    """
    truth = table.set_index("photo").loc[result.gallery.names]
    who = result.gallery.individuals
    turns = Rotation.from_euler("xzy", truth[["roll", "yaw", "pitch"]].to_numpy(), degrees=True)
    sight = turns.inv().apply([0, 1, 0])
    uv = lru_cache(32)(lambda number: read_uv(uv_file(result.gallery.photos[number].path)))
    rows = []
    for individual in progress(np.unique(who), "Checking matches"):
        for a, b in combinations(np.flatnonzero(who == individual).tolist(), 2):
            if truth["encounter"].iloc[a] == truth["encounter"].iloc[b]:
                continue
            right = right_matches(uv(a), uv(b), *result.matched_points(a, b))
            rival = result.ranking[a, who != individual].max(initial=-np.inf)
            rows.append(
                {
                    "photo": truth.index[a],
                    "other": truth.index[b],
                    "angle": np.degrees(np.arccos(min(sight[a] @ sight[b], 1))),
                    "turbidity": truth["turbidity"].iloc[[a, b]].max(),
                    "found": result.ranking[a, b] > rival,
                    "accepted": result.score[a, b] >= result.threshold,
                    "matches": len(right),
                    "right": right.sum(),
                }
            )
    return pd.DataFrame(rows)


def by_condition(pairs: pd.DataFrame, condition: str) -> pd.DataFrame:
    """The measures in bins of `condition` that hold equally many pairs."""
    bins = pairs[condition].rank(method="first", pct=True).mul(_BINS).apply(np.ceil)
    means = pairs.groupby(bins.to_numpy())[[condition, "found", "accepted", "matches", "right"]]
    return means.mean().assign(right_share=lambda mean: mean["right"] / mean["matches"])


def write_study(folder: Path, table: pd.DataFrame, results: dict[str, Identification]) -> None:
    """Write `pairs.csv` and `report.html` for each method's result on the set in `folder`."""
    pairs = {name: true_pairs(table, result) for name, result in results.items()}
    write_table(folder / "pairs.csv", pd.concat(pairs, names=["method"]).reset_index("method"))
    page = Page("Re-identification on synthetic photos", f"{len(table)} photos")
    page.table(pd.DataFrame([{"Method": name} | headline(each) for name, each in results.items()]))
    for condition, title in _CONDITIONS.items():
        page.heading(f"Against {condition}")
        binned = {name: by_condition(rows, condition) for name, rows in pairs.items()}
        for measure, caption in _MEASURES.items():
            figure = go.Figure()
            for name, bins in binned.items():
                figure.add_scatter(x=bins[condition], y=bins[measure], name=name)
            figure.update_layout(xaxis_title=title, yaxis_range=[0, 1.03], showlegend=True)
            page.figure(figure, caption)
    page.write(folder / "report.html")
