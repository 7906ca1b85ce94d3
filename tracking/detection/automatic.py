"""Chooses the detector that works on the footage at hand, by trying the quicker ones first.

`classical` must find a steady number of fish, and `learned` must be sure of most that it finds.
Where fish pile up and their total area varies, as in deep water, `learned` comes first.
Where neither holds, `general` looks at a few frames, and is taken if it sees fish that they miss.
"""

import os
from collections.abc import Callable
from copy import deepcopy
from functools import cache, partial

import numpy as np
import pandas as pd

from tracking.detection.classical.detector import ClassicalPass
from tracking.detection.classical.footage_statistics import FootageStatistics, footage_statistics
from tracking.detection.classical.ghost_removal import count_resting_fish
from tracking.detection.general.boxes import overlaps
from tracking.detection.general.key_frames import CUT_OUT, PLAIN, KeyFrameDetector
from tracking.detection.general.loading import GENERAL, load_general
from tracking.detection.general.video import detect_with_key_frames
from tracking.detection.learned.detector import FishSurvey
from tracking.detection.options import Detector, DetectorOptions
from tracking.detection.preprocessing import sample_frames
from tracking.errors import ShoalError, warn
from tracking.formats.footage import Footage
from tracking.formats.images import Planes
from tracking.settings import HIGH_CONFIDENCE

SWITCH = "SHOAL_TRY_GENERAL"
"""The environment variable that, if 0, keeps `auto` from trying `general` on footage."""

_FEWEST_FRAMES = 3  # that have a background to subtract
# Assumptions, each checked on real and rendered footage.
_MAX_AREA_SD = 0.5  # twice that of most tanks
_MAX_CROWDING = 0.18  # between that of 5 and of 10 fish in the 3D-ZeF tank
_MAX_COUNT_SPREAD = 0.06  # shallow arenas have under 0.02, and deep tanks over 0.09
_TRIAL_FRAMES, _TRIAL_STEP = 1000, 25  # on which `classical` is tried, and between looks at it
_STEADY, _LOST = 0.85, 0.3  # shares of frames with the usual number of fish, and with fewer
_SHORTEST = 1.5  # s; in less, slow fish stay in the background and their heads are misplaced
_PROBES = 7  # samples on which `learned` is tried
_CLEAR, _SURE_SHARE = 0.6, 0.5  # its confidence that counts, and the share of those that are sure
_SEEDED, _WEAK = 0.35, 0.4  # share of samples with a sure one, from which such weak ones count
_DECISIVE = 0.75  # confidence of `general` that counts: in single frames, debris reaches 0.72
_SAME_FISH = 0.25  # IoU of two detectors' boxes
_MISSED_SHARE, _MISSED_IN = 0.25, 2  # of the fish that either sees, and in so many samples
_AS_MANY = 0.5  # fish of `general` for each box of a failing detector, some of which are false

_Choice = tuple[str, Detector]
_Boxes = Callable[[int], np.ndarray]
"""A detector's boxes (N, 4) in a sample: left, top, right and bottom."""


def choose_detector(footage: Footage, options: DetectorOptions) -> _Choice:
    """The name of the detector that works best, and that detector, to run once on this footage."""
    samples = sample_frames(footage)
    stats = footage_statistics(samples, options) if footage.count >= _FEWEST_FRAMES else None
    survey = cache(partial(FishSurvey, samples, options))
    suits = stats is not None and _suits_classical(stats)
    if stats is None or not suits or (stats.crowding and stats.count_spread > _MAX_COUNT_SPREAD):
        quick: _Choice = ("learned", survey().detect)
        clear, sure = _counts(survey(), len(samples), whole=False)
        if _is_sure(clear, sure):
            return quick
    if stats is None or not suits:
        # Its hysteresis keeps weak detections too, but only if it has sure ones to start from.
        failing = bool(np.mean(sure > 0) < _SEEDED)
        boxes = partial(_learned_boxes, survey(), HIGH_CONFIDENCE if failing else _WEAK)
        return _general_or(quick, boxes, samples, options, failing=failing)

    trial = ClassicalPass(deepcopy(stats), footage, options)
    quick = ("classical", lambda *_: trial.finish())
    tried = min(footage.count, _TRIAL_FRAMES)
    steady = _stays_steady(trial, tried, options.fish) and tried >= options.frames_in(_SHORTEST)
    resting = not options.fish and count_resting_fish(stats.background, stats.threshold, stats.fish)
    if steady and not resting:
        return quick
    clear, sure = _counts(survey(), len(samples), whole=True)
    if not _is_sure(clear, sure):
        trial.advance(tried)
        counts = np.array(trial.counts)
        failing = bool(np.mean(counts < (options.fish or max(1, np.median(counts)))) > _LOST)
        boxes = partial(_classical_boxes, stats, samples)
        return _general_or(quick, boxes, samples, options, failing=failing)
    if options.in_3d and not steady:  # mirror images unsettle its count, but not tracks in 3D
        return "learned", survey().detect
    better = not steady or np.median(clear) > np.median(trial.counts)
    if better and max(_steadiness(each, options.fish) for each in (clear, sure)) >= _STEADY:
        return "learned", survey().detect
    return quick


def detect_automatically(footage: Footage, options: DetectorOptions) -> pd.DataFrame:
    """Run the detector that `choose_detector` picks."""
    return choose_detector(footage, options)[1](footage, options)


def _suits_classical(stats: FootageStatistics) -> bool:
    """Whether all that moves is alike and seldom merges."""
    alike = not stats.fish.fades and stats.fish.area_sd < _MAX_AREA_SD
    return alike and stats.crowding < _MAX_CROWDING


def _stays_steady(trial: ClassicalPass, frames: int, fish: int | None) -> bool:
    """Whether its count is steady over so many frames. It stops as soon as that cannot be."""
    for last in range(_TRIAL_STEP, frames + _TRIAL_STEP, _TRIAL_STEP):
        trial.advance(min(last, frames))
        counts = np.array(trial.counts)
        if (1 - _steadiness(counts, fish)) * len(counts) > (1 - _STEADY) * frames:
            return False
    return True


def _steadiness(counts: np.ndarray, fish: int | None) -> float:
    """The share of frames that have the given number of fish, or else the usual one; 0 for none."""
    usual = fish or np.bincount(counts).argmax()
    return float(np.mean(counts == usual)) if usual else 0.0


def _counts(survey: FishSurvey, samples: int, *, whole: bool) -> np.ndarray:
    """(2, probes) how many of `learned`'s detections are clear, and how many sure."""
    probes = np.unique(np.linspace(0, samples - 1, _PROBES).astype(int))
    found = [survey.find(index, whole=whole).confidence for index in probes]
    return np.array([[np.sum(c >= least) for c in found] for least in (_CLEAR, HIGH_CONFIDENCE)])


def _is_sure(clear: np.ndarray, sure: np.ndarray) -> bool:
    return bool(sure.sum() >= _SURE_SHARE * max(clear.sum(), len(clear)))


def _learned_boxes(survey: FishSurvey, least: float, index: int) -> np.ndarray:
    found = survey.find(index, whole=True)
    return found.points[found.confidence >= least, :2].reshape(-1, 4)


def _classical_boxes(stats: FootageStatistics, samples: list[Planes], index: int) -> np.ndarray:
    blobs = stats.blobs(stats.preprocessor.picture(samples[index]))
    boxes = np.reshape([blob.box for blob in blobs], (-1, 2, 2)).cumsum(axis=1)
    return boxes.reshape(-1, 4) * stats.preprocessor.shrink


def _general_or(
    quick: _Choice, boxes: _Boxes, samples: list[Planes], options: DetectorOptions, *, failing: bool
) -> _Choice:
    """`general`, if it is sure of many fish that the quick detector's `boxes` lack.

    If that detector is `failing`, it is enough that `general` sees about as many fish.
    """
    if os.environ.get(SWITCH) == "0":
        return quick
    try:
        model = load_general()
    except ShoalError as error:
        warn(
            f"`{quick[0]}` was used on '{options.name}', though it is unsure of this footage and "
            f"`general` may find more fish. {error}",
            "detector-fallback",
            camera=options.name,
        )
        return quick
    detector = KeyFrameDetector(model, samples, options)
    missed, fish, found = np.transpose(
        [_compared(rows, boxes(index)) for index, rows in detector.surveyed.items()]
    )
    if failing and fish.sum() >= _AS_MANY * found.sum():
        missed = fish
    elif missed.sum() < _MISSED_SHARE * (missed + found).sum():
        return quick
    if np.count_nonzero(missed) >= min(_MISSED_IN, len(samples)):
        return GENERAL, partial(detect_with_key_frames, detector)
    if missed.any():
        warn(
            f"`{quick[0]}` was used on '{options.name}', but `general` sees other fish in one of "
            f"{len(missed)} sampled frames. If fish are missed, give --detector general.",
            camera=options.name,
        )
    return quick


def _compared(rows: np.ndarray, boxes: np.ndarray) -> tuple[int, int, int]:
    """In a sample: the plain fish of `general` that no box is on, all of its fish, and the boxes.

    What it sees only by motion is no reproach to a detector that uses motion itself.
    """
    plain = rows[rows[:, PLAIN] >= _DECISIVE]
    missed = ~(overlaps(plain[:, None], boxes) > _SAME_FISH).any(axis=1)
    return (
        int(missed.sum()),
        int(np.sum(rows[:, [PLAIN, CUT_OUT]].max(axis=1) >= _DECISIVE)),
        len(boxes),
    )
