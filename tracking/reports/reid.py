"""The result of `shoal reid`: its tables, and a report for a person to confirm matches in."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from tracking.formats.jsonfile import write_json
from tracking.formats.table_writer import write_table
from tracking.progress import progress
from tracking.reid.identification import Identification
from tracking.reports.page import Page
from tracking.reports.reid_pictures import pair_picture, panel

MAX_PAIRS = 300
"""Pictures of pairs in a report, at about 80 kB each."""
_CURVE_POINTS = 2000

Section = tuple[str, list[tuple[int, int]]]
"""A heading, and the pairs under it as a query's number and a gallery photo's."""


def write_identification(result: Identification, folder: Path) -> None:
    """Fill `folder` with summary.json, candidates.csv, groups.csv or answers.csv, report.html."""
    write_json(folder / "summary.json", result.summary())
    tables = {"candidates": result.candidates, "groups": result.groups, "answers": result.answers}
    for name, table in tables.items():
        if table is not None:
            write_table(folder / f"{name}.csv", table)
    page = Page("Which photos show the same animal", f"Method: {result.method}")
    page.facts(headline(result))
    for reason in (result.gallery.skipped | result.queries.skipped).values():
        page.warning(f"Skipped: {reason}")
    if result.retrieval.queries:
        _add_accuracy(page, result)
    if result.answers is not None:
        page.heading("Answers").table(result.answers.drop(columns="new"), decimals=2)
    _add_pairs(page, result)
    page.write(folder / "report.html")


def headline(result: Identification) -> dict[str, float]:
    """The few figures that sum up a result, by label."""
    summary = result.summary()
    facts = {"Photos": summary["photos"]}
    if summary["individuals"]:
        facts["Individuals"] = summary["individuals"]
    if "groups" in summary:
        facts["Proposed groups"] = len(summary["groups"])
    if result.answers is not None:
        facts |= {"Queries": len(result.answers), "New": int(result.answers["new"].sum())}
    if result.retrieval.queries:
        facts |= {"Rank-1": summary["rank1"], "mAP": summary["mAP"]}
        facts |= {"Precision": summary["precision"], "Recall": summary["recall"]}
    return facts | {"Threshold": result.threshold}


def _add_accuracy(page: Page, result: Identification) -> None:
    ranks = list(range(1, min(len(result.gallery.photos), 20) + 1))
    cmc = go.Figure(go.Scatter(x=ranks, y=[result.retrieval.cmc(rank) for rank in ranks]))
    cmc.update_layout(xaxis_title="Rank", yaxis={"title": "Share found", "range": [0, 1.02]})
    page.heading("Accuracy, by the subfolders")
    page.figure(cmc, "CMC: how often the right individual is among the first candidates.")
    curve = result.decisions
    steps = np.flatnonzero(np.diff(curve.recall, prepend=-1))
    shown = steps[:: len(steps) // _CURVE_POINTS + 1]
    figure = go.Figure()
    figure.add_scatter(
        x=curve.recall[shown],
        y=curve.precision[shown],
        text=[f"threshold {value:.3g}" for value in curve.thresholds[shown]],
        mode="lines",
        name="Any threshold",
    )
    precision, recall = curve.at(result.threshold)
    figure.add_scatter(x=[recall], y=[precision], marker_size=11, mode="markers", name="In use")
    figure.update_xaxes(title="Recall", range=[0, 1.02])
    figure.update_yaxes(title="Precision", range=[0, 1.02])
    page.figure(figure, "The yes/no answer for pairs of photos. Point at it to see a threshold.")


def _sections(result: Identification) -> list[Section]:
    """The pairs that are worth a look, the most important first."""
    if result.answers is not None:
        ours, _, theirs = result.best_pairs(max(1, min(5, MAX_PAIRS // len(result.answers))))
        return [
            (f"{row.photo}: {row.answer}", [(number, int(j)) for j in theirs[ours == number]])
            for number, row in enumerate(result.answers.itertuples())
        ]
    score, who = result.score.copy(), result.gallery.individuals
    np.fill_diagonal(score, -np.inf)
    best = _distinct(list(enumerate(score.argmax(axis=1))), score)
    if who[0]:
        across = np.where(who[:, None] != who, score, -np.inf)
        conflicts = _distinct(list(enumerate(across.argmax(axis=1))), score)
        conflicts = [pair for pair in conflicts if across[pair] >= result.threshold or pair in best]
        rest = [(i, j) for i, j in best if who[i] == who[j]]
        return [("Matches across subfolders", conflicts), ("Each photo's best match", rest[::-1])]
    assert result.groups is not None
    sections = [
        (f"Group {number}: {len(members)} photos", _links(members.index.to_numpy(), score))
        for number, members in result.groups.groupby("group")
    ]
    return [*sections, ("Near misses", [pair for pair in best if score[pair] < result.threshold])]


def _distinct(pairs: list[tuple[int, int]], score: np.ndarray) -> list[tuple[int, int]]:
    """Each pair once, by falling score."""
    return sorted({(int(min(p)), int(max(p))) for p in pairs}, key=lambda p: (-score[p], p))


def _links(members: np.ndarray, score: np.ndarray) -> list[tuple[int, int]]:
    """The strongest pairs that hold a group together: its maximum spanning tree (Prim)."""
    inside, outside = [int(members[0])], members[1:].tolist()
    links: list[tuple[int, int]] = []
    while outside and len(links) < MAX_PAIRS:
        row, column = divmod(int(score[np.ix_(inside, outside)].argmax()), len(outside))
        links.append((inside[row], outside[column]))
        inside.append(outside.pop(column))
    return links


def _add_pairs(page: Page, result: Identification) -> None:
    page.heading("Pairs to confirm").text(
        "From the left: two photos joined by their matches, the second warped on the first, and "
        "the two overlaid in green and magenta. Where the patterns agree, the overlay is grey."
    )
    pairs = [(title, pair) for title, section in _sections(result) for pair in section]
    if len(pairs) > MAX_PAIRS:
        page.text(f"These are the first {MAX_PAIRS} of {len(pairs)}. candidates.csv has the rest.")
    cached_panel, last_title = lru_cache(64)(panel), None
    for title, (ours, theirs) in progress(pairs[:MAX_PAIRS], "Drawing pairs"):
        if title != last_title:
            page.heading(last_title := title, level=3)
        photos = result.queries.photos[ours], result.gallery.photos[theirs]
        (first, to_first), (second, to_second) = map(cached_panel, photos)
        here, there = result.matched_points(ours, theirs)
        here = here @ to_first[:, :2].T + to_first[:, 2]
        there = there @ to_second[:, :2].T + to_second[:, 2]
        score = result.score[ours, theirs]
        verdict = "same animal" if score >= result.threshold else "not enough to say the same"
        caption = f"{photos[0].name} and {photos[1].name}: score {score:.2f}, {verdict}"
        page.image(pair_picture(first, second, here, there), caption)
