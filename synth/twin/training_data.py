"""What a twin's detector is trained on: its renders, and real frames that tracking labels."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from synth.render.stream import render_frames
from synth.scene.loading import load_recipe, with_overrides
from synth.streams import random_stream
from synth.training.examples import Example, still_examples
from synth.training.rendered import labelled_view
from synth.twin.background import is_still
from synth.twin.excerpt import busiest_start, excerpt
from synth.twin.labels import FISH, ConfirmedFrame, confirmed_boxes, confirmed_frames
from synth.twin.scene_file import BACKGROUNDS
from synth.twin.survey import Survey, general_frames, tracked
from tracking.detection.general.loading import GENERAL
from tracking.detection.registry import find_detector
from tracking.errors import ShoalWarning
from tracking.formats.images import read_image, spread
from tracking.progress import progress
from tracking.sequence import Sequence

# Assumptions.
_SCENES, _PICTURES, _APART = 24, 5, 0.8  # drawn scenes; of each, pictures and the seconds between
_LENGTHS, _TINTS, _FEWEST = (0.55, 1.3), (0.75, 1.3), 4  # factors beyond the ranges; fish
_STRANGERS = 3  # one scene in so many also has fish of a random species
_FRAMES, _FRAME_PIXELS = (16, 64), 130e6  # real ones, and their pixels together
_HELD_OUT, _RUN = 4, 3  # one run in so many is kept for the check; frames in a run


@dataclass(frozen=True, eq=False)
class RealFrames:
    """Labelled `examples` to train on, frames that are `held_out`, and the `empty` views."""

    examples: list[Example]
    held_out: list[ConfirmedFrame]
    empty: list[np.ndarray]


def twin_examples(path: Path) -> list[Example]:
    """Pictures of the scene, with more kinds and sizes of fish than the clip happened to show."""
    recipe, examples = load_recipe(path), []
    for seed in progress(range(_SCENES), "Rendering the twin", _SCENES):
        scene, rng = recipe.draw(seed), random_stream(seed, "twin training")
        stride = max(round(_APART * scene.fps), 1)
        room = 0.6 * float(np.sort(np.ptp(scene.bounds, axis=0))[1])
        length = min((scene.fish.length or room) * np.exp(rng.uniform(*np.log(_LENGTHS))), room)
        changes = {
            "frames": stride * (_PICTURES - 1) + 1,
            "behaviour.occlusion": None,
            "fish.count": max(scene.fish.count, _FEWEST),
            "fish.length": length,
            "fish.tint": (np.multiply(scene.fish.tint, rng.uniform(*_TINTS))).clip(0, 3).tolist(),
        }
        if seed % _STRANGERS == 0:
            others = {"species": "random", "count": 2, "length": 0.8 * length, "tint": [0.6] * 3}
            changes["animals.others"] = others | {"body_plan": "fusiform"}
        for frame in render_frames(with_overrides(scene, changes), stride=stride):
            views = [labelled_view(view) for view in frame.views.values()]
            examples += still_examples(views, quality=scene.sensor.quality)
    return examples


def general_survey(sequence: Sequence, survey: Survey) -> Survey:
    """The general detector's tracks in the busiest part of the survey's frames.

    Its `skipped` counts from the survey's first frame.
    """
    if set(survey.detectors.values()) == {GENERAL} or survey.frames == 1:
        return replace(survey, skipped=0)
    whole = survey.footage(sequence)
    frames = min(survey.frames, general_frames(survey.fps, len(whole)))
    skipped = busiest_start(next(iter(whole.values())), survey.frames, frames)
    footage = {name: excerpt(each, skipped, frames) for name, each in whole.items()}
    detectors = dict.fromkeys(footage, find_detector(GENERAL))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ShoalWarning)  # the survey has said what there is to say
        tracks = tracked(
            replace(sequence, footage=footage, frames=frames), detectors, survey.fps, None
        )
    return Survey(tracks, dict.fromkeys(footage, GENERAL), skipped, frames, survey.fps)


def real_frames(folder: Path, sequence: Sequence, survey: Survey, general: Survey) -> RealFrames:
    """Frames from the stretch that both surveys tracked. Runs of them are held out in turn."""
    real = RealFrames([], [], [])
    for name, footage in survey.footage(sequence).items():
        own = general.rows(name)
        tracks = [own.assign(frame=own["frame"] + general.skipped)]
        if survey.detectors[name] != GENERAL:
            tracks.append(survey.rows(name))
        boxes = confirmed_boxes(tracks, survey.fps)
        count = np.clip(_FRAME_PIXELS / np.prod(footage.size), *_FRAMES) / len(survey.detectors)
        numbers = np.flatnonzero(spread(int(count), general.frames)) + general.skipped + 1
        pictures = dict(footage.pick(numbers.tolist()))
        empty = read_image(folder / BACKGROUNDS / f"{name}.png")
        real.empty.append(empty)
        frames = confirmed_frames(pictures, boxes, empty if is_still(pictures) else None)
        for frame, held in zip(frames.values(), _held_out(), strict=False):
            if held:
                real.held_out.append(frame)
            else:
                real.examples.extend(still_examples([frame.picture]))
    if not any((each.kinds == FISH).any() for each in real.examples):
        real.examples.clear()
    return real


def _held_out() -> Iterator[bool]:
    while True:
        for run in range(_HELD_OUT):
            yield from [run == 1] * _RUN
