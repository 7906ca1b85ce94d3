"""Chooses the scale that brings the animals to the network's size, by a coarse-to-fine search."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from tracking.detection.background_model import weighted_median
from tracking.detection.learned.centernet import CenterNet, FrameDetections
from tracking.detection.learned.pyramid_level import PyramidLevel

# Assumptions, each checked on real and rendered footage.
_SIDES = (64, 640)  # px along a picture: the fewest to try, and those used if nothing is found
_MOST_PIXELS = 4.5e6
_MOST_ZOOM = 2.0
_PROBES = 4  # frames
_SURE = 0.65  # confidence above which a detection adds support, its excess over this
_CHANCE = 4e-8  # support that a pixel of seabed gives by chance
_ENOUGH = 0.4  # support, about that of one clear animal in most of the probes
_MIN_SUPPORT = 0.02  # support for each probe, below which a size is not to be relied on
_GAIN = 1.15  # factor by which a finer scale must add support for the search to go on
_LEAP = 3.0  # the same, for that scale to be worth any cost
_BEST_LENGTH = 64.0  # px at which overlapping fish are best told apart
_PIXEL_BUDGET, _TOLERANCE = 450e3, 1.1  # pixels a frame that the network may process for that
_ENOUGH_LENGTH = 42.0  # px to which larger animals are shrunk otherwise
_SMALL_LENGTH = 28.0  # px to which smaller ones are enlarged whatever it costs


def choose_scale(
    net: CenterNet,
    samples: Sequence[np.ndarray],
    wanted: Callable[[FrameDetections], FrameDetections],
) -> float:
    """The scale at which the usual animal of the grey `samples` is best seen, as time allows.

    `wanted` picks the animals that count.
    """
    longest, pixels = max(samples[0].shape), samples[0].size
    finest = min(_MOST_ZOOM, (_MOST_PIXELS / pixels) ** 0.5)
    fallback = min(1.0, _SIDES[1] / longest)
    busy = PyramidLevel(net, samples, fallback / 2).change
    probes = sorted(samples, key=busy, reverse=True)[: 2 * _PROBES : 2]
    scales = 2.0 ** np.arange(np.ceil(np.log2(_SIDES[0] / longest)), np.log2(finest) + 1e-9)
    levels = (PyramidLevel(net, samples, scale) for scale in scales)
    length, needed = _usual_length(levels, probes, wanted)
    if not length:
        return fallback
    least = min(_ENOUGH_LENGTH / length, max(1.0, needed, _SMALL_LENGTH / length), finest)
    scale = min(_BEST_LENGTH / length, finest)
    while scale > least and len(samples) > _PROBES:
        level = PyramidLevel(net, samples, scale)
        excess = float(np.mean([level.cost(sample) for sample in samples[::3]])) / _PIXEL_BUDGET
        if excess < _TOLERANCE:
            break
        scale = max(least, scale / excess**0.5)
    return scale


def _usual_length(
    levels: Iterable[PyramidLevel],
    probes: Sequence[np.ndarray],
    wanted: Callable[[FrameDetections], FrameDetections],
) -> tuple[float, float]:
    """The median length at the last of ever finer `levels` that shows more; 0 if none does.

    With it comes the scale of the last level that shows far more than all before it.
    """
    best = length = needed = 0.0
    for level in levels:
        found = [wanted(level.glance(probe, whole=best < _ENOUGH)) for probe in probes]
        weights = np.concatenate([each.confidence - _SURE for each in found]).clip(0)
        support = float(weights.sum()) - _CHANCE * len(probes) * probes[0].size * level.scale**2
        if support > best:
            length = weighted_median(np.concatenate([each.lengths for each in found]), weights)
        if support > _LEAP * best:
            needed = level.scale
        if best >= _ENOUGH and support < _GAIN * best:
            break
        best = max(best, support)
    return (length if best >= _MIN_SUPPORT * len(probes) else 0.0), needed
