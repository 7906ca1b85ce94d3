"""The calibration study's HTML report: errors by method, coverage, and the error budget."""

from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from synth.studies.calibration.coverage import POSITIONS
from synth.studies.calibration.experiment import parameter_errors
from synth.studies.calibration.faults import FAULTS
from synth.studies.calibration.housings.report import add_lengths
from synth.studies.calibration.housings.study import HousingStudy
from synth.studies.calibration.sensitivity import METHODS
from synth.studies.calibration.setup import DETECTION_NOISE
from synth.studies.calibration.study import Study
from tracking.calibration.parameters import CLICK_NOISE
from tracking.reports.drawing import id_hex
from tracking.reports.page import Page

_HEADINGS = {
    "wand_mean_cm": "wand error, cm",
    "wand_sd_cm": "its SD, cm",
    "position_rmse_mm": "position RMSE, mm",
    "rmse_mm": "position RMSE, mm",
    "interval_mm": "± (95%)",
    "interval": "± (95%)",
    "failed": "calibrations that failed",
}


def write_study_report(study: Study | HousingStudy, subtitle: str, path: Path) -> None:
    """One page, which ends with the error that dominates."""
    page = Page("Calibration study", subtitle)
    if study.findings:
        page.heading("What fails on this rig")
    for finding in study.findings:
        page.warning(finding)
    if isinstance(study, HousingStudy):
        add_lengths(page, study)
    else:
        _experiment(page, study)
        _intervals(page, study)
        _budget(page, study)
    page.warning(study.verdict()).write(path)


def _budget(page: Page, study: Study) -> None:
    page.heading("Sensitivity").text(
        "One fault at a time, with exact clicks unless they are the fault. Bars are 95% intervals "
        "of the mean over repeated calibrations. Both ways of calibrating use every corner in view."
    )
    page.figure(_sensitivity(study.faults))
    page.table(
        study.placements.rename(columns=_HEADINGS),
        "Camera placement, with all typical faults. One that loses the tank's corners is left out.",
    )
    budget = study.budget()
    sizes = {n: f"{f.sizes[1]:g} {f.unit} {f.meaning}" for n, f in FAULTS.items()}
    budget["size"] = budget.fault.map(sizes).fillna(f"{DETECTION_NOISE} px detection noise alone")
    page.heading("Which error dominates").table(
        budget.rename(columns={"size": "typical size"} | {m: f"{m}, mm" for m in METHODS}),
        "Position RMSE. The typical sizes are assumptions: read your own off the curves above.",
    )


def _experiment(page: Page, study: Study) -> None:
    experiment, setup = study.experiment, study.setup
    page.heading("Five ways to calibrate").text(
        f"Boards, a {setup.wand_length:g} cm wand and a grid of balls are rendered and detected. "
        f"Corners are clicked once, with {CLICK_NOISE:g} px of noise. Wand error is the true minus "
        "the measured length, in frames that no method was fitted to. Rendered targets are "
        f"perfect and are found to {experiment.adjusted.solution.noise[0]:.2f} px, so these "
        "figures show each method's own error; the trials below add the faults of a real rig."
    )
    page.table(experiment.scores().rename(columns=_HEADINGS), decimals=4)
    captions = list(experiment.samples)
    for row in filter(None, (captions[:4], captions[4:])):
        page.images([experiment.samples[caption] for caption in row], row, width=600)
    methods = list(experiment.wand_errors)
    figure = make_subplots(1, len(methods), subplot_titles=methods, shared_yaxes=True)
    for column, errors in enumerate(experiment.wand_errors.values(), start=1):
        figure.add_trace(go.Histogram(x=errors.round(6).tolist(), nbinsx=20), 1, column)
    figure.update_xaxes(title="wand error, cm").update_annotations(font_size=13)
    page.figure(figure.update_layout(showlegend=False, height=320), "Each has its own scale.")
    page.heading("Error through the volume").figure(
        _maps(study), "Position error, mm: the mean over depth (above) and over y (below)."
    )


def _maps(study: Study) -> go.Figure:
    errors = study.experiment.grid_errors
    figure = make_subplots(2, len(errors), subplot_titles=list(errors), shared_yaxes=True)
    for column, vectors in enumerate(errors.values(), start=1):
        table = pd.DataFrame(study.setup.grid, columns=list("xyz"))
        table["error"] = 10 * np.linalg.norm(vectors, axis=1)
        for row, axis in enumerate("yz", start=1):
            mean = table.pivot_table("error", axis, "x")
            middle = np.mean(figure.get_subplot(1, column).xaxis.domain)
            bar = {"x": middle, "y": -0.3, "len": 0.9 / len(errors), "thickness": 10}
            heat = go.Heatmap(x=mean.columns, y=mean.index, z=mean, zmin=0, zmax=table.error.max())
            heat.update(colorscale="Viridis", showscale=row == 1, colorbar=bar)
            figure.add_trace(heat.update(colorbar_orientation="h"), row, column)
            figure.update_yaxes(title=f"{axis}, cm", row=row, col=1)
    figure.update_yaxes(autorange="reversed").update_xaxes(title="x, cm", row=2)
    return figure.update_annotations(font_size=13).update_layout(height=520)


def _intervals(page: Page, study: Study) -> None:
    coverage = study.coverage()
    page.heading("Parameters, and whether their intervals hold").text(
        f"In {len(study.trials)} further calibrations, pixels are projected with {DETECTION_NOISE} "
        "px of noise, and the tank, glass, water and lenses differ a little from what is stated."
    )
    page.facts(
        {
            "position RMSE in those trials, mm": study.summary()["trial_rmse_mm"],
            "95% intervals of position that held": f"{coverage[POSITIONS].mean():.1%}",
            "of parameters": f"{coverage.drop(POSITIONS).mean():.1%}",
        }
    )
    table = parameter_errors(study.experiment.adjusted, study.setup.rig)
    table["held in trials, %"] = (100 * table.parameter.map(coverage)).round().astype("Int64")
    table = table[["parameter", "unit", "true", "value", "error", "interval", "held in trials, %"]]
    page.table(table.rename(columns=_HEADINGS), "Bundle adjustment of the pictures.", decimals=4)


def _sensitivity(faults: pd.DataFrame) -> go.Figure:
    figure = make_subplots(2, 4, subplot_titles=list(FAULTS), vertical_spacing=0.22)
    for place, (name, fault) in enumerate(FAULTS.items()):
        cell = {"row": place // 4 + 1, "col": place % 4 + 1}
        for colour, method in enumerate(METHODS, start=1):
            rows = faults[faults.fault.isin(["none", name]) & (faults.method == method)]
            line = go.Scatter(x=rows["size"], y=rows.rmse_mm, error_y={"array": rows.interval_mm})
            line.update(name=method, legendgroup=method, showlegend=place == 0)
            figure.add_trace(line.update(line_color=id_hex(colour)), **cell)
        figure.update_xaxes(title=fault.unit, **cell)
    figure.update_yaxes(rangemode="tozero").update_yaxes(title="position RMSE, mm", col=1)
    return figure.update_annotations(font_size=13).update_layout(
        height=560, legend={"x": 0.8, "y": 0.2}
    )
