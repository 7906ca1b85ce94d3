"""The clip beside its twin: pictures, distributions, and where they differ."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from synth.scene.loading import Recipe
from synth.twin.cut_outs import CutOut
from synth.twin.fitting import Summaries, rendered_fish, simulated_motion
from synth.twin.motion import MeasuredMotion, median
from synth.twin.simulated import rendered_frames
from synth.twin.survey import Survey
from synth.twin.views import MeasuredView
from tracking.formats.images import resized, write_image

PICTURES = "comparison"
UNITS = {"length": "px", "speed": "px/s", "contrast": "", "occlusion": "", "count": ""}

# Assumptions.
_PAIRS, _WIDTH, _CLOSE_UPS, _CLOSE_UP = 3, 900, 6, 150  # pictures and their px
_BINS = 16
_DIFFERENT, _OCCLUSION = 0.15, 0.05  # a share of the clip's value, and a difference
_SPREAD = 1.8  # factor on the ratio of the 90th centile to the 10th
_UNTRACKED = 0.25


def compare(
    folder: Path,
    recipe: Recipe,
    survey: Survey,
    views: Mapping[str, MeasuredView],
    wanted: Summaries,
) -> dict[str, dict[str, Any]]:
    """Write the pictures, and return each camera's `clip`, `twin`, `histograms` and `differences`.

    `wanted` are the clip's values, less the detector's bias.
    """
    (folder / PICTURES).mkdir()
    motions, fish = simulated_motion(recipe, None, survey), rendered_fish(recipe, views)
    frames = rendered_frames(recipe.draw(), 2 * _PAIRS)
    cameras = {}
    for name, view in views.items():
        sides = {"real": (view.pictures, view.rows, view.fish), "twin": (*frames[name], fish[name])}
        for side, (pictures, rows, cut) in sides.items():
            counts = rows["frame"].value_counts()
            parts = np.array_split(list(pictures), min(_PAIRS, len(pictures)))
            for number, part in enumerate(parts, start=1):
                picture = pictures[max(part, key=lambda frame: counts.get(frame, 0))]
                size = np.rint(np.multiply(view.size, min(1, _WIDTH / view.size[0]))).astype(int)
                path = folder / PICTURES / f"{name}.{side}.{number}.jpg"
                write_image(path, resized(picture, tuple(size.clip(1).tolist())), 90)
            if cut:
                write_image(folder / PICTURES / f"{name}.{side}.fish.jpg", _close_ups(cut), 90)
        real, twin = _samples(view.motion, view.fish), _samples(motions[name], fish[name])
        made = motions[name].summary() | {"contrast": median(twin["contrast"])}
        cameras[name] = {
            "clip": wanted[name],
            "twin": made,
            "histograms": {key: _histogram(real[key], twin[key]) for key in real if len(real[key])},
            "differences": _differences(wanted[name], made, real, twin, view.untracked),
        }
    return cameras


def _samples(motion: MeasuredMotion, fish: list[CutOut]) -> dict[str, np.ndarray]:
    return {
        "length": motion.lengths,
        "contrast": np.array([each.contrast for each in fish]),
        "speed": motion.speeds,
        "occlusion": motion.overlaps,
    }


def _close_ups(fish: list[CutOut]) -> np.ndarray:
    """A row of fish, from small to large, each fitted into a square."""
    by_size = sorted([each for each in fish if each.whole] or fish, key=lambda f: f.mask.sum())
    places = np.unique((np.linspace(0.2, 0.95, _CLOSE_UPS) * len(by_size)).astype(int))
    row = np.full((_CLOSE_UP, _CLOSE_UP * _CLOSE_UPS, 3), 255, np.uint8)
    for column, picture in enumerate(by_size[place].picture for place in places):
        size = np.multiply(picture.shape[1::-1], (_CLOSE_UP - 4) / max(picture.shape[:2]))
        width, height = size.astype(int).clip(1).tolist()
        row[:height, column * _CLOSE_UP :][:, :width] = resized(picture, (width, height))
    return row


def _histogram(real: np.ndarray, twin: np.ndarray) -> dict[str, list[float]]:
    top = max(max(np.quantile(each, 0.99) for each in (real, twin) if len(each)), 1e-3)
    edges = np.linspace(0, top, _BINS + 1)
    shares = {
        side: (np.histogram(values.clip(0, top), edges)[0] / max(len(values), 1)).round(4).tolist()
        for side, values in (("real", real), ("twin", twin))
    }
    return {"centres": ((edges[1:] + edges[:-1]) / 2).tolist()} | shares


def _differences(
    clip: dict[str, float],
    made: dict[str, float],
    real: dict[str, np.ndarray],
    twin: dict[str, np.ndarray],
    untracked: float,
) -> list[str]:
    found = []
    for key, unit in UNITS.items():
        allowed = _OCCLUSION if key == "occlusion" else _DIFFERENT * clip[key]
        if abs(made[key] - clip[key]) > allowed > 0:
            ours, theirs = (f"{each[key]:.3g} {unit}".strip() for each in (made, clip))
            found.append(f"The twin's {key} is {ours}, and the clip's {theirs}.")
    for key in ("length", "speed", "contrast"):
        if min(len(real[key]), len(twin[key])) >= 10:
            ends = np.array([np.quantile(each[key], (0.1, 0.9)) for each in (real, twin)])
            theirs, ours = ends[:, 1] / np.maximum(ends[:, 0], 1e-3 * ends[:, 1] + 1e-9)
            if max(theirs, ours) > _SPREAD * min(theirs, ours):
                found.append(
                    f"The {key} varies {'more' if theirs > ours else 'less'} in the clip: most of "
                    f"its fish have {ends[0, 0]:.3g} to {ends[0, 1]:.3g}, and the twin's "
                    f"{ends[1, 0]:.3g} to {ends[1, 1]:.3g}."
                )
    if untracked > _UNTRACKED:
        found.append(
            f"{untracked:.0%} of what moves in the clip lies outside its tracks: missed fish, "
            "mirror images, light, weed or debris. The twin's background is still."
        )
    return found
