"""Examples from the simulator: rendered on the spot, or read from a dataset."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from synth.bodies.body import Body
from synth.bodies.species import CATEGORIES
from synth.datasets.execution import run_jobs
from synth.datasets.index import find_members
from synth.datasets.plan import Plan
from synth.datasets.stored import StoredLabel, StoredSequence, StoredView
from synth.render.frame import Frame, Label, View
from synth.render.stream import render_individuals
from synth.scene.loading import with_overrides
from synth.scene.scene import Scene
from synth.training.examples import (
    IGNORED,
    Example,
    LabelledPicture,
    MakeExamples,
    TrainingLabel,
    box_outline,
    clip_examples,
    mask_outline,
    still_examples,
)
from synth.training.footage import footage_examples
from tracking.errors import ShoalError
from tracking.progress import progress

# Assumptions.
_INSTANTS = 9  # of a scene, each rendered with the frame before it
_APART = 0.7  # s between them, in which the animals take new places
_HIDDEN = 0.15  # visibility below which an animal cannot be asked for
_TRUE_MIRROR = 0.7  # of its source's contrast, above which an image cannot be told from a fish


def scene_examples(
    plan: Plan, sequences: int, workers: int | None = None, make: MakeExamples = clip_examples
) -> list[Example]:
    """Render the first `sequences` scenes of a plan, touching no disk."""
    render = render_stills if make is still_examples else _render_clips
    made = run_jobs(partial(render, plan), range(sequences), workers=workers)
    by_index = dict(progress(made, "Rendering", sequences))
    return [example for index in range(sequences) for example in by_index[index]]


def dataset_examples(folder: Path, make: MakeExamples = clip_examples) -> list[Example]:
    """Read a sequence, or the training split of a dataset."""
    members = [m for m in find_members(folder) if m.entry is None or m.entry.split == "train"]
    examples = []
    for member in progress(members, f"Reading {folder.name}", len(members)):
        stored = StoredSequence(member.folder)
        for camera, size in stored.sizes.items():
            footage = stored.footage(camera)
            if footage is None:
                raise ShoalError(
                    f"{member.folder} has labels but no images. Generate it with some."
                )
            labels = {shot.frame: partial(_stored, shot, size) for shot in stored.shots(camera)}
            examples += footage_examples(footage, labels, stored.description.fps, make)
    return examples


def _instants(scene: Scene, individuals: list[Body]) -> Iterator[Frame]:
    stride = max(2, round(_APART * scene.fps))
    if scene.behaviour.replay is None:
        scene = with_overrides(scene, {"frames": stride * (_INSTANTS - 1) + 2})
    else:
        stride = max(2, scene.frames // _INSTANTS)
    return render_individuals(
        scene, individuals, images=True, maps=(), stride=stride, burst=2, threads=1
    )


def render_stills(plan: Plan, index: int) -> tuple[int, list[Example]]:
    """The first frame of each camera of one scene."""
    started = plan.start(index, partial(render_individuals, images=True, maps=(), threads=1))
    pictures = [labelled_view(view) for view in next(started.frames).views.values()]
    return index, still_examples(pictures, quality=started.scene.sensor.quality)


def _render_clips(plan: Plan, index: int) -> tuple[int, list[Example]]:
    started = plan.start(index, _instants)
    scene, frames = started.scene, started.frames
    clips: dict[str, list[LabelledPicture]] = {}
    for before, now in zip(frames, frames, strict=False):
        for name, view in now.views.items():
            clips.setdefault(name, []).append(
                labelled_view(view, labelled_view(before.views[name]))
            )
    quality = scene.sensor.quality
    return index, [e for clip in clips.values() for e in clip_examples(clip, quality=quality)]


def labelled_view(view: View, previous: LabelledPicture | None = None) -> LabelledPicture:
    """A rendered picture with its animals, and their mirror images that cannot be told apart."""
    assert view.image is not None
    animals = [
        _animal(label, CATEGORIES[label.category], label.full_mask, label.mask)
        for label in view.labels
    ]
    animals += _true_mirrors(view.labels, view.mirrors)
    return LabelledPicture(view.image, animals, previous)


def _stored(shot: StoredView, size: tuple[int, int]) -> list[TrainingLabel]:
    animals = [
        _animal(mark, mark.category, mark.mask(size, visible=False), mark.mask(size, visible=True))
        for mark in shot.marks
    ]
    return [*animals, *_true_mirrors(shot.marks, shot.mirrors)]


def _animal(
    label: Label | StoredLabel, kind: int, mask: np.ndarray, seen: np.ndarray
) -> TrainingLabel:
    asked = not label.faint and label.visibility >= _HIDDEN
    x, y = label.keypoints[0, :2]
    visible = mask_outline(seen, label.visible_box) if label.visible_box else None
    outline = mask_outline(mask, label.box)
    return TrainingLabel(label.id, kind if asked else IGNORED, outline, (x, y), visible)


def _true_mirrors(
    labels: list[Label] | list[StoredLabel], mirrors: list[Label] | list[StoredLabel]
) -> Iterator[TrainingLabel]:
    """The mirror images that look just like fish. Dimmer ones are taught as no fish."""
    contrasts = {label.id: label.contrast for label in labels}
    for mirror in mirrors:
        if mirror.contrast > _TRUE_MIRROR * contrasts.get(mirror.id, 0.0):
            yield TrainingLabel(None, IGNORED, box_outline(mirror.box))
