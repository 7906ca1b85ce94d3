"""The HTML reports of a lens's and a rig's calibration: errors in px, uncertainties in mm."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tracking.calibration.lens_fit import LensFit
from tracking.calibration.refinement import Calibration
from tracking.geometry.arrays import Array
from tracking.geometry.tank import outline
from tracking.reports.drawing import PALETTE, draw_label, draw_point
from tracking.reports.page import Page

_MOST_DRAWN = 3000  # observations of one target in one camera
_MAGNIFIED = 20  # times, for the residuals
_MODEL, _MARK, _OBSERVATION = PALETTE[:3]
_HEADINGS = {
    "before_px": "error before, px",
    "after_px": "error after, px",
    "before_mean_cm": "length error before, cm",
    "before_sd_cm": "its SD before",
    "after_mean_cm": "length error after, cm",
    "after_sd_cm": "its SD after",
    "interval": "± (95%)",
    "fixed_by_data": "fixed by the data",
}


def write_lens_report(fit: LensFit, source: str, warnings: Sequence[str], path: Path) -> None:
    """How well the views cover the image, how well they fit, and how certain the lens is."""
    page = Page("Lens calibration", source)
    used = f"{len(fit.corners)} of {len(fit.corners) + len(fit.rejected)}"
    facts = {"RMS error, px": fit.rms, "views used": used, "coverage": f"{fit.coverage:.0%}"}
    page.facts({"model": fit.lens.model, **facts})
    for message in warnings:
        page.warning(message)
    page.table(fit.estimates().rename(columns=_HEADINGS), decimals=4)
    if fit.measured:
        page.text("The board differs from its drawing, so its corners' places were estimated too.")
    corners = np.concatenate(list(fit.corners.values()))
    errors = np.linalg.norm(np.concatenate(list(fit.misses.values())), axis=1)
    marker = {"color": np.nan_to_num(errors), "size": 5, "colorbar": {"title": "px"}}
    figure = go.Figure(go.Scatter(x=corners[:, 0], y=corners[:, 1], mode="markers", marker=marker))
    figure.update_xaxes(range=[0, fit.lens.width], constrain="domain", title="x, px")
    figure.update_yaxes(range=[fit.lens.height, 0], scaleanchor="x", constrain="domain")
    page.heading("Coverage").figure(figure, "Every corner in the image, coloured by its error.")
    views = [(name, error, "used") for name, error in fit.view_errors.items()]
    views += [(name, np.nan, f"rejected: {why}") for name, why in fit.rejected.items()]
    page.heading("Views").table(pd.DataFrame(views, columns=["view", "RMS error, px", "verdict"]))
    page.write(path)


def write_rig_report(
    calibration: Calibration, images: Mapping[str, np.ndarray], warnings: Sequence[str], path: Path
) -> None:
    """The fit drawn over each camera's picture (or over grey), and every estimate's interval."""
    rig = calibration.rig
    page = Page("Rig calibration", ", ".join(rig.cameras))
    facts = {"position uncertainty (95%), mm": f"{10 * calibration.position_interval():.2f}"}
    for target, noise in zip(calibration.targets, calibration.solution.noise, strict=True):
        facts[f"scatter of the {target.kind} in {len(target)} frames, px"] = f"{noise:.2f}"
    page.facts(facts)
    for message in warnings:
        page.warning(message)
    page.heading("The fit").text(
        "Lines are the edges of the water as the rig sees them, and should follow the tank. Rings "
        f"are your marks. Dots are sightings, each with its miss magnified {_MAGNIFIED} times: "
        "misses that point the same way show something that the model lacks."
    )
    for name in rig.cameras:
        page.image(overlay(calibration, name, images.get(name)), name)
    if len(calibration.held_out):
        page.heading("Held-out frames").table(
            calibration.held_out.dropna(axis=1, how="all").rename(columns=_HEADINGS),
            "Median errors on frames that a first fit did not see. The rig then used all frames.",
        )
    page.heading("Estimates").table(
        calibration.estimates().rename(columns=_HEADINGS),
        "Low reprojection error does not prove these right: a camera's distance, its focal length "
        "and the depth of water trade off. The intervals allow for that.",
        decimals=4,
    )
    page.write(path)


def overlay(calibration: Calibration, name: str, image: np.ndarray | None) -> np.ndarray:
    """One camera's RGB picture with the water's edges, control points and observations drawn on."""
    camera, water = calibration.rig.cameras[name], calibration.rig.water
    lens = camera.lens
    scale = min(1400 / lens.width, 1.0)
    size = round(lens.width * scale), round(lens.height * scale)
    picture = np.full((*size[::-1], 3), 60, np.uint8)
    if image is not None:
        picture = cv2.resize(image, size, interpolation=cv2.INTER_AREA)

    def shown(pixels: Array) -> Array:
        return (pixels + 0.5) * scale - 0.5

    for edge in outline(water) if water else []:
        pixels = shown(camera.project(edge))
        _draw_segments(picture, pixels[:-1], pixels[1:], _MODEL)
    place = list(calibration.rig.cameras).index(name)
    for target, misses in zip(calibration.targets, calibration.solution.misses, strict=True):
        seen = np.isfinite(misses[place, ..., 0])
        if seen.any():
            step = -(-seen.sum() // _MOST_DRAWN)
            pixels, miss = target.pixels[name][seen][::step], misses[place][seen][::step]
            _draw_segments(picture, shown(pixels), shown(pixels + _MAGNIFIED * miss), _OBSERVATION)
            for pixel in shown(pixels):
                draw_point(picture, pixel, _OBSERVATION, 1.5)
    if marks := calibration.parameters.origin.marks.get(name):
        fitted = camera.project(calibration.parameters.marks(name, calibration.solution.x))
        for label, pixel, model in zip(marks.names, marks.pixels, fitted, strict=True):
            draw_point(picture, shown(pixel), _MARK, 7, filled=False)
            corner = np.clip(shown(pixel) + 12, [0, 16], np.subtract(size, [280, 6]))
            draw_label(picture, f"{label} {np.linalg.norm(pixel - model):.1f} px", corner, _MARK)
    return picture


def _draw_segments(image: np.ndarray, starts: Array, ends: Array, colour: tuple) -> None:
    segments = np.stack([starts, ends], axis=1)
    near = (np.abs(segments) < 1e5).all((1, 2))
    fixed = np.round(16 * segments[near]).astype(np.int32)
    cv2.polylines(image, list(fixed), False, colour, 1, cv2.LINE_AA, 4)
