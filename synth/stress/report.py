"""A sweep's HTML report: scores by level, failures by type of encounter, and clips of switches."""

from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from synth.stress.clips import SLOWDOWN, switch_clip
from synth.stress.jobs import LOG
from synth.stress.results import ALL, Results, Run
from synth.stress.statistics import CHANCE_RULE, SCORES
from tracking.reports.drawing import id_colour, id_hex
from tracking.reports.page import Page, plot_text

_CLIPS_PER_TRACKER, _MOST_CLIPS = 2, 12
_MOST_FAILURES = 50
BASIS_LABELS = {
    "3d": "3D heads within 0.5 cm",
    "heads": "heads within 20 px, mean of cameras",
    "boxes": "boxes at IoU 0.5, mean of cameras",
}


def write_report(path: Path, results: Results) -> None:
    scores, scene = results.scores, results.runs[0].case.scene
    page = Page(f"Stress test: {results.key}", scene.description)
    page.facts(
        {
            "levels": scores["level"].nunique(),
            "seeds": scores["seed"].nunique(),
            "frames": scene.frames,
            "input": "pixels" if results.detector else "simulated detections",
            "failed runs": int((scores["status"] != "ok").sum()),
        }
    )
    for shortfall in (results.shortfalls or results.omissions)[:_MOST_FAILURES]:
        page.warning(shortfall)
    if len(set(results.basis.values())) > 1:
        page.warning("The trackers' results have no form in common, so their scores are not alike.")
    page.heading("Breaking points").table(breaking_table(results), breaking_rule(results))
    page.heading("Scores").figure(
        _curves(results), "Means over seeds. Bands are 95% confidence intervals of the mean."
    )
    page.table(summary_table(results), "Occlusion is the level measured in the truth.")
    add_differences(page, results.differences, "IDF1")
    _add_encounters(page, results)
    _add_clips(page, results)
    add_failures(page, results.runs, "level")
    page.write(path)


def summary_table(results: Results) -> pd.DataFrame:
    table = results.summary[["tracker", "level", "occlusion", *SCORES, "failed"]]
    return table.astype({"level": str})


def breaking_table(results: Results) -> pd.DataFrame:
    bases = {name: BASIS_LABELS[basis] for name, basis in results.basis.items()}
    levels = results.breaking_points.items()
    rows = [(name, "never" if at is None else str(at), bases.get(name, "")) for name, at in levels]
    return pd.DataFrame(rows, columns=["tracker", "breaks at", "scored by"])


def breaking_rule(results: Results) -> str:
    under = (f"{name} is under {least:g}" for name, least in results.breaking_thresholds.items())
    rule = "A tracker breaks at the first level where a run fails or the mean {}."
    return rule.format(" or ".join(under))


def difference_table(differences: pd.DataFrame, score: str) -> pd.DataFrame:
    """Differences in one score over all levels, and the levels at which each is beyond chance."""
    tests = differences[differences["score"] == score]
    table, each = tests[tests["level"] == ALL], tests[tests["level"] != ALL]
    sure = each[each["beyond_chance"]].groupby(["basis", "better", "worse"])["level"].agg(", ".join)
    verdicts = table["beyond_chance"].map({True: "yes", False: "no"})
    table = table.assign(beyond_chance=verdicts.where(table["p"].notna(), "too few seeds"))
    table["also at"] = [sure.get(key, "") for key in table.set_index(sure.index.names).index]
    names = {"difference": f"{score} lead", "beyond_chance": "beyond chance"}
    return table.drop(columns=["level", "score", "seeds"]).rename(columns=names)


def add_differences(page: Page, differences: pd.DataFrame, score: str) -> None:
    if len(table := difference_table(differences, score)):
        page.heading("Differences between trackers").table(table, CHANCE_RULE)


def _curves(results: Results) -> go.Figure:
    titles = [*SCORES[:-1], "Identity switches"]
    figure = make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.13)
    for number, (name, rows) in enumerate(results.summary.groupby("tracker", sort=False), start=1):
        numeric = rows["level"].dtype.kind in "iuf"
        rows = rows.sort_values("level") if numeric else rows
        levels = rows["level"].tolist() if numeric else [plot_text(v) for v in rows["level"]]
        colour = id_hex(number)
        for place, score in enumerate(SCORES):
            common = {"x": levels, "legendgroup": str(number), "name": plot_text(name)}
            edge = {"mode": "lines", "line_width": 0, "showlegend": False, "hoverinfo": "skip"}
            tint = "rgba({}, {}, {}, 0.15)".format(*id_colour(number))
            low = go.Scatter(y=rows[f"{score}_low"], **common, **edge)
            high = go.Scatter(low, y=rows[f"{score}_high"], fill="tonexty", fillcolor=tint)
            mean = go.Scatter(common, y=rows[score], line_color=colour, showlegend=not place)
            figure.add_traces([low, high, mean], rows=place // 2 + 1, cols=place % 2 + 1)
    figure.update_xaxes(title_text=plot_text(results.key), row=2)
    return figure.update_layout(height=680, legend={"orientation": "h", "y": 1.11})


def _add_encounters(page: Page, results: Results) -> None:
    table = results.encounters[results.encounters["encounters"] > 0]
    if table.empty:
        return
    figure = go.Figure(layout={"height": 340, "yaxis": {"tickformat": ".0%"}, "showlegend": True})
    for number, name in enumerate(results.breaking_points, start=1):
        rows = table[table["tracker"] == name]
        figure.add_bar(
            x=rows["type"],
            y=rows["failures"] / rows["encounters"],
            text=rows["failures"].astype(str) + " of " + rows["encounters"].astype(str),
            textposition="outside",
            cliponaxis=False,
            name=plot_text(name),
            marker_color=id_hex(number),
        )
    page.heading("Failures by type of encounter").figure(
        figure, "The share of encounters, at all levels, after which a fish has another id."
    )


def _add_clips(page: Page, results: Results) -> None:
    videos, captions = [], []
    most = min(_CLIPS_PER_TRACKER, max(1, _MOST_CLIPS // max(len(results.basis), 1)))
    for tracker in results.basis:
        runs = [run for run in results.runs if run.tracker == tracker]
        found = [(run, s) for run in runs for s in results.spaces(run) if s["worst_switch"]]
        found.sort(key=lambda item: -item[1]["worst_switch"]["harm"])
        for run, space in found[:most]:
            switch = space["worst_switch"]
            video, camera = switch_clip(run, space["space"], switch)
            videos.append(video)
            captions.append(
                f"{tracker}, level {run.case.level}, seed {run.case.scene.seed}, {camera}: a fish "
                f"goes from id {switch['from']} to id {switch['to']} at frame {switch['frame']}."
            )
    if videos:
        page.heading("Worst switches").text(
            "The switches with the longest stretches under two ids, with the tracker's ids and "
            f"paths, slowed {SLOWDOWN} times."
        )
        page.videos(videos, captions)


def add_failures(page: Page, runs: list[Run], level: str) -> None:
    """The failed runs, whose levels are headed `level`, and what each tracker printed."""
    failed = [run for run in runs if run.record["status"] != "ok"]
    if not failed:
        return
    rows = [(r.tracker, str(r.case.level), r.case.scene.seed, r.record["message"]) for r in failed]
    page.heading("Failed runs").table(
        pd.DataFrame(rows[:_MOST_FAILURES], columns=["tracker", level, "seed", "message"])
    )
    for run in {run.tracker: run for run in failed}.values():
        log = run.folder / LOG
        if log.exists() and (text := log.read_text(encoding="utf-8", errors="replace").strip()):
            page.heading(f"The end of the output of {run.tracker}", 3).code(text[-2000:])
