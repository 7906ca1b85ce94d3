"""Groups unlabelled photos by individual, by agglomerative clustering of accepted pairs."""

import numpy as np

SUPPORT = 0.4
"""Share of a small group's photos that must match another group to join it (assumption)."""


def propose_groups(score: np.ndarray, threshold: float) -> np.ndarray:
    """(N,) group numbers from 1, largest first, from symmetric scores (N, N).

    Accepted pairs join their groups, the strongest first. One stray match, as when a second animal
    is in the picture, cannot join two groups that are both well established.
    """
    accepted = score >= threshold
    first, second = np.nonzero(np.triu(accepted, 1))
    group = np.arange(len(score))
    for pair in np.argsort(-score[first, second], kind="stable"):
        ours, theirs = group[first[pair]], group[second[pair]]
        if ours != theirs:
            links = accepted[np.ix_(group == ours, group == theirs)]
            if max(links.any(axis=0).mean(), links.any(axis=1).mean()) > SUPPORT:
                group[group == max(ours, theirs)] = min(ours, theirs)
    _, inverse, sizes = np.unique(group, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[inverse] + 1
