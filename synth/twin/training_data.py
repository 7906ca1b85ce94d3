"""What a twin's detector is trained on: its renders, and real frames that tracking labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth.render.stream import render_frames
from synth.scene.loading import load_recipe, with_overrides
from synth.streams import random_stream
from synth.training.examples import Example, still_examples
from synth.training.rendered import labelled_view
from synth.twin.background import is_still
from synth.twin.geometry import longest_fish
from synth.twin.labels import (
    FISH,
    ConfirmedFrame,
    confirmed_boxes,
    confirmed_frames,
    labelled_frame,
)
from synth.twin.scene_file import BACKGROUNDS
from synth.twin.survey import Survey
from tracking.formats.images import read_image, spread
from tracking.progress import progress
from tracking.sequence import Sequence

# Assumptions.
_SCENES, _PICTURES, _APART = 24, 5, 0.8  # drawn scenes; of each, pictures and the seconds between
_LENGTHS, _TINTS, _FEWEST = (0.55, 1.3), (0.75, 1.3), 4  # factors beyond the ranges; fish
_STRANGERS = 3  # one scene in so many also has fish of a random species
_FRAMES, _FRAME_PIXELS = (16, 64), 130e6  # real ones, and their pixels together
_JUDGED = 5  # fish in the held-out frames
_HELD_OUT, _RUN = 4, 3  # one run in so many is kept for the check; frames in a run


@dataclass(frozen=True, eq=False)
class RealFrames:
    """Labelled `examples` to train on, frames that are `held_out`, and the `empty` views."""

    examples: list[Example]
    held_out: list[ConfirmedFrame]
    empty: list[np.ndarray]

    @property
    def can_judge(self) -> bool:
        """Whether the held-out frames have enough fish to compare detectors by."""
        return sum(int((~each.boxes["faint"]).sum()) for each in self.held_out) >= _JUDGED

    def hold_out(self, labelled: list[Example]) -> list[Example]:
        """The user's examples to train on. Some are held out if the real frames are too few."""
        if self.can_judge:
            return labelled
        self.held_out.extend(map(labelled_frame, labelled[1::_HELD_OUT]))
        return [each for number, each in enumerate(labelled) if number % _HELD_OUT != 1]


def twin_examples(path: Path) -> list[Example]:
    """Pictures of the scene, with more kinds and sizes of fish than the clip happened to show."""
    recipe, examples = load_recipe(path), []
    for seed in progress(range(_SCENES), "Rendering the twin", _SCENES):
        scene, rng = recipe.draw(seed), random_stream(seed, "twin training")
        stride = max(round(_APART * scene.fps), 1)
        room = longest_fish(*scene.bounds, in_tank=scene.tank is not None)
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


def real_frames(folder: Path, sequence: Sequence, survey: Survey, general: Survey) -> RealFrames:
    """Frames from the stretch that both surveys tracked. Runs of them are held out in turn."""
    real = RealFrames([], [], [])
    for name, footage in survey.footage(sequence).items():
        own, start = general.rows(name), general.skipped - survey.skipped
        tracks = [own.assign(frame=own["frame"] + start)]
        if general is not survey:
            tracks.append(survey.rows(name))
        boxes = confirmed_boxes(tracks, survey.fps)
        count = np.clip(_FRAME_PIXELS / np.prod(footage.size), *_FRAMES) / len(survey.detectors)
        numbers = np.flatnonzero(spread(int(count), general.frames)) + start + 1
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
