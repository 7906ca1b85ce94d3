"""The parts of a dataset's card that show its coverage, and compare it with real pictures."""

import cv2
import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from synth.datasets.coverage import MEASURES, THUMBNAIL, Coverage, gaps
from tracking.formats.images import spread
from tracking.reports.page import Page

_PAIRS, _COLUMNS = 8, 2
_COLOURS = {"this set": "#0b6e8f", "real": "#d9822b"}


def add_comparison(page: Page, made: Coverage, real: Coverage) -> list[str]:
    """Add what the set lacks, which is returned, and real pictures beside the most alike."""
    lacks = gaps(made, real)
    page.heading("What the set lacks")
    for text in lacks:
        page.warning(text)
    if not lacks:
        page.text("No measure below shows a gap.")
    if not real.values["head count"]:
        page.text("The real pictures have no labels, so only their colours are compared.")
    if not made.thumbnails:
        page.text("The set has no pictures, so its colours and contrasts are not compared.")
        return lacks
    page.heading("Beside the real pictures").text(
        "Each real picture is followed by one of the set with a like layout of colours. Shapes and "
        "textures are not measured: judge those here."
    )
    layouts = np.array([_layout(image) for image in made.thumbnails])
    shown = np.flatnonzero(spread(min(_PAIRS, len(layouts)), len(real.thumbnails)))
    distances = cdist([_layout(real.thumbnails[n]) for n in shown], layouts)
    images, captions = [], []
    for n, nearest in zip(shown, linear_sum_assignment(distances)[1], strict=True):
        images += [real.thumbnails[n], made.thumbnails[nearest]]
        captions += [f"real: {real.names[n][:40]}", f"set: {made.names[nearest]}"]
    for start in range(0, len(images), 4):
        page.images(images[start : start + 4], captions[start : start + 4], width=THUMBNAIL)
    return lacks


def add_coverage(page: Page, made: Coverage, real: Coverage | None) -> None:
    """Add a histogram of each measure."""
    sets = {"this set": made} | ({"real": real} if real else {})
    keys = [key for key in MEASURES if any(each.values[key] for each in sets.values())]
    rows = -(-len(keys) // _COLUMNS)
    titles = [f"{key.capitalize()} of {MEASURES[key].things}" for key in keys]
    figure = make_subplots(rows, _COLUMNS, subplot_titles=titles, vertical_spacing=0.36 / rows)
    for n, key in enumerate(keys):
        spans = [MEASURES[key].span(i, i) for i in range(len(MEASURES[key].edges))]
        for name, coverage in sets.items():
            style = {"name": name, "legendgroup": name, "marker_color": _COLOURS[name]}
            shares = coverage.shares(key).round(4).tolist()
            bars = go.Bar(x=spans, y=shares, showlegend=real is not None and n == 0, **style)
            figure.add_trace(bars, n // _COLUMNS + 1, n % _COLUMNS + 1)
    figure.update_xaxes(type="category").update_yaxes(tickformat=".0%")
    page.heading("Coverage").figure(
        figure.update_layout(height=250 * rows),
        f"Over {len(made.values['head count']):,} pictures spread through the set, and their "
        "visible boxes, without faint animals. Size is a box's longer side, and relative size that "
        "over the picture's. Contrast is between a box's middle and a ring around it, in grey "
        "levels. Overlap is the largest share of a box that lies in another. Hue, saturation and "
        "brightness are those of a picture's mean colour.",
    )


def _layout(image: np.ndarray) -> np.ndarray:
    """A picture's CIELAB colours on a grid of 3 × 3."""
    coarse = cv2.resize(image, (3, 3), interpolation=cv2.INTER_AREA).astype(np.float32)
    return cv2.cvtColor(coarse / 255, cv2.COLOR_RGB2Lab).ravel()
