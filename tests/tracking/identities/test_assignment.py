import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from tracking.identities.assignment import assign_stretches, posterior
from tracking.identities.crossings import Crossings
from tracking.identities.groups import FishGroup


def problem(seed, fish=3, total=6, strength=3.0):
    rng = np.random.default_rng(seed)
    pair = np.array([rng.permutation(fish)[:2] for _ in range(total)]).reshape(-1, 2)
    frame = np.sort(rng.integers(1, 9, total))
    crossings = Crossings(
        np.arange(fish) + 1, pair, frame, np.c_[frame, frame], rng.uniform(0, 3, total)
    )
    return crossings, rng.normal(0, strength, (fish + 2 * total, fish)).astype(np.float32)


def score(crossings, evidence, fish):
    return evidence[np.arange(len(fish)), fish].sum() - crossings.odds @ crossings.swapped(fish)


def every_assignment(crossings):
    for swaps in itertools.product([False, True], repeat=len(crossings)):
        for start in itertools.permutations(range(len(crossings.ids))):
            yield np.array(start)[crossings.followed(np.array(swaps, bool))]


@given(st.integers(0, 10**6), st.integers(0, 5))
def test_no_assignment_is_likelier(seed, total):
    crossings, evidence = problem(seed, total=total)
    best = max(score(crossings, evidence, fish) for fish in every_assignment(crossings))
    assert score(crossings, evidence, assign_stretches(crossings, evidence)) == pytest.approx(
        best, abs=1e-4
    )


@pytest.mark.parametrize("strength", [0.0, 1.0])
def test_the_chances_of_swaps_are_those_of_full_enumeration(strength):
    crossings, evidence = problem(1, strength=strength)
    every = list(every_assignment(crossings))
    weights = softmax([score(crossings, evidence, fish) for fish in every])
    chosen = assign_stretches(crossings, evidence)
    exact = weights @ [crossings.swapped(fish) != crossings.swapped(chosen) for fish in every]
    found = posterior(crossings, evidence, chosen, np.ones(len(chosen)))
    assert found.wrong_way == pytest.approx(exact, abs=0.06)


@given(st.integers(0, 10**6))
def test_renumbered_tracks_need_no_further_swap(seed):
    crossings, evidence = problem(seed)
    fish, numbers = assign_stretches(crossings, evidence), np.array([7, 2, 5])
    group = FishGroup(None, crossings, evidence).renumbered(fish, numbers)
    assert (assign_stretches(group.crossings, group.evidence) == group.crossings.track).all()
    frame, ids = np.repeat(np.arange(10), 3), np.tile(crossings.ids, 10)
    renumbered = crossings.ids_after(numbers[fish], frame, ids)
    assert (np.sort(renumbered.reshape(10, 3)) == [2, 5, 7]).all()
