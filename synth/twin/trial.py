"""Tracking a rendered clip of the twin as the real one was tracked, against its exact truth."""

import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from synth.datasets.generate import generate
from synth.scene.scene import Scene
from synth.twin.fitting import Summaries
from synth.twin.motion import at_border, median
from synth.twin.survey import Survey, tracked
from synth.twin.views import MeasuredView, cut_out_all, measure_view, motion_of
from tracking.detection.registry import find_detector
from tracking.errors import ShoalWarning
from tracking.metrics.evaluate import evaluate

# Assumptions.
_SECONDS, _SLOW_SECONDS, _FRAMES = 10.0, 4.0, (30, 600)  # of all cameras together
_MOST_BIAS, _MOST_MISSED = 1.4, 0.12  # a factor, and a difference in the occlusion level
_SHARED = 0.5  # how much of the twin's bias the clip is taken to share; clear fins, for one, differ
_ENOUGH = 15.0  # seconds of track, at which half of that is believed
_BRIEF = 0.2  # s from either end of a clip, within which a track may start or end


@dataclass(frozen=True)
class Trial:
    """How the tracker did on the twin.

    Attributes:
        scores: As `evaluate` gives them: in 3D if there are 3D tracks.
        measured, true: What the estimators give from the tracker's tracks, and from the truth's.
        symptoms: See `symptoms_of`.
    """

    seconds: float
    scores: dict[str, float]
    measured: Summaries
    true: Summaries
    symptoms: dict[str, float]

    def corrected(self, real: Summaries) -> Summaries:
        """The clip's values, less the bias that detection and tracking gave the twin's."""
        seen = self.symptoms["fish_seconds"]
        trust = _SHARED * seen / (seen + _ENOUGH)
        return {
            name: {
                key: _unbiased(key, value, self.measured[name][key], self.true[name][key], trust)
                for key, value in values.items()
            }
            for name, values in real.items()
        }


def run_trial(scene: Scene, survey: Survey, fish: int | None, scratch: Path) -> Trial:
    """Render the start of a scene, and track it with the survey's detectors."""
    seconds = _SLOW_SECONDS if survey.is_slow else _SECONDS
    frames = round(min(seconds * scene.fps, _FRAMES[1] / len(survey.detectors)))
    scene = scene.model_copy(update={"frames": min(scene.frames, max(frames, _FRAMES[0]))})
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(dir=scratch) as folder:
        warnings.simplefilter("ignore", ShoalWarning)  # they would speak of the twin, not the clip
        return _trial(scene, survey, fish, Path(folder) / "clip")


def _trial(scene: Scene, real: Survey, fish: int | None, folder: Path) -> Trial:
    sequence = generate(scene, folder)
    truth = sequence.truth()
    assert truth is not None
    footage = {name: sequence.footage[name] for name in real.detectors}
    rig = sequence.rig if scene.rig else None
    sequence = replace(sequence, rig=rig, footage=footage, cameras=list(footage))
    detectors = {camera: find_detector(name) for camera, name in real.detectors.items()}
    tracks = tracked(sequence, detectors, scene.fps, fish)
    survey = replace(real, tracks=tracks, skipped=0, frames=scene.frames)
    views = {name: measure_view(each, survey, name) for name, each in footage.items()}
    true = {}
    for name, view in views.items():
        rows = replace(survey, tracks=truth).rows(name)
        cut = cut_out_all(view.pictures, dict.fromkeys(view.pictures, view.empty), rows)
        contrast = median([each.contrast for each in cut])
        true[name] = motion_of(rows, survey, name).summary() | {"contrast": contrast}
    scores = evaluate(truth, tracks)
    measured = {name: view.summary() for name, view in views.items()}
    kept = scores.get("3d") or next(iter(scores.values()))
    return Trial(scene.frames / scene.fps, kept, measured, true, symptoms_of(survey, views))


def symptoms_of(survey: Survey, views: dict[str, MeasuredView]) -> dict[str, float]:
    """Signs of failure that need no truth.

    They are the shares of rows that are `guessed` and of motion that is `untracked`, the `breaks`
    (tracks that start or end in mid-picture) for each second of track, and the `fish_seconds`.
    """
    rows = pd.concat([view.rows for view in views.values()])
    guessed = rows["interpolated"].mean() if "interpolated" in rows else 0.0
    margin, breaks = _BRIEF * survey.fps, 0.0
    for view in views.values():
        tracks = view.rows.sort_values("frame").groupby("id")
        ends = pd.concat([tracks.head(1), tracks.tail(1)])
        inner = ends["frame"].between(1 + margin, survey.frames - margin).to_numpy()
        breaks += np.sum(inner & ~at_border(ends, view.size)) / 2
    seconds = max(len(rows), 1) / survey.fps
    return {
        "guessed": float(np.nan_to_num(guessed)),
        "untracked": float(np.nan_to_num(np.mean([view.untracked for view in views.values()]))),
        "breaks": float(breaks / seconds),
        "fish_seconds": seconds / len(views),
    }


def _unbiased(key: str, value: float, measured: float, true: float, trust: float) -> float:
    if key in ("x", "y") or not np.isfinite([value, measured, true]).all():
        return value
    if key == "occlusion":
        missed = trust * (true - measured) * min(value / max(measured, 0.02), 1.5)
        return float(np.clip(value + np.clip(missed, -_MOST_MISSED, _MOST_MISSED), 0, 1))
    most = 1.0 if key == "contrast" else _MOST_BIAS  # the fish that are missed are the faint ones
    return value * float(np.clip(true / max(measured, 1e-9), 1 / _MOST_BIAS, most)) ** trust
