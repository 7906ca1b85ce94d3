from itertools import combinations

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.reid.appearance_descriptor import BODY, KEYPOINTS, SIDES, appearance_descriptor
from tracking.reid.crops import aligned_crop
from tracking.reid.elf import elf, local_binary_pattern
from tracking.reid.lomo import lomo, maximal_occurrence, siltp
from tracking.reid.metric_learning import (
    LEARNED_METRICS,
    PLAIN_METRICS,
    null_space,
    pair_covariances,
)
from tracking.reid.scores import retrieval


def fish(angle, length=120):
    """An ellipse with a red head, a blue tail and a spot on one side; its mask; its head."""
    image, mask = np.full((200, 200, 3), 220, np.uint8), np.zeros((200, 200), np.uint8)
    image[:, 100:], image[:, :100] = (200, 60, 60), (60, 60, 200)
    cv2.circle(image, (115, 94), 4, (10, 10, 10), -1)
    cv2.ellipse(mask, (100, 100), (length // 2, length // 8), 0, 0, 360, 255, -1)
    turn = cv2.getRotationMatrix2D((100, 100), -angle, 1)
    image, mask = (cv2.warpAffine(each, turn, (200, 200)) for each in (image, mask))
    image[mask < 128] = 220
    return image, mask >= 128, turn @ [100 + 0.4 * length, 100, 1]


@pytest.mark.parametrize("masked", [True, False])
def test_a_turned_animal_gives_the_same_crop(masked):
    crops = [aligned_crop(i, m if masked else None) for i, m, _ in (fish(0), fish(35))]
    assert np.median(cv2.absdiff(*crops)) <= 1
    assert crops[1][50, 300].tolist() == [200, 60, 60]


def test_descriptors_have_the_sizes_and_norms_of_their_papers():
    crop = aligned_crop(*fish(0)[:2])
    assert elf(crop).reshape(6, 30, 16).sum(axis=2) == pytest.approx(1 / 30)
    rows = 19 + 9 + 4
    parts = np.split(lomo(crop), [8**3 * rows])
    assert len(parts[1]) == 2 * 3**4 * rows
    assert [np.linalg.norm(part) for part in parts] == pytest.approx([1, 1])


def test_local_patterns_worked_by_hand():
    patch = np.array([[90, 200, 90], [100, 100, 120], [101, 20, 90]], np.uint8)
    assert local_binary_pattern(patch)[1, 1] == 0b10010010
    assert siltp(patch, 1)[1, 1] == int("0102", 3)
    codes = np.zeros((10, 20), int)
    codes[:, 13:] = 1
    assert maximal_occurrence(codes, 2).tolist() == [[100, 70]]


@given(st.integers(0, 1000))
def test_pair_covariances_are_the_means_over_all_pairs(seed):
    rng = np.random.default_rng(seed)
    samples, labels = rng.normal(size=(12, 3)), np.r_[0, 1, 2, rng.integers(0, 3, 9)]
    for same, found in zip((True, False), pair_covariances(samples, labels), strict=True):
        pairs = [(i, j) for i, j in combinations(range(12), 2) if (labels[i] == labels[j]) == same]
        differences = np.array([samples[i] - samples[j] for i, j in pairs])
        assert found == pytest.approx(differences.T @ differences / len(pairs))


@pytest.mark.parametrize("name", LEARNED_METRICS)
def test_metrics_learn_to_ignore_a_nuisance_on_unseen_individuals(name):
    rng, labels = np.random.default_rng(0), np.arange(240) // 6
    samples = rng.normal(size=(40, 300))[labels] + 0.2 * rng.normal(size=(240, 300))
    samples += 0.9 * rng.normal(size=(240, 2)) @ rng.normal(size=(2, 300)) + 3
    same = labels[180:, None] == labels[180:]

    def score(metric):
        embedded = metric.embed(samples[180:])
        ranking = metric.similarity(embedded, embedded)
        return retrieval(ranking, same, ~np.eye(60, dtype=bool)).mean_average_precision

    learned = LEARNED_METRICS[name](samples[:180], labels[:180])
    assert score(learned) > 0.85 > 0.8 > score(PLAIN_METRICS["euclidean"])


def test_the_null_space_collapses_each_known_individual():
    samples, labels = np.random.default_rng(0).normal(size=(12, 50)), np.arange(12) // 3
    points = null_space(samples, labels).embed(samples).reshape(4, 3, 3)
    assert np.ptp(points, axis=1).max() < 1e-8 < 0.01 < np.ptp(points, axis=0).min()


@given(st.floats(-180, 180))
def test_a_descriptor_does_not_depend_on_heading(angle):
    def descriptor(degrees):
        image, mask, head = fish(degrees)
        return appearance_descriptor(image, mask[20:, 10:], (10, 20), head, degrees)

    level, turned = descriptor(0), descriptor(angle)
    assert np.exp(turned[0]) == pytest.approx(120, rel=0.05)
    assert turned[BODY][:17] == pytest.approx(level[BODY][:17], abs=0.12)
    assert np.corrcoef(turned[SIDES], level[SIDES])[0, 1] > 0.8


def test_small_fish_have_no_keypoints_and_particles_no_descriptor():
    image, mask, head = fish(0, length=40)
    descriptor = appearance_descriptor(image[..., 0], mask, (0, 0), head, 0)
    assert np.isfinite(descriptor[BODY]).all() and np.isnan(descriptor[KEYPOINTS]).all()
    assert np.isnan(appearance_descriptor(image, mask[:5, :5], (0, 0), head, 0)).all()
