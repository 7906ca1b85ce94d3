"""The report's part on cameras in housings: errors of length by range and angle."""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from synth.studies.calibration.housings.setup import OFF_AXIS_STEP
from synth.studies.calibration.housings.study import CASES, SHIFTS, HousingStudy
from synth.studies.calibration.setup import DETECTION_NOISE
from tracking.geometry.interfaces import WATER_INDEX
from tracking.reports.drawing import id_hex
from tracking.reports.page import Page

_AXES = {
    "range_m": ("range, m", "{:g} m".format),
    "off_axis_deg": ("angle off the axis, °", lambda low: f"{low}–{low + OFF_AXIS_STEP}°"),
    "turn_deg": ("turn of the fish, °", "{}°".format),
}


def add_lengths(page: Page, study: HousingStudy) -> None:
    setup = study.setup
    near, far = setup.board_ranges
    typical = ", ".join(f"{name} {sizes[1]:g}{unit}" for name, (unit, sizes) in SHIFTS.items())
    page.heading("Error of length").text(
        f"The rig is calibrated {study.repeats} times in each way, on a board with squares of "
        f"{setup.board.square:g} cm that the cameras share at {near / 100:g} to {far / 100:g} m. "
        f"Its corners are projected with {DETECTION_NOISE:g} px of noise, not rendered. Straight "
        f"fish of {setup.fish_length:g} cm are then measured from their exact ends. Turbidity, "
        "bent fish and cameras out of step would add to these errors."
    )
    meanings = [
        "Lenses and poses fitted with the ports off, and used in the sea as they are.",
        f"Fitted through the ports in fresh water (index {WATER_INDEX}), with straight rays: the "
        "lens's terms absorb what they can of the refraction.",
        "Lenses from air; poses and ports fitted in the pool; rays traced with the sea's index.",
        f"As the last, and then the last camera moves behind its port: {typical}. These sizes are "
        "assumptions.",
        f"The true rig, with {DETECTION_NOISE:g} px of noise on snout and tail.",
    ]
    page.table(pd.DataFrame({"case": CASES, "meaning": meanings}))
    page.figure(
        _curves(study),
        "Range and angles are from either camera, in the water. A fish with a turn of 0° is square "
        "to the line of sight. Fish keep to the scene's region, so some ranges may lack "
        "wide angles.",
    )
    for place, (title, _) in _AXES.items():
        caption = f"Measured minus true length, %, by {title.partition(',')[0]}: mean (RMS)."
        page.table(_table(study.errors(place), place), caption)
    page.heading("By range and angle together")
    for place in ("off_axis_deg", "turn_deg"):
        page.figure(_maps(study, place), "RMS error of length, %. Each has its own scale.")
    page.heading("A camera that shifts in its housing").table(
        _table(study.errors("range_m", shifts=True), "range_m"),
        "One shift at a time, with the ports modelled. Error of length, %: mean (RMS).",
    )


def _table(errors: pd.DataFrame, place: str) -> pd.DataFrame:
    errors = errors.dropna()
    pairs = zip(errors.mean_percent, errors.rms_percent, strict=True)
    errors = errors.assign(text=[f"{mean:+.2f} ({rms:.2f})" for mean, rms in pairs])
    table = errors.pivot(index="case", columns=place, values="text")
    return table.rename(columns=_AXES[place][1]).reset_index()


def _curves(study: HousingStudy) -> go.Figure:
    figure = make_subplots(1, len(_AXES), shared_yaxes=True)
    for column, (place, (title, _)) in enumerate(_AXES.items(), start=1):
        errors = study.errors(place)
        for colour, case in enumerate(CASES, start=1):
            rows = errors[errors.case == case]
            middles = rows[place] + OFF_AXIS_STEP / 2 * (place == "off_axis_deg")
            line = go.Scatter(x=middles, y=rows.rms_percent, line_color=id_hex(colour))
            line.update(name=case, legendgroup=case, showlegend=column == 1)
            figure.add_trace(line, 1, column)
        figure.update_xaxes(title=title, col=column)
    figure.update_yaxes(type="log", dtick=1).update_yaxes(title="RMS error of length, %", col=1)
    return figure.update_layout(height=420)


def _maps(study: HousingStudy, place: str) -> go.Figure:
    errors, (title, label) = study.errors("range_m", place), _AXES[place]
    figure = make_subplots(1, len(CASES), subplot_titles=CASES, shared_yaxes=True)
    for column, case in enumerate(CASES, start=1):
        rms = errors[errors.case == case].pivot(
            index=place, columns="range_m", values="rms_percent"
        )
        middle = sum(figure.get_subplot(1, column).xaxis.domain) / 2
        bar = {"x": middle, "y": -0.6, "len": 0.9 / len(CASES), "thickness": 10, "orientation": "h"}
        heat = go.Heatmap(x=rms.columns, y=[label(angle) for angle in rms.index], z=rms)
        figure.add_trace(heat.update(colorscale="Viridis", colorbar=bar), 1, column)
    figure.update_xaxes(title="range, m").update_yaxes(title=title, col=1)
    return figure.update_annotations(font_size=13).update_layout(height=340)
