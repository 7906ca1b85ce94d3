"""A twin's report, from its folder and the contents of twin.json."""

from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from synth.twin.comparison import PICTURES, UNITS
from synth.twin.scene_file import SCENE_FILE
from tracking.formats.images import read_image
from tracking.reports.page import Page

_COLOURS = {"real": "#d9822b", "twin": "#0b6e8f"}
_TITLES = {
    "length": "Length: a box's diagonal, px",
    "contrast": "Contrast: RMS share of the grey levels",
    "speed": "Speed, px/s",
    "occlusion": "Occlusion: share of a frame's fish that overlap",
    "count": "Fish in view",
}


def write_report(path: Path, folder: Path, about: dict[str, Any]) -> None:
    first, last = about["measured_frames"]
    page = Page(f"Twin of {about['input']}", f"Measured on frames {first:,} to {last:,}")
    for text in about["warnings"]:
        page.warning(text)
    _add_forecast(page, about)
    for name, camera in about["cameras"].items():
        page.heading("Real and rendered" + (f": {name}" if len(about["cameras"]) > 1 else ""))
        _add_camera(page, folder / PICTURES, name, camera)
    if about["assumptions"]:
        page.heading("What was assumed")
        for text in about["assumptions"]:
            page.text(text)
    if training := about.get("training"):
        page.heading("The detector").text(training["verdict"])
        page.table(
            pd.DataFrame(training["check"]),
            "On frames that were kept out of training. Agreement is AP50 against the boxes that "
            "tracking confirmed, and is no measure of accuracy. False fish are the summed "
            "confidences on the empty view.",
        )
    page.heading(SCENE_FILE).code((folder / SCENE_FILE).read_text(encoding="utf-8"))
    page.write(path)


def _add_forecast(page: Page, about: dict[str, Any]) -> None:
    page.heading("Forecast")
    if not (expected := about["forecast"]):
        page.text("There is none: it needs a clip in which fish were tracked.")
        return
    (low, usual, high), (fewest, switches, most) = expected["IDF1"], expected["switches_per_minute"]
    page.facts(
        {
            "IDF1": f"{usual:.2f} ({low:.2f} to {high:.2f})",
            "Switches a minute": f"{switches:.0f} ({fewest:.0f} to {most:.0f})",
            "Detector": ", ".join(dict.fromkeys(about["detectors"].values())),
        }
    )
    tried = ", ".join(f"{t['scores']['IDF1']:.2f} in {t['seconds']:.0f} s" for t in about["trials"])
    page.text(
        f"This is for `shoal track` on the whole clip. On the twin, its IDF1 was {tried}. The "
        "forecast is lower where the clip is longer, or its own tracks break or are interpolated "
        "more. The interval also allows for the twin being unlike the clip. Fish that no detector "
        "sees are not in the twin."
    )


def _add_camera(page: Page, pictures: Path, name: str, camera: dict[str, Any]) -> None:
    for part in ("1", "2", "3", "fish"):
        paths = {side: pictures / f"{name}.{side}.{part}.jpg" for side in _COLOURS}
        if shown := {side: read_image(path) for side, path in paths.items() if path.is_file()}:
            page.images(list(shown.values()), list(shown))
    page.heading("Where they differ", 3)
    for text in camera["differences"]:
        page.warning(text)
    if not camera["differences"]:
        page.text("No measure below shows a difference. Judge shapes and textures by the pictures.")
    rows = [(_TITLES[key], camera["clip"][key], camera["twin"][key]) for key in UNITS]
    page.table(
        pd.DataFrame(rows, columns=["Measure", "Clip", "Twin"]),
        "Medians, and means for occlusion and count. The clip's are corrected for the bias that "
        "the detector and tracker showed on the twin.",
    )
    if histograms := camera["histograms"]:
        figure = make_subplots(2, 2, subplot_titles=[_TITLES[key] for key in histograms])
        for n, bins in enumerate(histograms.values()):
            for side, colour in _COLOURS.items():
                style = {"name": side, "legendgroup": side, "marker_color": colour}
                bars = go.Bar(x=bins["centres"], y=bins[side], showlegend=n == 0, **style)
                figure.add_trace(bars, n // 2 + 1, n % 2 + 1)
        figure.update_yaxes(tickformat=".0%").update_layout(height=560)
        page.figure(figure, "The clip's as tracked, and the twin's from its truth.")
