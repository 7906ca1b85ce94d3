"""Choosing the scale at which a recording's animals have the size that the network knows."""

from collections.abc import Callable, Sequence

import numpy as np

from tracking.detection.learned.centres import CentreNet, Found
from tracking.detection.learned.level import Level
from tracking.detection.learned.maps import USUAL_LENGTH

# Assumptions, each checked on real and rendered footage.
_SIDES = (64, 640)  # px along a picture: the fewest to try, and those used if nothing is found
_MOST_PIXELS = 4.5e6
_MOST_ZOOM = 2.0
_PROBES = 4  # frames
_SURE = 0.65  # confidence above which a detection is evidence
_CHANCE = 4e-8  # evidence that a pixel of seabed gives by chance
_ENOUGH = 0.4  # evidence, about that of one plain animal in most of the probes
_GAIN = 1.15  # factor by which a finer scale must add evidence for the search to go on
_SMALL_LENGTH = 30.0  # px to which smaller animals are enlarged; more would cost time


def choose_scale(
    net: CentreNet, samples: Sequence[np.ndarray], wanted: Callable[[Found], Found]
) -> float:
    """Try ever finer scales on the busiest of the grey `samples`, until no more is found.

    `wanted` picks the animals that count.
    """
    longest, pixels = max(samples[0].shape), samples[0].size
    finest = min(_MOST_ZOOM, (_MOST_PIXELS / pixels) ** 0.5)
    fallback = min(1.0, _SIDES[1] / longest)
    busy = Level(net, samples, fallback / 2).change
    probes = sorted(samples, key=busy, reverse=True)[: 2 * _PROBES : 2]
    best, length = 0.0, 0.0
    for scale in 2.0 ** np.arange(np.ceil(np.log2(_SIDES[0] / longest)), np.log2(finest) + 1e-9):
        level = Level(net, samples, scale)
        found = [wanted(level.find(probe, follows=False)) for probe in probes]
        weights = np.concatenate([each.confidence - _SURE for each in found]).clip(0)
        evidence = float(weights.sum()) - _CHANCE * len(probes) * pixels * scale**2
        if evidence > best:
            length = _weighted_median(np.concatenate([each.lengths for each in found]), weights)
        if best >= _ENOUGH and evidence < _GAIN * best:
            break
        best = max(best, evidence)
    if not length:
        return fallback
    return min(USUAL_LENGTH / length, max(1.0, _SMALL_LENGTH / length), finest)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])
