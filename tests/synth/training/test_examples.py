"""From labels to targets, and from perfect maps back to the labels."""

from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from synth.datasets.plan import Plan
from synth.scene.loading import load_recipe
from synth.training.augment import Augmenter
from synth.training.batches import Batches
from synth.training.crops import SIDE, Crop, cut_crops
from synth.training.examples import (
    IGNORED,
    LabelledPicture,
    TrainingLabel,
    box_outline,
    clip_examples,
    mask_outline,
)
from synth.training.rendered import scene_examples
from synth.training.targets import crop_targets
from tracking.detection.learned.centernet import decode

seeds = st.integers(0, 2**32)


def slab(left, top, previous=None):
    """A grey bar on black, whose head is a white spot."""
    picture = np.zeros((500, 700, 3), np.uint8)
    picture[top : top + 40, left : left + 120] = 100
    picture[top + 4 : top + 17, left + 100 : left + 113] = 255
    outline = mask_outline(np.ones((40, 120), bool), (left - 0.5, top - 0.5, 120, 40))
    return LabelledPicture(
        picture, [TrainingLabel(1, 1, outline, (left + 106, top + 10))], previous
    )


def middle_of(mask):
    return np.argwhere(mask).mean(axis=0)[::-1]


def crop_of(boxes, kinds, heads):
    outlines = np.array([box_outline(box) for box in boxes])
    motions = np.tile([3.0, -2.0], (len(boxes), 1))
    blank = np.zeros((SIDE, SIDE), np.uint8)
    return Crop(blank, None, None, np.array(kinds), outlines, np.array(heads, float), motions)


def perfect_maps(targets):
    peaks = targets.peaks.clip(1e-4, 1 - 1e-4)
    classes = 9.0 * (targets.kinds == np.arange(6)[:, None, None])
    return np.concatenate((np.log(peaks / (1 - peaks)), targets.offsets, classes), dtype=np.float32)


@given(seeds)
def test_labels_follow_the_pixels_through_scaling_cropping_and_turning(seed):
    (example,) = clip_examples([slab(300, 220, slab(290, 226))], quality=100)
    for crop in cut_crops(example, 3, np.random.default_rng(seed)):
        (outline,), (head,), (motion,) = crop.outlines, crop.heads, crop.motions
        if outline.min() < 12 or outline.max() > SIDE - 12 or np.ptp(outline) < 25:
            continue
        box = cv2.boundingRect((crop.picture > 50).astype(np.uint8))
        assert outline.min(axis=0) + 0.5 == pytest.approx(box[:2], abs=2)
        assert np.ptp(outline, axis=0) == pytest.approx(box[2:], abs=3)
        assert head == pytest.approx(middle_of(crop.picture > 165), abs=1)
        moved = middle_of(crop.previous > 50) - middle_of(crop.picture > 50)
        assert motion == pytest.approx(moved, abs=2)


@given(seeds)
def test_perfect_maps_decode_to_the_labels(seed):
    rng = np.random.default_rng(seed)
    boxes = np.hstack(
        (rng.uniform(2, 15, (2, 2)) + np.array([[0], [64]]), rng.uniform(12, 46, (2, 2)))
    )
    heads = boxes[:, :2] + boxes[:, 2:] * rng.random((2, 2))
    found = decode(perfect_maps(crop_targets(crop_of(boxes, [2, 5], heads))))
    found = found[np.argsort(found.points[:, 0, 0])]
    expected = np.stack((boxes[:, :2], boxes[:, :2] + boxes[:, 2:], heads), axis=1)
    assert found.points == pytest.approx(expected, abs=1e-3)
    assert found.motions == pytest.approx(np.tile([3, -2], (2, 1)), abs=1e-3)
    assert list(found.probabilities.argmax(axis=1) + 1) == [2, 5]


def test_the_edge_of_a_crop_cuts_the_box():
    found = decode(perfect_maps(crop_targets(crop_of([(-20, 50, 60, 10)], [1], [(35, 55)]))))
    assert found.points == pytest.approx(np.array([[[-0.5, 50], [40, 60], [35, 55]]]), abs=1e-3)


def test_what_is_not_labelled_is_not_taught():
    boxes = [(20, 20, 40, 20), (80, 80, 40, 20)]
    targets = crop_targets(crop_of(boxes, [IGNORED, 1], [(25, 30), (np.nan, np.nan)]))
    ignored, headless, water = (7, 10), (22, 25), (30, 5)
    assert targets.peak_weights[:, *ignored].tolist() == [False, False]
    assert targets.peak_weights[:, *headless].tolist() == [True, False]
    assert targets.peak_weights[:, *water].tolist() == [True, True]
    assert (targets.offset_weights[:, *headless] > 0).tolist() == [1, 1, 1, 1, 0, 0, 1, 1]
    assert all(np.isfinite(part).all() for part in targets)


def test_an_outline_spans_its_box():
    outline = mask_outline(
        np.tri(30, 50, dtype=bool) | np.eye(30, 50, 20, bool), (9.5, 4.5, 50, 30)
    )
    assert [*outline.min(axis=0), *outline.max(axis=0)] == [9.5, 4.5, 59.5, 34.5]


def test_a_crop_without_its_previous_frame_teaches_no_motion():
    (example,) = clip_examples([slab(300, 220, slab(290, 226))])
    rng, augment = np.random.default_rng(0), Augmenter()
    crops = [augment(crop, rng) for crop in cut_crops(example, 40, rng)]
    assert {(c.previous is None, bool(np.isnan(c.motions).all())) for c in crops} == {
        (True, True),
        (False, False),
    }


def test_batches_can_be_taken_up_anywhere():
    source = clip_examples([slab(40 * step, 220) for step in range(6)])
    batches = Batches([source], Augmenter(clutter=False, debris=False))
    whole = list(islice(batches.starting_at(0), 5))
    assert np.array_equal(next(batches.starting_at(4))[0], whole[4][0])
    assert not np.array_equal(whole[3][0], whole[4][0])
    reseeded = replace(batches, augment=replace(batches.augment, seed=1))
    assert not np.array_equal(next(reseeded.starting_at(4))[0], whole[4][0])


def test_rendered_examples_differ_from_their_background_where_the_fish_are():
    plan = Plan(load_recipe("backlit-bowl", {"fish.count": 3, "cameras.right": None}))
    examples = scene_examples(plan, 1, workers=1)
    assert len(examples) == 9
    picture, background, previous = examples[4].decoded()
    boxes = np.zeros_like(picture)
    for outline in np.rint(examples[4].outlines).astype(int):
        cv2.rectangle(boxes, outline.min(axis=0).tolist(), outline.max(axis=0).tolist(), 1, -1)
    assert boxes[background - picture.astype(int) > 60].mean() > 0.9
    assert 0 < np.abs(examples[4].motions).max() < 15
    assert not np.array_equal(picture, previous)
